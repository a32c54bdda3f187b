"""The domains that can hold the fluid."""

from dataclasses import dataclass

from .part import Choice, Rows, Vector


class Domain(Choice):
    """The base class of the ducts and of the periodic box.

    A duct is endless along x. If it has a `period`, its capsules repeat at that distance.
    """

    _kind = "domain"


@dataclass(frozen=True)
class Tube(Domain):
    """A circular tube about the x axis."""

    _word = "tube"
    radius: float
    period: float | None = None


@dataclass(frozen=True)
class Slit(Domain):
    """Two plane walls at y = ±half_width, which move with a shear flow. `period` is (Lx, Lz)."""

    _word = "slit"
    half_width: float
    period: Vector | None = None


@dataclass(frozen=True)
class Channel(Domain):
    """A rectangular duct along x, with walls at y = ±half_width and z = ±half_depth."""

    _word = "channel"
    half_width: float
    half_depth: float
    period: float | None = None


@dataclass(frozen=True)
class Vessel(Domain):
    """A duct of revolution about the x axis, through the points (x, radius) of its `profile`."""

    _word = "vessel"
    profile: Rows
    period: float | None = None


@dataclass(frozen=True)
class Periodic(Domain):
    """A box about the origin that repeats along all three axes. `size` is (Lx, Ly, Lz)."""

    _word = "periodic"
    size: Vector
