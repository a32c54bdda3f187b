"""What can hold a fluid. Walls are endless along x; with a `period` the capsules repeat."""

from dataclasses import dataclass

from .part import Choice, Rows, Vector


class Domain(Choice):
    """Any of the domains."""

    _kind = "domain"


@dataclass(frozen=True)
class Tube(Domain):
    """A round tube about the x axis."""

    _word = "tube"
    radius: float
    period: float | None = None


@dataclass(frozen=True)
class Slit(Domain):
    """Two planes at y = ±half_width, which move with a shear flow. A `period` is (Lx, Lz)."""

    _word = "slit"
    half_width: float
    period: Vector | None = None


@dataclass(frozen=True)
class Channel(Domain):
    """A rectangular section, of `half_width` along y and `half_depth` along z."""

    _word = "channel"
    half_width: float
    half_depth: float
    period: float | None = None


@dataclass(frozen=True)
class Vessel(Domain):
    """A surface of revolution, through the points (x, radius) of its `profile`."""

    _word = "vessel"
    profile: Rows
    period: float | None = None


@dataclass(frozen=True)
class Periodic(Domain):
    """A box about the origin that repeats along all three axes."""

    _word = "periodic"
    size: Vector
