"""The values of a case that no file can hold: a user's flow or law, and a mesh from arrays."""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np

from .._errors import InputError
from .._types import Array, real_array


class Opaque:
    """The C++ reader recognizes a subclass by its `role`, and refuses other values by `name`."""

    role = ""

    def __init__(self, name: str) -> None:
        self.name = name

    def identity(self) -> str:
        """A text for hashing, which is the same in every process."""
        return self.name

    def __repr__(self) -> str:
        return f"<{self.name}>"


class Function(Opaque):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(f"function {getattr(function, '__name__', type(function).__name__)}")
        self.function = function


class FlowFunction(Function):
    role = "flow"

    def __call__(self, points: Array, time: float) -> Array:
        shape = points.shape
        velocities = real_array(self.function(points, time), "the result of flow")
        if velocities.shape != shape:
            raise InputError(
                f"flow must give an array of the shape of its points, {shape}, "
                f"but gave {velocities.shape}"
            )
        return velocities


class LawFunction(Function):
    role = "law"

    def __call__(self, invariants: Array) -> Array:
        parts = self.function(*invariants.T)
        if isinstance(parts, np.ndarray) and parts.ndim == 2:
            parts = list(parts)
        if not isinstance(parts, tuple | list) or len(parts) != 3:
            raise InputError("law must give three arrays: W, dW/dI1 and dW/dI2")
        energies = np.empty((len(invariants), 3))
        for k, part in enumerate(parts):
            values = real_array(part, "the result of law")
            if values.shape not in ((), (len(invariants),)):
                raise InputError(
                    f"law must give numbers or arrays of the shape of I1, {(len(invariants),)}, "
                    f"but gave {values.shape}"
                )
            energies[:, k] = values
        return energies


class Triangles(Opaque):
    role = "mesh"

    def __init__(self, vertices: object, triangles: object) -> None:
        points, faces = real_array(vertices, "vertices"), real_array(triangles, "triangles")
        for name, array in (("vertices", points), ("triangles", faces)):
            if array.ndim != 2 or array.shape[1] != 3 or len(array) == 0:
                raise InputError(f"{name} must have the shape (n, 3), but has {array.shape}")
        if not np.all((faces >= 0) & (faces < len(points)) & (faces == np.round(faces))):
            raise InputError(f"triangles must hold whole numbers from 0 to {len(points) - 1}")
        super().__init__(f"mesh of {len(faces)} triangles")
        self.corners = points[faces.astype(int).ravel()]
        self.vertices = points

    def identity(self) -> str:
        return hashlib.sha256(self.corners.tobytes()).hexdigest()
