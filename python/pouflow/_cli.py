"""The command `pouflow`."""

import argparse
import itertools
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from . import _core
from ._errors import InputError, Interrupted, RunError
from .model.case import Case
from .running.results import Results
from .running.run import run_into
from .running.simulation import build_model
from .running.work import check_stop

FAILED_RUN, BAD_INPUT, OUT_OF_TIME = 1, 2, 3


class Signalled(BaseException):
    """Raised on SIGINT or SIGTERM, with the signal's number as its argument."""


def stop(number: int, _frame: object) -> None:
    raise Signalled(number)


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def run(flags: argparse.Namespace) -> None:
    copies, evidence = _core.launched_copies()
    if copies > 1 and not flags.alone:
        raise InputError(
            f"a launcher has started several ranks ({evidence}), but this package has no MPI: "
            "use pouflow-run. If each is meant to run a case of its own, add --alone"
        )
    if not flags.check and not flags.output:
        raise InputError("--output DIR is required, unless --check is given")
    case = Case.read(flags.case, flags.set)
    if flags.start_from:
        case = case.replace(start_from=Path(flags.start_from).absolute())
    if not flags.check:
        run_into(case, flags.output, flags.resume, flags.overwrite, warn, quiet=flags.quiet)
        return
    model = build_model(case, False if flags.quiet else None)
    if start := model.start_path():
        model.checkpoint("start", start, check_stop)
    print(f"{model.description()}# the case is valid")


def plot(flags: argparse.Namespace) -> None:
    results = Results(flags.folder)
    for message in results.warnings:
        warn(message)
    picture = flags.output or Path(flags.folder, "summary.png")
    results.plot(picture, frames=flags.frames)
    if time := results._transit_time():
        print(f"transit time of capsule 0: {time:.4g}")
    print(f"wrote {picture}")
    if flags.film:
        results.film(flags.film)
        print(f"wrote {flags.film}")


def demo(flags: argparse.Namespace) -> None:
    names = (f"results/shear{f'-{n}' if n > 1 else ''}" for n in itertools.count(1))
    folder = flags.output or next(name for name in names if not Path(name).exists())
    case = Case.read(Path(__file__).with_name("demo.toml"))
    run_into(case, folder, False, False, lambda _: None, quiet=False)  # plot prints the warnings
    plot(parser().parse_args(["plot", "--", folder]))


class PrintVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(_core.version)
        parser.exit()


def add_run(command: argparse.ArgumentParser) -> None:
    command.epilog = (
        "Exit status: 0 done, 1 the run failed, 2 bad input, 3 stopped at wall_clock_limit, "
        "128 + n stopped by signal n."
    )
    command.add_argument("case", help="the case file (TOML)")
    command.add_argument("-o", "--output", metavar="DIR", help="the folder for the results")
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a key, as in flow.rate=2 or capsule.0.skalak_c=10",
    )
    command.add_argument(
        "--start-from", metavar="PATH", help="begin with the shapes in another run's folder"
    )
    either = command.add_mutually_exclusive_group()
    for owner, names, purpose in (
        (command, ["--check"], "validate and print the case, and do not run it"),
        (either, ["--resume"], "go on from the folder's checkpoint, if it has one"),
        (either, ["--overwrite"], "replace the results that the folder holds"),
        (command, ["-q", "--quiet"], "print only warnings and errors"),
        (command, ["--alone"], "run as one process, whatever launcher started it"),
    ):
        owner.add_argument(*names, action="store_true", help=purpose)


def add_plot(command: argparse.ArgumentParser) -> None:
    command.add_argument("folder", help="the output folder of a run")
    command.add_argument("-o", "--output", help="the picture (default: FOLDER/summary.png)")
    command.add_argument("--frames", type=int, default=5, choices=range(1, 13), metavar="1..12")
    command.add_argument("--film", metavar="FILE", help="also write a film, as .gif or .mp4")


def add_demo(command: argparse.ArgumentParser) -> None:
    command.add_argument("-o", "--output", metavar="DIR", help="default: results/shear")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser("pouflow", description="Elastic capsules in Stokes flow.")
    commands = top.add_subparsers(required=True, metavar="COMMAND")
    for action, add_flags, purpose in (
        (run, add_run, "simulate a case file"),
        (plot, add_plot, "draw a run: its shapes over time, and its curves"),
        (demo, add_demo, "simulate a capsule in shear, and draw it"),
    ):
        command = commands.add_parser(action.__name__, help=purpose, description=purpose)
        command.set_defaults(action=action)
        add_flags(command)
    for command in (top, commands.choices["run"]):
        command.add_argument("--version", action=PrintVersion, nargs=0, help="print the version")
    return top


def main(arguments: Sequence[str] | None = None) -> int:
    flags = parser().parse_args(arguments)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    try:
        flags.action(flags)
        return 0
    except Signalled as signalled:
        message, status = "stopped by a signal", 128 + int(signalled.args[0])
        if flags.action is run and not flags.check:
            message += ": --resume goes on from the last step"
    except (InputError, OSError, ImportError) as error:
        message, status = str(error), BAD_INPUT
    except RunError as error:
        message, status = str(error), OUT_OF_TIME if isinstance(error, Interrupted) else FAILED_RUN
    print(f"pouflow: {message}", file=sys.stderr)
    return status
