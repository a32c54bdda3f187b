"""Runs the start of the cloud on 1, 2 and 4 ranks of one thread: speed and agreement."""

import os
import time

import numpy as np
from runs import run_case

SETTINGS = ["end_time=0.5", "numerics.resolution=12", "numerics.fmm_tolerance=1e-6"]
COLUMNS = ["area", "centroid_x", "centroid_y", "velocity_x", "velocity_y", "moment_xy"]


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = "1"
    times, values = [], []
    for ranks in (1, 2, 4):
        launch = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", str(ranks)]
        start = time.perf_counter()
        rows = run_case("cloud", *SETTINGS, launch=launch)
        times.append(time.perf_counter() - start)
        values.append(np.array(rows[COLUMNS].tolist()))
        change = np.max(np.abs(values[-1] - values[0]) / np.maximum(1, np.abs(values[0])))
        speedup = times[0] / times[-1]
        print(f"{ranks} ranks: {times[-1]:.1f} s, speedup {speedup:.2f}, difference {change:.0e}")


if __name__ == "__main__":
    main()
