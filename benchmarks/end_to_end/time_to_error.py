"""Times the reference cases to an error, on one thread and with their set-up.

`release` compares this tree with a release, each at its best resolution and tolerance. `accuracy`
checks that key's error and estimate, and compares its time with that of the best choice by hand.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from runs import BUILD, ROOT, release_tree

FIRST_CASES = [
    "ellipsoid_shear",
    "ellipsoid_poiseuille",
    "skalak_shear",
    "neo_hookean_shear",
    "bending_shear",
    "parachute",
    "red_cell_shear",
    "viscous_interior",
    "thin_interior",
    "pair_shear",
]
LATER_CASES = ["inextensible_red_cell", "viscous_red_cell", "vesicle_shear", "viscous_membrane"]
PROGRAM = BUILD / "timed_run"


@dataclass
class Run:
    """One run of `timed_run`. One that failed has no rows."""

    command: list[str]
    seconds: float
    rows: list[dict[str, float]]

    @staticmethod
    def of(*words: object) -> "Run":
        command = [str(word) for word in words]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            return Run(command, math.inf, [])
        report = json.loads(done.stdout)
        return Run(command, report["seconds"], report["rows"])

    def error(self) -> float:
        return max((row["error"] for row in self.rows), default=math.inf)

    def known_error(self) -> float:
        """The largest error among the rows where it exceeds the reference's uncertainty."""
        known = [row["error"] for row in self.rows if row["error"] > row["uncertainty"]]
        return max(known, default=0) if self.rows else math.inf

    def shortfall(self) -> float:
        """The largest ratio of a known error to its estimate."""
        known = [row for row in self.rows if row["error"] > row["uncertainty"]]
        return max((row["error"] / row["estimate"] for row in known), default=0)

    def settings(self) -> str:
        return f"m = {self.command[3]}, {float(self.command[4]):.0e}"


def best_by_hand(program: Path, case: str, error: float) -> Run:
    """The fastest resolution and tolerance that reach an error, without the estimate."""
    best = Run([], math.inf, [])
    for m in range(6, 42, 2):
        tight = Run.of(program, case, "resolution", m, f"{error / 10:.0e}")
        if tight.known_error() > 1.5 * error:
            continue
        runs = [tight]
        for factor in (30, 10, 3, 1, 0.3, 0.03):
            if factor > 0.1 or tight.known_error() > error:
                tolerance = min(0.1, factor * error)
                runs.append(Run.of(program, case, "resolution", m, f"{tolerance:.0e}"))
            if runs[-1].known_error() <= error and runs[-1] is not tight:
                break
        found = best.rows
        good = [run for run in runs if run.known_error() <= error]
        best = min([best, *good], key=lambda run: run.seconds)
        # The next resolution may still win, with a looser tolerance, unless this one had that.
        if found or (best.rows and float(best.command[4]) >= error):
            break
    return best


def least_times(runs: Iterable[Run], rounds: int) -> list[float]:
    """Repeats the runs in turn, so that all see the same machine."""
    commands = [run.command for run in runs]
    times = [[Run.of(*command).seconds for command in commands] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def build_against(commit: str) -> Path:
    """`timed_run` with the headers of a commit."""
    folder = release_tree(commit)
    program = folder / "timed_run"
    if not program.exists():
        eigen = subprocess.check_output(["pkg-config", "--cflags", "eigen3"], text=True).split()
        flags = ["-std=c++20", "-O3", "-DNDEBUG", "-march=native", "-fopenmp", *eigen]
        flags += [f"-I{folder}/include", f"-I{folder}/tests"]
        flags.append(f'-DPOUFLOW_TEST_DATA="{ROOT}/tests/data"')
        source = ROOT / "benchmarks/end_to_end/timed_run.cpp"
        subprocess.run(["c++", *flags, source, "-o", program], check=True)
    return program


def against_release(commit: str, cases: list[str], rounds: int) -> None:
    release = build_against(commit)
    print(f"| Case | {commit} | s | Now | s | Faster | `accuracy`: error | Faster |")
    print("|---" * 8 + "|")
    gains = []
    for case in cases:
        old, new = (best_by_hand(program, case, 1e-4) for program in (release, PROGRAM))
        asked = Run.of(PROGRAM, case, "accuracy", 1e-4, "false")
        before, now, automatic = least_times([old, new, asked], rounds)
        gains.append((before / now, before / automatic))
        print(
            f"| `{case}` | {old.settings()} | {before:.2f} | {new.settings()} | {now:.2f} "
            f"| {gains[-1][0]:.1f} | {asked.error():.1e} | {gains[-1][1]:.1f} |",
            flush=True,
        )
    by_hand, by_accuracy = (statistics.geometric_mean(part) for part in zip(*gains, strict=True))
    print(f"| geometric mean | | | | | {by_hand:.1f} | | {by_accuracy:.1f} |")


def check_accuracy(cases: list[str], rounds: int) -> None:
    accuracies = (1e-2, 1e-3, 1e-4)
    print("Each cell: error / accuracy; error / estimate; time / time by hand; highest m")
    print("| Case | " + " | ".join(f"{accuracy:.0e}" for accuracy in accuracies) + " |")
    print("|---" * 4 + "|")
    for case in cases:
        cells = []
        for accuracy in accuracies:
            run = Run.of(PROGRAM, case, "accuracy", accuracy, "true")
            asked, by_hand = least_times([run, best_by_hand(PROGRAM, case, accuracy)], rounds)
            cells.append(
                f"{run.known_error() / accuracy:.1f}; {run.shortfall():.1f}; "
                f"{asked / by_hand:.1f}; {max((row['m'] for row in run.rows), default=0)}"
            )
        print(f"| `{case}` | " + " | ".join(cells) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["release", "accuracy"])
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--release", default="3c08a86", help="the commit to compare with")
    parser.add_argument("--rounds", type=int, default=3, help="each time is the best of these")
    arguments = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = "1"
    if arguments.what == "release":
        against_release(arguments.release, arguments.cases or FIRST_CASES, arguments.rounds)
    else:
        check_accuracy(arguments.cases or FIRST_CASES + LATER_CASES, arguments.rounds)


if __name__ == "__main__":
    main()
