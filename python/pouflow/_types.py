"""The types of arguments, and their checks."""

import math
import numbers
import os
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Array: TypeAlias = NDArray[Any]
PathLike: TypeAlias = str | os.PathLike[str]
# A value of a case, its line in the file, and whether it may hold a decimal comma. The items of a
# dict or a list are nodes in turn. A node is never changed.
Node: TypeAlias = tuple[Any, int, bool]


def real_array(values: object, name: str) -> Array:
    """Returns a contiguous copy in double precision. `name` is for the error message."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO" or values is None:
            raise TypeError(f"it holds {array.dtype if values is not None else None}")
        return np.array(array, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None


def finite_list(values: object, name: str) -> Array:
    array = np.atleast_1d(real_array(values, name))
    if array.ndim != 1 or len(array) == 0:
        raise InputError(f"{name} must be a list of numbers, but has the shape {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, but has {array[~np.isfinite(array)][0]}")
    return array


def finite_number(value: object, name: str, *, positive: bool = False) -> float:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(real_array(value, name))
        if math.isfinite(number) and (number > 0 or not positive):
            return number
    kind = "a positive, finite" if positive else "a finite"
    raise InputError(f"{name} must be {kind} number, but is {value!r}")


def whole_number(value: object, name: str, low: int, high: int) -> int:
    if not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, but is {value!r}")
    return int(value)


def as_path(value: object, name: str) -> Path:
    if not isinstance(value, str | os.PathLike) or not str(value) or "\0" in str(value):
        raise InputError(f"{name} must be a path, but is {value!r}")
    return Path(value)


def require_type(value: object, kinds: Any, name: str, wanted: str) -> None:
    if not isinstance(value, kinds):
        raise InputError(f"{name} must be {wanted}, but is {value!r}")


def list_of(value: object, kind: Any, name: str) -> list[Any]:
    """Accepts one item of this kind, or a list of them that is not empty."""
    items = list(value) if isinstance(value, list | tuple) and value else [value]
    for item in items:
        require_type(item, kind, name, f"a {kind.__name__} or a list of them")
    return items
