"""The ambient flows, and the factors that vary a flow or a force in time."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

from numpy.typing import ArrayLike

from .._types import Array
from .part import Choice, Rows, Vector

OwnFlow: TypeAlias = Callable[[Array, float], ArrayLike]


class Flow(Choice):
    """Any of the built-in flows."""

    _kind = "flow"


@dataclass(frozen=True)
class Still(Flow):
    """A fluid at rest."""

    _word = "none"


@dataclass(frozen=True)
class Shear(Flow):
    """rate (y, 0, 0)"""

    _word = "shear"
    rate: float = 1.0


@dataclass(frozen=True)
class PlanarExtension(Flow):
    """rate (x, -y, 0)"""

    _word = "planar_extension"
    rate: float = 1.0


@dataclass(frozen=True)
class Poiseuille(Flow):
    """alpha (radius² - y² - z², 0, 0), with no tube."""

    _word = "poiseuille"
    alpha: float = 1.0
    radius: float = 5.0


@dataclass(frozen=True)
class LinearFlow(Flow):
    """velocity + gradient · x, where the gradient has three rows and zero trace."""

    _word = "linear"
    gradient: Rows
    velocity: Vector = (0, 0, 0)


@dataclass(frozen=True)
class PressureDriven(Flow):
    """Along x between the walls of a domain, at a flow rate of `mean_speed` times the section."""

    _word = "pressure_driven"
    mean_speed: float = 1.0


class Modulation(Choice):
    """Any of the factors on a flow or on a patch's force."""

    _kind = "modulation"
    _renamed = {"from_": "from"}


@dataclass(frozen=True)
class Sine(Modulation):
    """mean + amplitude sin(2π t / period + phase)"""

    _word = "sine"
    period: float
    amplitude: float = 1.0
    mean: float = 0.0
    phase: float = 0.0


@dataclass(frozen=True)
class Ramp(Modulation):
    """A straight line, level before and after. Equal times make a jump."""

    _word = "ramp"
    _: KW_ONLY
    start_time: float = 0.0
    end_time: float
    from_: float = 0.0
    to: float = 1.0


@dataclass(frozen=True)
class TimeTable(Modulation):
    """Straight lines between `points` (time, value), and level beyond both ends."""

    _word = "table"
    points: Rows
