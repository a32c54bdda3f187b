"""Runs cases with this tree and with a release, in turn: the ratio of times, and the agreement."""

import argparse
import os
import time
from pathlib import Path

import numpy as np
from results import Array
from runs import BUILD, ROOT, build_target, release_tree, run_case

COLUMNS = ["area", "volume", "taylor_deformation", "reduced_volume"]
COLUMNS += [f"centroid_{k}" for k in "xyz"] + [f"moment_{k}" for k in ("xx", "yy", "zz", "xy")]

REFERENCES = sorted((ROOT / "examples/cases/reference").glob("*.toml"))
CASES = {path.stem: [f"reference/{path.stem}"] for path in REFERENCES} | {
    "coarse": ["reference/skalak_shear", "numerics.resolution=12"],
    "paper": ["reference/ellipsoid_shear", "numerics.scheme=paper", "numerics.resolution=16"],
    "stiff": ["paper/shear_1_c100"],
    "wall": ["wall_lift", "end_time=2", "numerics.resolution=16"],
    "cloud": ["cloud", "end_time=0.25", "output_interval=0.25", "numerics.resolution=10"],
}


def build_release(commit: str) -> Path:
    """Returns its build folder."""
    return build_target(release_tree(commit), "pouflow-run")


def timed(case: list[str], build: Path) -> tuple[float, Array]:
    start = time.perf_counter()
    rows = run_case(*case, build=build)
    return time.perf_counter() - start, np.array(rows[COLUMNS].tolist())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--release", default="a366c3b", help="the commit to compare with")
    parser.add_argument("--rounds", type=int, default=3, help="each time is the best of these")
    parser.add_argument("--accuracy", help="run the reference cases under it, with the estimate")
    arguments = parser.parse_args()
    release = build_release(arguments.release)
    os.environ["OMP_NUM_THREADS"] = "1"
    ratios = []
    for name in arguments.cases:
        if arguments.accuracy and not (ROOT / f"examples/cases/reference/{name}.toml").exists():
            continue
        if not (ROOT / f"build/{arguments.release}/examples/cases/{CASES[name][0]}.toml").exists():
            print(f"{name}: the release does not have it")
            continue
        rounds = range(max(1, arguments.rounds))
        case = CASES[name]
        if not arguments.accuracy and len(case) == 1:
            case = [*case, "numerics.tolerance=1e-6"]  # the releases' defaults differ
        if arguments.accuracy:
            case = [
                *case,
                f"numerics.accuracy={arguments.accuracy}",
                "numerics.estimate_error=true",
            ]
        runs = [(timed(case, release), timed(case, BUILD)) for _ in rounds]
        before, now = (min(pair[k][0] for pair in runs) for k in (0, 1))
        (_, expected), (_, values) = runs[0]
        change = np.max(np.abs(values - expected) / np.maximum(1, np.abs(expected)))
        print(f"{name}: {now:.2f} s, {now / before:.2f} times; differs by {change:.0e}", flush=True)
        ratios.append(now / before)
    if ratios:
        geometric = np.exp(np.mean(np.log(ratios)))
        print(f"mean ratio of times: {np.mean(ratios):.2f}; geometric mean {geometric:.2f}")


if __name__ == "__main__":
    main()
