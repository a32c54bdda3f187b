"""What `fit` needs of any kind of measurement."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._sealed import Sealed
from .._types import Array, PathLike, finite_list, finite_number, require_type
from ..model.case import Case
from ..running.simulation import Simulation
from .files.columns import UNCERTAINTY, Columns, Request
from .files.data_file import DataFile, Decimal, read_columns
from .files.heading import Quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass
class Prediction:
    """What one simulation gives for some of the measured values."""

    values: Array
    # How much they were still changing, if they should be steady.
    drift: float = 0.0
    # For a picture, if the values make none.
    curve: Array | None = None


@dataclass(eq=False, repr=False, kw_only=True)
class Measurement(Sealed, ABC):
    """Any kind of measurement.

    `uncertainty` is the standard deviation of all values, or one for each row. Without it, the fit
    takes it from the scatter. `settings` are keys of the case that hold for this measurement alone.
    """

    uncertainty: ArrayLike | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)

    # Its columns, in the order of a file without a header.
    _columns: ClassVar[dict[str, Quantity]]
    # Those to which the uncertainty belongs.
    _uncertain: ClassVar[tuple[str, ...]]
    # What sets how long a run lasts.
    _length: ClassVar[str] = "the case's end_time"
    # How many numbers the comparison itself fits.
    _free_numbers: ClassVar[int] = 0

    def __post_init__(self) -> None:
        require_type(self.settings, Mapping, "settings", "a dict")
        first = next(iter(self._columns))
        for name in (*self._columns, "uncertainty"):
            if name != "uncertainty" or self.uncertainty is not None:
                setattr(self, name, finite_list(getattr(self, name), name))
                count = len(getattr(self, name))
                if count != len(self) and (name != "uncertainty" or count != 1):
                    raise InputError(f"{name} has {count} values, but {first} has {len(self)}")
        if self.uncertainty is not None and np.min(self._column("uncertainty")) <= 0:
            raise InputError("uncertainty must be positive")

    def __len__(self) -> int:
        return len(getattr(self, next(iter(self._columns))))

    def _column(self, name: str) -> Array:
        return np.broadcast_to(getattr(self, name), len(self))

    @classmethod
    def _read(
        cls,
        path: PathLike,
        columns: Columns | None,
        decimal: Decimal | None,
        fields: Mapping[str, Any],
        **units: float,
    ) -> DataFile:
        require_type(columns, Mapping | None, "columns", "a dict")
        given = dict(columns or {})
        if UNCERTAINTY in fields:
            if given.get(UNCERTAINTY) is not None:
                raise InputError("give an uncertainty or its column, not both")
            given[UNCERTAINTY] = None
        file = read_columns(path, Request(cls._columns, cls._uncertain, given), decimal)
        for name, column in file.values.items():
            column *= finite_number(units.get(name, 1), f"the unit of {name}", positive=True)
        return file

    @abstractmethod
    def _cases(self, case: Case) -> list[Case]:
        """The simulations that it takes."""

    @abstractmethod
    def _predict(self, simulation: Simulation, index: int) -> Prediction:
        """Runs the simulation of one of its cases."""

    @abstractmethod
    def _measured(self) -> Array:
        """In the order of all predictions together."""

    @abstractmethod
    def _draw(self, axes: "Axes", predictions: Sequence[Prediction]) -> None: ...

    def _check(self, case: Case) -> None:
        """Raises if its units cannot be those of the case."""
        return None

    def _scale(self) -> float:
        """What an accuracy of one means for its values."""
        return 1.0

    def _deviations(self) -> Array:
        """For each of the measured values: its uncertainty, or else the scale."""
        rows = (
            np.full(len(self), self._scale())
            if self.uncertainty is None
            else self._column("uncertainty")
        )
        return np.repeat(rows, len(self._measured()) // len(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self)} rows of {', '.join(self._columns)})"


def require_like_size(measured: float, simulated: float) -> None:
    if not 0.2 < measured / simulated < 5:
        raise InputError(
            f"the measured capsule is {measured:.3g} across, but that of the case {simulated:.3g}: "
            "give both in the same units, as with length_unit"
        )
