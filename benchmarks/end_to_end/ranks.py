"""Runs the start of a cloud on 1, 2 and 4 ranks of one thread: speed and agreement."""

import argparse
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from results import Array
from runs import run_case

COLUMNS = ["area", "centroid_x", "centroid_y", "velocity_x", "velocity_y", "moment_xy"]


def timed_cloud(count: int, is_periodic: bool, ranks: int) -> tuple[float, Array]:
    """The cloud of the examples, with any number of capsules at the same density; or with
    a volume fraction of 0.2 in a periodic cube."""
    side = (count * 4 * np.pi / 3 / 0.2) ** (1 / 3)
    corner = np.full(3, side / 2) if is_periodic else np.array([8, 4, 8]) * (count / 100) ** (1 / 3)
    cloud = {"count": count, "low": (-corner).tolist(), "high": corner.tolist()}
    settings = [f"capsule.cloud.{key}={value}" for key, value in cloud.items()]
    settings += [f"end_time={200 / count}", "output_interval=1", "numerics.resolution=12"]
    settings += ["numerics.accuracy=1e-4", "numerics.tolerance=1e-4", "numerics.fmm_tolerance=1e-6"]
    if is_periodic:
        settings += ["domain.type=periodic", f"domain.size={[side] * 3}"]
    launch = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none"]
    launch += ["-n", str(ranks)]
    start = time.perf_counter()
    rows = run_case("cloud", *settings, launch=launch)
    seconds = time.perf_counter() - start
    if is_periodic:  # every rank packs all the capsules, which is no part of an evaluation
        start = time.perf_counter()
        run_case("cloud", *settings, "end_time=1e-6", launch=launch)
        seconds -= time.perf_counter() - start
    return seconds, np.array(rows[COLUMNS].tolist())


def side_by_side(run: Callable[[int], tuple[float, Array]]) -> float:
    """Times two independent runs at once: cores that share a cache or clock slow each other."""
    with ThreadPoolExecutor() as pool:
        return max(seconds for seconds, _ in pool.map(run, (1, 1)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("capsules", type=int, nargs="?", default=100)
    parser.add_argument("--rounds", type=int, default=5, help="the speedup is their median")
    parser.add_argument("--periodic", action="store_true")
    arguments = parser.parse_args()
    run = partial(timed_cloud, arguments.capsules, arguments.periodic)
    os.environ["OMP_NUM_THREADS"] = "1"
    speedups = []
    for _ in range(max(1, arguments.rounds)):
        alone, expected = run(1)
        shared, on_two = run(2)
        speedups.append(alone / shared)
        print(f"1 rank {alone:.1f} s, 2 ranks {shared:.1f} s: {speedups[-1]:.2f}", flush=True)
    print(f"median speedup: {np.median(speedups):.2f}")
    print(f"that of two separate runs at once: {2 * alone / side_by_side(run):.2f}")
    for ranks, values in ((2, on_two), (4, run(4)[1])):
        change = np.max(np.abs(values - expected) / np.maximum(1, np.abs(expected)))
        print(f"{ranks} ranks differ from one by {change:.0e}")


if __name__ == "__main__":
    main()
