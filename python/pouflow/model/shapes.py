"""The shapes of capsules."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from .._errors import InputError
from .._types import PathLike, as_path, finite_number
from .opaque import Triangles
from .part import Choice, Record, Rows, Vector


class Shape(Choice):
    """The base class of the shapes that a capsule can start with."""

    _kind = "shape"

    def _stress_free_keys(self) -> dict[str, Any]:
        raise InputError(
            f"stress_free_shape must be a Sphere, Spheroid, Ellipsoid or Mesh, but is {self!r}"
        )

    def _prefixed_keys(self) -> dict[str, Any]:
        return {f"stress_free_{key}": value for key, value in self._keys().items()}


@dataclass(frozen=True)
class Sphere(Shape):
    """A sphere about the origin."""

    _word = "sphere"
    _stress_free_keys = Shape._prefixed_keys
    radius: float = 1.0


@dataclass(frozen=True)
class Ellipsoid(Shape):
    """An ellipsoid with three `semi_axes`, along x, y and z."""

    _word = "ellipsoid"
    _stress_free_keys = Shape._prefixed_keys
    semi_axes: Vector


@dataclass(frozen=True)
class Spheroid(Shape):
    """A spheroid with a `radius` across its `axis`, and a `half_length` along it."""

    _word = "spheroid"
    radius: float
    half_length: float
    axis: Vector = (0, 0, 1)

    def _stress_free_keys(self) -> dict[str, Any]:
        return {
            "stress_free_shape": "spheroid",
            "stress_free_radius": self.radius,
            "stress_free_aspect_ratio": self.half_length / self.radius,
        }


@dataclass(frozen=True)
class RedCell(Shape):
    """The biconcave disc of Evans and Fung (1972). `radius` is that of its rim."""

    _word = "red_cell"
    radius: float = 1.0
    axis: Vector = (0, 0, 1)


@dataclass(frozen=True)
class FourBumps(Shape):
    """The test shape of Agarwal and Biros, r = scale (1 + exp(-3 Re Y)).

    Y is the orthonormal spherical harmonic of degree 3 and order 2.
    """

    _word = "four_bumps"
    scale: float = 1.0


@dataclass(frozen=True, repr=False)
class Mesh(Shape):
    """A smooth surface fitted to a closed mesh without handles, and multiplied by `scale`.

    Give an STL, OBJ, OFF, PLY, VTP or VTK `file`; or else `vertices` and `triangles`, each of shape
    (n, 3).
    """

    _stress_free_keys = Shape._prefixed_keys
    file: PathLike | None = None
    scale: float = 1.0
    _: KW_ONLY
    vertices: Rows | None = None
    triangles: Rows | None = None

    def __post_init__(self) -> None:
        # Fitting the surface is slow, so the C++ reader checks a mesh only in a simulation.
        Record.__post_init__(self)
        finite_number(self.scale, "scale", positive=True)
        if (self.file is None) == (self.vertices is None and self.triangles is None):
            raise InputError("a Mesh needs a file, or else vertices and triangles")
        self._source()

    def _source(self) -> object:
        if self.file is None:
            return Triangles(self.vertices, self.triangles)
        return as_path(self.file, "file")

    def _keys(self) -> dict[str, Any]:
        return {"shape": "mesh", "file": self._source(), "scale": self.scale}

    def __repr__(self) -> str:
        return f"Mesh({self.file or self._source()!r}, scale={self.scale})"
