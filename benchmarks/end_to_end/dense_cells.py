"""Times an evaluation of sheared_suspension and of blood_20um: against a release, on two threads,
and with ten times the cells. Each run leaves out its set-up and its first, costly, steps.
"""

import argparse
import json
import os
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from runs import BUILD, ROOT, build_target, release_tree


@dataclass
class Timing:
    seconds: float
    evaluations: int
    iterations: int
    viscosity: float
    megabytes: float

    def each(self) -> float:
        return self.seconds / self.evaluations

    def __str__(self) -> str:
        return (
            f"{self.each():.3f} s and {self.iterations / self.evaluations:.1f} iterations in each "
            f"of {self.evaluations} evaluations; {self.megabytes:.0f} MB; "
            f"relative viscosity {self.viscosity:.4f}"
        )


def compiled(tree: Path, arch: str) -> Path:
    """Links timed_cells with the numerics of a source tree."""
    build = build_target(tree, "pouflow_objects", arch)
    program = build / "timed_cells"
    objects = sorted((build / "CMakeFiles/pouflow_objects.dir").rglob("*.o"))
    flags = ["-std=c++20", "-O1", f"-march={arch}", "-fopenmp", "-DNDEBUG", "-DPOUFLOW_COMPILED"]
    flags += [f"-I{folder}" for folder in (tree / "include", ROOT / "tests", "/usr/include/eigen3")]
    source = ROOT / "benchmarks/end_to_end/timed_cells.cpp"
    subprocess.run(["g++", *flags, *objects, source, "-o", program], check=True)
    return program


def timed(label: str, program: Path, cells: int, end: float, threads: int = 1) -> Timing:
    environment = os.environ | {"OMP_NUM_THREADS": str(threads)}
    command: list[str | Path] = [program, str(cells), "0.002", str(end)]
    report = subprocess.check_output([*command, BUILD / f"places_{cells}.txt"], env=environment)
    timing = Timing(**json.loads(report))
    print(f"  {label}: {timing}", flush=True)
    return timing


def speed_up(slow: Sequence[Timing], fast: Sequence[Timing]) -> str:
    """A shared machine's speed drifts, so only the runs of one round are compared."""
    ratios = [a.each() / b.each() for a, b in zip(slow, fast, strict=True)]
    return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default="a366c3b", help="the commit to compare with")
    parser.add_argument("--end", type=float, default=0.012, help="the last time, in seconds")
    parser.add_argument("--rounds", type=int, default=5, help="a ratio is the median of so many")
    parser.add_argument("--arch", default="native", help="the processor; x86-64-v3 gives AVX2")
    arguments = parser.parse_args()
    release = compiled(release_tree(arguments.release), arguments.arch)
    program = compiled(ROOT, arguments.arch)
    for name, cells in (("sheared_suspension", 32), ("blood_20um", 0)):
        print(name)
        runs = [("release", release, 1), ("now", program, 1), ("two threads", program, 2)]
        rounds = [
            [timed(label, path, cells, arguments.end, threads) for label, path, threads in runs]
            for _ in range(arguments.rounds)
        ]
        before, now, both = zip(*rounds, strict=True)
        print(
            f"  {speed_up(before, now)} times as fast, in "
            f"{now[0].megabytes / before[0].megabytes:.2f} times the memory; "
            f"two threads give {speed_up(now, both)}"
        )
    print("ten times the cells")
    few, many = (timed(f"{cells} cells", program, cells, 0.004) for cells in (32, 320))
    print(f"  {many.each() / few.each():.1f} times the time")


if __name__ == "__main__":
    main()
