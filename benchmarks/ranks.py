"""Runs the start of a cloud on 1, 2 and 4 ranks of one thread: speed and agreement."""

import argparse
import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from results import Array
from runs import run_case

COLUMNS = ["area", "centroid_x", "centroid_y", "velocity_x", "velocity_y", "moment_xy"]


def timed_cloud(count: int, ranks: int) -> tuple[float, Array]:
    """The cloud of the examples, with any number of capsules at the same density."""
    corner = np.array([8, 4, 8]) * (count / 100) ** (1 / 3)
    cloud = {"count": count, "low": (-corner).tolist(), "high": corner.tolist()}
    settings = [f"capsule.cloud.{key}={value}" for key, value in cloud.items()]
    settings += [f"end_time={50 / count}", "numerics.resolution=12", "numerics.fmm_tolerance=1e-6"]
    launch = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none"]
    start = time.perf_counter()
    rows = run_case("cloud", *settings, launch=[*launch, "-n", str(ranks)])
    return time.perf_counter() - start, np.array(rows[COLUMNS].tolist())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("capsules", type=int, nargs="?", default=100)
    count = parser.parse_args().capsules
    os.environ["OMP_NUM_THREADS"] = "1"
    alone, expected = timed_cloud(count, 1)
    print(f"1 rank: {alone:.1f} s", flush=True)
    for ranks in (2, 4):
        seconds, values = timed_cloud(count, ranks)
        change = np.max(np.abs(values - expected) / np.maximum(1, np.abs(expected)))
        print(f"{ranks} ranks: {seconds:.1f} s, speedup {alone / seconds:.2f}", end=", ")
        print(f"difference {change:.0e}", flush=True)
    # Cores that share a cache or a clock slow each other down, whatever the program.
    with ThreadPoolExecutor() as pool:
        slower = max(seconds for seconds, _ in pool.map(timed_cloud, (count, count), (1, 1)))
    print(f"two separate runs at once: {slower:.1f} s, speedup {2 * alone / slower:.2f}")


if __name__ == "__main__":
    main()
