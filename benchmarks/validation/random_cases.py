"""Checks the promise of `accuracy` on random cases, against converged runs at fixed resolutions.

The error is that of docs/output.md: of the measures, the velocity and the pressure drop, at every
output. That of the stresslet is given apart. Converged runs are kept in build/random_cases.
"""

import argparse
import hashlib
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from random_case import Table, case_file, draw_case, has_red_cell
from results import Array, read_diagnostics, read_flow, read_meshes, read_series
from runs import BUILD, ROOT

ACCURACIES = (1e-2, 1e-3)
# A converged run has an estimated error below this. Most of that is in its stresslet.
CONVERGED = 7e-4
RESOLUTIONS = (20, 26, 34, 44)
# A red cell's measures are within 3e-5 there, but its stresslet is within only 2e-3 on any grid.
CELL_RESOLUTION = 32
LONGEST_RUN = 600  # seconds, after which a run counts as stalled
TENSOR = ("xx", "yy", "zz", "xy", "xz", "yz")


@dataclass
class Outcome:
    error: float
    stresslet_error: float
    estimate: float
    refinements: int
    seconds: float


def run(case: Table, folder: Path, *settings: str) -> subprocess.CompletedProcess[str]:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "case.toml").write_text(case_file(case))
    command = [str(BUILD / "pouflow-run"), str(folder / "case.toml"), "-o", str(folder)]
    command += ["--overwrite", f"--set=wall_clock_limit={LONGEST_RUN}"]
    command += [f"--set={setting}" for setting in settings]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def settled(case: Table, rows: Array) -> Array:
    """Leaves out time 0 where a stiff area makes the flow jump then, as docs/output.md explains."""
    is_stiff = any(20 < c.get("skalak_c", 0) < np.inf for c in case["capsule"])
    return rows[rows["time"] > 0] if is_stiff else rows


def converged(case: Table) -> Path | str:
    """The folder of a converged run, or why the case is left out."""
    name = hashlib.sha256(case_file(case).encode()).hexdigest()[:12]
    is_cell = has_red_cell(case)
    for m in (CELL_RESOLUTION,) if is_cell else RESOLUTIONS:
        folder = ROOT / "build/random_cases" / name / str(m)
        log = folder / "log.txt"
        if not log.exists():
            settings = [
                f"resolution={m}",
                "tolerance=1e-6",
                f"estimate_error={not is_cell}".lower(),
            ]
            done = run(case, folder, *(f"numerics.{setting}" for setting in settings))
            log.write_text(f"{done.returncode}\n{done.stderr}")
        status, words = log.read_text().split("\n", 1)
        if "wrinkles" in words or "folds" in words:
            return "folds"
        if status != "0":
            return f"no converged run: {words.strip()}"
        rows = read_diagnostics(folder)
        if "gap" in (rows.dtype.names or ()) and rows["gap"].min() < 0.045:
            return "contact"
        if "repulsion" in words:
            continue
        if is_cell or settled(case, rows)["spatial_error"].max() < CONVERGED:
            return folder
    return "no converged run: the resolutions do not suffice"


def largest_speed(folder: Path, capsules: int) -> float:
    """The root-mean-square velocity of a surface, at its largest."""
    speeds = []
    for files in read_series(folder / "surface.pvd").values():
        for velocity in np.split(read_meshes(files)[0].fields["velocity"], capsules):
            speeds.append(np.sqrt(3 * np.mean(velocity**2)))
    return float(max(speeds))


