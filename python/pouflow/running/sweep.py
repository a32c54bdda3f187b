"""Many cases, side by side."""

import hashlib
import itertools
import re
import traceback
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

from .._errors import InputError, SimulationWarning
from .._sealed import Sealed
from .._table import Table, table_of_rows
from .._types import PathLike, as_path, finite_number, require_type
from ..model.case import Case, CaseMaker, case_maker
from .pool import Pool
from .results import Results, stored_warnings
from .run import run_into
from .simulation import Simulation
from .work import Progress, announce_end


@dataclass(eq=False)
class SweepCase(Sealed):
    """One case of a sweep, with the `values` of its parameters and its outcome.

    A case that failed has an `error`, and empty `diagnostics`. Its `warnings` include those from
    before it was resumed, or before it failed.
    """

    values: dict[str, Any]
    directory: Path | None = None
    diagnostics: Table = field(default_factory=lambda: Table({}), repr=False)
    warnings: list[str] = field(default_factory=list)
    error: Exception | None = None

    @property
    def results(self) -> Results:
        """The case's result folder, with its surfaces. The sweep must have had a directory."""
        if self.directory is None:
            raise InputError("this case has no folder: give the sweep a directory")
        return Results(self.directory)


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The result of `sweep`. Its `cases` are in the order of the values."""

    cases: list[SweepCase]

    @property
    def failed(self) -> list[SweepCase]:
        """The cases that have an `error`."""
        return [case for case in self.cases if case.error is not None]

    @property
    def diagnostics(self) -> Table:
        """The diagnostics of all cases in one table, with a column for each parameter.

        If a parameter has the name of a diagnostic, such as "gap", the latter is "diagnostics.gap".
        """
        return self._table((c.values, c.diagnostics) for c in self.cases)

    @property
    def final(self) -> Table:
        """The rows of `diagnostics` at the end time of each case."""
        ends = [(c.values, c.diagnostics) for c in self.cases if c.error is None]
        return self._table((values, t[t["time"] == t["time"][-1]]) for values, t in ends)

    def _table(self, parts: Iterable[tuple[dict[str, Any], Table]]) -> Table:
        parameters = {name for case in self.cases for name in case.values}
        return table_of_rows(
            values | {f"diagnostics.{k}" if k in parameters else k: v for k, v in row.items()}
            for values, rows in parts
            for row in rows
        )

    def __repr__(self) -> str:
        return f"Sweep({len(self.cases)} cases, {len(self.failed)} failed)"


def combinations(values: object) -> list[dict[str, Any]]:
    if isinstance(values, Mapping):
        for key, options in values.items():
            if isinstance(options, str) or not isinstance(options, Iterable):
                raise InputError(f"values must have a list for {key}, but has {options!r}")
        values = [
            dict(zip(values, row, strict=True)) for row in itertools.product(*values.values())
        ]
    if not isinstance(values, list | tuple) or not values:
        raise InputError(
            "values must be a dict of lists or a list of dicts, with at least one case"
        )
    for row in values:
        require_type(row, Mapping, "each of values", "a dict")
    return [dict(row) for row in values]


def folder_name(values: Mapping[str, Any], case: Case) -> str:
    """The name depends on this case alone, so a sweep can grow and reuses no stale folder."""
    words = [
        f"{key}={value:.12g}" if isinstance(value, Real) else f"{key}={value}"
        for key, value in sorted(values.items())
        if isinstance(value, Real | str)
    ]
    label = re.sub(r"[^\w.=,+-]", "_", ",".join(words), flags=re.ASCII)
    digest = hashlib.sha256((label + case._digest()).encode()).hexdigest()
    return f"{label[:100]}_{digest[:10]}".lstrip("_")


def simulate(case: Case, directory: Path | None) -> tuple[Table, list[str]]:
    """Runs one case. On failure the exception carries the warnings, even out of a process."""
    announce_end(finite_number(case._get("end_time"), "end_time"))
    messages: list[str] = []
    try:
        if directory is None:
            return recorded(case, messages), messages
        return stored(case, directory, messages), messages
    except Exception as error:
        vars(error)["_warnings"] = messages
        raise


def recorded(case: Case, messages: list[str]) -> Table:
    simulation = Simulation(case)
    simulation._shows_warnings = False
    try:
        return simulation.record(simulation._model.output_times())
    finally:
        messages += simulation._warnings


def stored(case: Case, directory: Path, messages: list[str]) -> Table:
    issued: list[str] = []
    try:
        return run_into(case, directory, True, False, issued.append).diagnostics
    finally:
        messages += dict.fromkeys(stored_warnings(directory) + issued)


def sweep(
    case: CaseMaker,
    values: Mapping[str, Iterable[Any]] | Sequence[Mapping[str, Any]],
    directory: PathLike | None = None,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Sweep:
    """Runs a case to its `end_time` for many values of its keys.

    Args:
        case: A `Case` or a case file, whose keys are named as in `Case.replace`. Or a function
            that takes the values by name, and returns a `Case`.
        values: A list for each key, of which all combinations run; or a dict for each case.
        directory: Gets a result folder for each case. Repeating the call then resumes the sweep,
            also with more values or a later `end_time`. Without a directory, nothing is stored.
        workers: How many cores to use; by default all that this job has.
        executor: Any `concurrent.futures.Executor`, such as Dask's, in place of threads.
        progress: True shows progress at once, and False never; the default waits two seconds.

    A case that fails gives a warning, and keeps its error in the result. If all cases fail, the
    first error is raised.
    """
    make, pool = case_maker(case), Pool(executor, workers)
    root = None if directory is None else as_path(directory, "directory").absolute()
    entries = [SweepCase(row) for row in combinations(values)]
    tasks: list[tuple[Case, SweepCase]] = []
    names: Counter[str] = Counter()
    for entry in entries:
        try:
            made = make(entry.values)
            if made._get("end_time") is None:
                raise InputError("case needs an end_time")
            if root is not None:
                # Cases that differ only within their functions get the same name.
                names[name := folder_name(entry.values, made)] += 1
                entry.directory = root / (name if names[name] == 1 else f"{name}_{names[name]}")
            tasks.append((made, entry))
        except Exception as error:
            entry.error = error

    with Progress(progress, "cases", len(tasks)) as bar:
        futures = pool.run(simulate, [(made, entry.directory) for made, entry in tasks], bar)
    for future, (_, entry) in zip(futures, tasks, strict=True):
        try:
            entry.diagnostics, entry.warnings = future.result()
        except Exception as error:
            traceback.clear_frames(error.__traceback__)  # or the frames keep the simulation alive
            entry.error, entry.warnings = error, getattr(error, "_warnings", [])
    result = Sweep(entries)
    report(result)
    return result


def report(result: Sweep) -> None:
    failed, total = result.failed, len(result.cases)
    if len(failed) == total and failed[0].error is not None:
        raise failed[0].error
    for verb, cases in (("failed", failed), ("warned", [c for c in result.cases if c.warnings])):
        if cases:
            first = cases[0].error if verb == "failed" else cases[0].warnings[0]
            message = f"{len(cases)} of {total} cases {verb}; the first, {cases[0].values}: {first}"
            warnings.warn(message, SimulationWarning, stacklevel=3)
