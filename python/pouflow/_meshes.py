"""A mesh from arrays, as the C++ fit takes it."""

import hashlib

import numpy as np

from ._errors import InputError
from ._functions import Opaque
from ._types import real_array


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