def errors(case: Table, folder: Path, reference: Path) -> dict[str, float]:
    count = len(case["capsule"])
    start = read_diagnostics(reference)[:count]
    rows, exact = (settled(case, read_diagnostics(f)) for f in (folder, reference))
    a = np.cbrt(3 / (4 * np.pi) * exact["volume"])
    speed = largest_speed(reference, count)
    stress = np.max([np.abs(exact[f"stresslet_{k}"]) for k in TENSOR], axis=0)
    units: dict[str, Array | float] = {"area": a**2, "volume": a**3}
    units |= {"reduced_volume": 1.0, "taylor_deformation": 1.0}
    units |= {f"centroid_{k}": a for k in "xyz"} | {f"moment_{k}": a**5 for k in TENSOR}
    units |= {f"velocity_{k}": speed for k in "xyz"}
    units |= {f"stresslet_{k}": np.maximum(4 * np.pi * a**2 * speed, stress) for k in TENSOR}
    result = {}
    for name, unit in units.items():
        size = exact[name]
        if name.startswith("centroid"):
            size = size - np.resize(start[name], len(size))
        result[name] = np.max(np.abs(rows[name] - exact[name]) / np.maximum(unit, np.abs(size)))
    if "domain" in case and case["domain"]["type"] != "periodic":
        drop, expected = (
            settled(case, read_flow(f))["extra_pressure_drop"] for f in (folder, reference)
        )
        unit = np.maximum(count * speed / a[0], np.abs(expected))
        result["pressure_drop"] = np.max(np.abs(drop - expected) / unit)
    return result


def try_case(seed: int) -> list[Outcome] | str:
    case = draw_case(seed)
    reference = converged(case)
    if isinstance(reference, str):
        print(f"{seed:3}: left out for {reference}", flush=True)
        return reference
    outcomes, line = [], f"{seed:3}:"
    for accuracy in ACCURACIES:
        with tempfile.TemporaryDirectory() as name:
            start = time.perf_counter()
            done = run(case, Path(name), f"numerics.accuracy={accuracy}", "vtk_every=0")
            seconds = time.perf_counter() - start
            if done.returncode != 0:
                outcomes.append(Outcome(np.inf, np.inf, 1, 0, seconds))
                line += f" failed: {done.stderr.strip()}"
                continue
            found = errors(case, Path(name), reference)
            stresslet = max(found.pop(f"stresslet_{k}") for k in TENSOR)
            worst, error = max(found.items(), key=lambda item: item[1])
            estimate = read_diagnostics(Path(name))["estimated_error"].max()
        outcomes.append(
            Outcome(error, stresslet, estimate, done.stdout.count("too coarse"), seconds)
        )
        line += (
            f"  error {error / accuracy:5.2f} in {worst:18} stresslet {stresslet / accuracy:5.2f}"
        )
        line += f" estimate {estimate / accuracy:5.2f}"
        line += f" went back {outcomes[-1].refinements} {seconds:5.1f} s"
    print(line, flush=True)
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100, help="of the cases that are drawn")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--show", action="store_true", help="print the first case, and stop")
    arguments = parser.parse_args()
    if arguments.show:
        print(case_file(draw_case(arguments.first)))
        return
    os.environ["OMP_NUM_THREADS"] = "1"
    with ThreadPoolExecutor(arguments.jobs) as pool:
        results = list(
            pool.map(try_case, range(arguments.first, arguments.first + arguments.count))
        )
    causes = [result.split(":")[0] for result in results if isinstance(result, str)]
    print("Errors and estimates are over the accuracy. Left out:", end=" ")
    print(
        ", ".join(f"{causes.count(cause)} for {cause}" for cause in sorted(set(causes))) or "none"
    )
    is_kept = "no converged run" not in causes
    for k, accuracy in enumerate(ACCURACIES):
        runs = [result[k] for result in results if not isinstance(result, str)]
        misses = np.array([outcome.error / accuracy for outcome in runs])
        shortfall = max(outcome.error / outcome.estimate for outcome in runs)
        uncovered = sum(outcome.stresslet_error > 3 * outcome.estimate for outcome in runs)
        stresslets = np.array([outcome.stresslet_error / accuracy for outcome in runs])
        print(
            f"accuracy {accuracy:.0e}: {np.isinf(misses).sum()} of {len(runs)} failed or stalled; "
            f"{np.mean(misses <= 2):.1%} within twice the accuracy (median {np.median(misses):.2f},"
            f" worst {misses.max():.2f}); at most {shortfall:.2f} times the estimate; "
            f"{sum(outcome.refinements > 0 for outcome in runs)} went back; stresslets: "
            f"{np.mean(stresslets <= 2):.1%} within twice, worst {stresslets.max():.1f}, "
            f"{uncovered} beyond three times the estimate"
        )
        is_kept = is_kept and bool(np.mean(misses <= 2) >= 0.95) and shortfall <= 3
    sys.exit(0 if is_kept else 1)


if __name__ == "__main__":
    main()
