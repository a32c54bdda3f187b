"""The parameters of a fit, in coordinates in which a step of one is a large change."""

from collections.abc import Mapping

import numpy as np

from .._errors import InputError
from .._types import Array, finite_number, real_array, require_type

WIDEST_FACTOR = 100


class Parameters:
    """Maps the fit's coordinates x to the values of its parameters.

    A value is guess exp(x), and so keeps its sign. If its bounds include zero, it is linear in x.
    """

    def __init__(
        self, guess: Mapping[str, float], bounds: Mapping[str, tuple[float, float]]
    ) -> None:
        require_type(guess, Mapping, "guess", "a dict with a value for each parameter")
        require_type(bounds, Mapping, "bounds", "a dict with (low, high) for some parameters")
        if not guess or not set(bounds) <= set(guess):
            raise InputError("guess must name at least one parameter, and all that bounds does")
        self.names = list(guess)
        self.guess = np.array([finite_number(v, f"the guess for {k}") for k, v in guess.items()])
        limits = np.array(
            [limits_of(k, v, bounds.get(k)) for k, v in zip(guess, self.guess, strict=True)]
        )
        self.is_linear = limits.prod(1) <= 0
        self.unit = np.where(self.is_linear, np.ptp(limits, axis=1) / 4, self.guess)
        with np.errstate(invalid="ignore", divide="ignore"):
            linear = (limits - self.guess[:, None]) / self.unit[:, None]
            ends = np.where(self.is_linear[:, None], linear, np.log(limits / self.unit[:, None]))
        self.low, self.high = np.sort(ends).T

    def values(self, x: Array) -> dict[str, float]:
        values = np.where(self.is_linear, self.guess + self.unit * x, self.guess * np.exp(x))
        return dict(zip(self.names, values.tolist(), strict=True))

    def slopes(self, x: Array) -> Array:
        """The derivative of each value by its coordinate."""
        return np.where(self.is_linear, self.unit, self.guess * np.exp(x))


def limits_of(name: str, guess: float, bounds: object) -> Array:
    widest = np.sort([guess / WIDEST_FACTOR, guess * WIDEST_FACTOR])
    limits = widest if bounds is None else real_array(bounds, f"the bounds of {name}")
    if guess == 0 and (bounds is None or not np.isfinite(limits).all()):
        raise InputError(f"the guess for {name} is zero, so it needs finite bounds")
    if limits.shape != (2,) or not (limits[0] <= guess <= limits[1] and limits[0] < limits[1]):
        raise InputError(
            f"the bounds of {name} must be (low, high) about its guess, but are {bounds}"
        )
    # An open end, or one at zero, only says which sign it has.
    is_open = np.isinf(limits) | ((limits == 0) & (guess != 0))
    return np.where(is_open, widest, limits)
