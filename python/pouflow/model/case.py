"""A whole case, from Python's objects or from a file."""

import copy
import hashlib
import json
import os
import pprint
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from .. import _core
from .._errors import InputError
from .._sealed import Sealed
from .._types import Node, PathLike, as_path, list_of, require_type
from .document import node_of, parse_toml, plain
from .part import Vector
from .setup import Capsule, Fluid, FluidGrid, Numerics


class Case(Sealed):
    """A set-up with the times at which a run writes and ends: all that a case file holds.

    The keyword arguments are the top-level keys of a case file, which the manual explains. `run`
    and `sweep` need an `end_time`. A case is immutable, and is checked when it is simulated.
    """

    _advice = "replace() gives a copy with other values"

    def __init__(
        self,
        capsules: Capsule | Sequence[Capsule],
        fluid: Fluid | None = None,
        numerics: Numerics | None = None,
        *,
        end_time: float | None = None,
        output_interval: float | None = None,
        output_times: Vector | None = None,
        vtk_every: int | None = None,
        fluid_grid: FluidGrid | None = None,
        checkpoint_interval: float | None = None,
        wall_clock_limit: float | None = None,
        start_from: PathLike | None = None,
        average_from: float | None = None,
    ) -> None:
        require_type(fluid, Fluid | None, "fluid", "a Fluid")
        require_type(numerics, Numerics | None, "numerics", "a Numerics")
        keys = {
            "end_time": end_time,
            "output_interval": output_interval,
            "output_times": output_times,
            "vtk_every": vtk_every,
            "fluid_grid": fluid_grid,
            "checkpoint_interval": checkpoint_interval,
            "wall_clock_limit": wall_clock_limit,
            "start_from": start_from,
            "average_from": average_from,
            **(fluid or Fluid())._keys(),
            "numerics": numerics,
            "capsule": list_of(capsules, Capsule, "capsules"),
        }
        self._document: Node = node_of({k: v for k, v in keys.items() if v is not None})
        self._folder = Path.cwd()  # relative paths in the case start here
        self._file: Path | None = None

    @classmethod
    def read(cls, path: PathLike, overrides: Sequence[str] = ()) -> "Case":
        """Reads a case file. Each override is a `key=value`, as for the runner's `--set`."""
        file = as_path(path, "path")
        require_type(overrides, list | tuple, "overrides", "a list of strings")
        case = cls.__new__(cls)
        case._document = _core.read_document(str(file), [str(o) for o in overrides], parse_toml)
        case._folder, case._file = file.absolute().parent, file
        return case

    def replace(self, values: Mapping[str, Any] | None = None, /, **more: Any) -> "Case":
        """Returns a copy with other values for some keys of the case file. None removes a key.

        A key is a dotted path, as in `{"flow.rate": 2, "capsule.1.skalak_c": 10}`. A capsule's key
        without a prefix applies to all capsules, as in `replace(shear_modulus=2, end_time=5)`.
        """
        require_type(values, Mapping | None, "values", "a dict")
        case = copy.copy(self)
        for key, value in {**(values or {}), **more}.items():
            path = full_key(key)
            try:
                node = None if value is None else node_of(value, path.rpartition(".")[2])
                case._document = _core.with_value(case._document, path, node)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
        return case

    def to_dict(self) -> dict[str, Any]:
        """Returns the keys that the case sets, nested as in a case file."""
        return dict(plain(self._document))

    def _get(self, path: str) -> Any:
        """The value at a dotted path, however it is spelled, from the first table that has it."""
        found = [self.to_dict()]
        for word in path.split("."):
            tables = [t for item in found for t in (item if isinstance(item, list) else [item])]
            found = [
                value
                for table in tables
                if isinstance(table, dict)
                for key, value in table.items()
                if _core.folded(key) == _core.folded(word)
            ]
        return found[0] if found else None

    def _digest(self) -> str:
        """A hash of all settings but those for how long it runs. Functions count by name."""
        timeless = self.replace(end_time=None, wall_clock_limit=None, checkpoint_interval=None)
        text = json.dumps(timeless.to_dict(), sort_keys=True, default=lambda v: v.identity())
        # Integers are read back as floats, so that 2 and 2.0 have the same hash.
        return hashlib.sha256(repr(json.loads(text, parse_int=float)).encode()).hexdigest()

    def __repr__(self) -> str:
        return f"Case({pprint.pformat(self.to_dict(), sort_dicts=False, compact=True)})"


def full_key(key: object) -> str:
    require_type(key, str, "a key", "a string")
    is_capsules = _core.folded(str(key)) in map(_core.folded, _core.capsule_keys())
    return f"capsule.{key}" if is_capsules else str(key)


CaseMaker: TypeAlias = Case | PathLike | Callable[..., Case]


def case_maker(case: CaseMaker) -> Callable[[Mapping[str, Any]], Case]:
    """Returns a function that makes a case from the values of some parameters."""
    if not callable(case):
        return as_case(case).replace

    def call(values: Mapping[str, Any]) -> Case:
        made = case(**values)
        require_type(made, Case, "the result of the function case", "a Case")
        return made

    return call


def as_case(case: Case | PathLike) -> Case:
    require_type(case, Case | str | os.PathLike, "case", "a Case or the path of a case file")
    return case if isinstance(case, Case) else Case.read(case)
