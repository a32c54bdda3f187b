"""The ambient flows, and the factors that vary a flow or a force in time."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

from numpy.typing import ArrayLike

from .._types import Array
from .part import Choice, Rows, Vector

OwnFlow: TypeAlias = Callable[[Array, float], ArrayLike]


class Flow(Choice):
    """The base class of the built-in ambient flows."""

    _kind = "flow"


@dataclass(frozen=True)
class Still(Flow):
    """A fluid at rest."""

    _word = "none"


@dataclass(frozen=True)
class Shear(Flow):
    """Simple shear, u = rate (y, 0, 0)."""

    _word = "shear"
    rate: float = 1.0


@dataclass(frozen=True)
class PlanarExtension(Flow):
    """Planar extension, u = rate (x, -y, 0)."""

    _word = "planar_extension"
    rate: float = 1.0


@dataclass(frozen=True)
class Poiseuille(Flow):
    """An unbounded parabolic flow, u = alpha (radius² - y² - z², 0, 0). It has no walls."""

    _word = "poiseuille"
    alpha: float = 1.0
    radius: float = 5.0


@dataclass(frozen=True)
class LinearFlow(Flow):
    """A linear flow, u = velocity + gradient · x. The gradient has three rows and zero trace."""

    _word = "linear"
    gradient: Rows
    velocity: Vector = (0, 0, 0)


@dataclass(frozen=True)
class PressureDriven(Flow):
    """The flow along x in a duct, at a flow rate of `mean_speed` times the cross-section."""

    _word = "pressure_driven"
    mean_speed: float = 1.0


class Modulation(Choice):
    """The base class of the time-dependent factors on a flow or on a patch's force."""

    _kind = "modulation"
    _renamed = {"from_": "from"}


@dataclass(frozen=True)
class Sine(Modulation):
    """The factor mean + amplitude sin(2π t / period + phase)."""

    _word = "sine"
    period: float
    amplitude: float = 1.0
    mean: float = 0.0
    phase: float = 0.0


@dataclass(frozen=True)
class Ramp(Modulation):
    """A factor that goes linearly from `from_` at `start_time` to `to` at `end_time`.

    It is constant before and after. Equal times make a jump.
    """

    _word = "ramp"
    _: KW_ONLY
    start_time: float = 0.0
    end_time: float
    from_: float = 0.0
    to: float = 1.0


@dataclass(frozen=True)
class TimeTable(Modulation):
    """A factor that is linear between `points` (time, value), and constant beyond both ends."""

    _word = "table"
    points: Rows
