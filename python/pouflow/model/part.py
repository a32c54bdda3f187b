"""What all parts of a set-up share: each is a frozen record that turns into keys of a case file."""

import dataclasses
from collections.abc import Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np

from .. import _core
from .._types import Array
from .document import node_of

Vector: TypeAlias = Sequence[float] | Array
Rows: TypeAlias = Sequence[Sequence[float]] | Array


def frozen(value: Any, depth: int = 2) -> Any:
    """Replaces lists and arrays by tuples, so that a part can be compared and hashed."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple) and depth > 0:
        return tuple(frozen(item, depth - 1) for item in value)
    return value


@dataclasses.dataclass(frozen=True, repr=False)
class Record:
    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            object.__setattr__(self, field.name, frozen(getattr(self, field.name)))

    def _given(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        values = {field: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {f.name: v for f, v in values.items() if (v == f.default) is not True}

    def _keys(self) -> dict[str, Any]:
        return self._given()

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={value!r}" for name, value in self._given().items())
        return f"{type(self).__name__}({given})"


@dataclasses.dataclass(frozen=True)
class Choice(Record):
    """A part that one word of a case file selects. The C++ reader checks it on construction."""

    _kind: ClassVar[str]
    _word: ClassVar[str]
    _renamed: ClassVar[dict[str, str]] = {}

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self._given():  # the defaults are valid, and importing must not load the C++ module
            return
        keys = self._keys()
        _core.check_part(
            self._kind, node_of({self._kind: keys} if self._kind == "modulation" else keys)
        )

    def _keys(self) -> dict[str, Any]:
        keys = {self._kind if self._kind in ("shape", "law") else "type": self._word}
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                keys[self._renamed.get(field.name, field.name)] = value
        return keys
