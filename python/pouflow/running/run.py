"""A run into a result folder."""

import warnings
from collections.abc import Callable

from .._errors import SimulationWarning
from .._types import PathLike, as_path
from ..model.case import Case, as_case
from .results import Results
from .simulation import build_model
from .work import Progress, in_cpp


def run(
    case: Case | PathLike,
    directory: PathLike,
    *,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Results:
    """Runs a case or a case file to its `end_time`, and fills a folder as `pouflow-run` does.

    A folder that holds results is refused, unless you `resume` or `overwrite` it. After Ctrl-C the
    folder has a checkpoint of the last step. A resumed run also issues its earlier warnings.
    `progress` is as for `Simulation.advance_to`.
    """

    def warn(message: str) -> None:
        warnings.warn(message, SimulationWarning, stacklevel=4)

    return run_into(as_case(case), directory, resume, overwrite, warn, progress=progress)


def run_into(
    case: Case,
    directory: PathLike,
    resume: bool,
    overwrite: bool,
    warn: Callable[[str], object],
    *,
    progress: bool | None = False,
    quiet: bool = True,
) -> Results:
    """Does the work of `run`. Unless `quiet`, it prints the same log as `pouflow-run`."""
    folder = as_path(directory, "directory")
    model = build_model(case, progress if quiet else None)
    with Progress(progress, "time", case._get("end_time")) as bar, in_cpp():
        model.run(str(folder), bool(resume), bool(overwrite), quiet, warn, bar)
        bar(model.time())
    return Results(folder)
