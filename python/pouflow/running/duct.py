"""The profile of a duct, and the time that a capsule takes to pass its throat."""

import numpy as np

from .._types import Array
from .surface import Surface


def half_widths(walls: Surface) -> tuple[Array, Array]:
    """Returns places along x, and at each the largest y of the walls, which surround the x axis."""
    x, place = np.unique(walls.points[:, 0], return_inverse=True)
    widths = np.zeros(len(x))
    np.maximum.at(widths, place, walls.points[:, 1])
    return x, widths


def transit_time(x: Array, radii: Array, times: Array, places: Array) -> float | None:
    """The time that a centroid spends in a vessel's throat; None if it has passed no throat.

    The throat is where the radius is below the mean of the least radius and the narrower end's.
    """
    level = (radii.min() + min(radii[0], radii[-1])) / 2
    inside = np.flatnonzero(radii < level)
    if len(inside) == 0 or np.any(np.diff(places) <= 0):
        return None
    sides = [[inside[0], inside[0] - 1], [inside[-1], inside[-1] + 1]]
    entry, leaving = (np.interp(level, radii[side], x[side]) for side in sides)
    if places[0] > entry or places[-1] < leaving:
        return None
    return float(np.interp(leaving, places, times) - np.interp(entry, places, times))
