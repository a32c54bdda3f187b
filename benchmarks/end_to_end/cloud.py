"""Times the case `cloud` to an error of 1e-3 over two units of strain, against a release.

The error is that of each capsule's centroid and moments, relative for values above one. The release
takes its fastest resolution and tolerance that meet it; this tree takes `accuracy`. Each time is
the better of two.
"""

import argparse
import math
import os
import time
from pathlib import Path

import numpy as np
from against_release import build_release
from results import Array
from runs import BUILD, run_case

ERROR = 1e-3


def timed(build: Path, rounds: int, **numerics: float) -> tuple[float, Array]:
    settings = [f"numerics.{key}={value}" for key, value in numerics.items()]
    seconds = math.inf
    for _ in range(rounds):
        start = time.perf_counter()
        rows = run_case("cloud", "end_time=2", *settings, build=build)
        seconds = min(seconds, time.perf_counter() - start)
    columns = [name for name in rows.dtype.names or () if name.startswith(("centroid", "moment"))]
    return seconds, np.array(rows[columns].tolist())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default="3c08a86", help="the commit to compare with")
    release = build_release(parser.parse_args().release)
    _, exact = timed(BUILD, 1, resolution=18, tolerance=1e-5, accuracy=1e-5)
    os.environ["OMP_NUM_THREADS"] = "1"

    def seconds_to_error(name: str, build: Path, **numerics: float) -> float:
        seconds, values = timed(build, 2, **numerics)
        error = np.max(np.abs(values - exact) / np.maximum(1, np.abs(exact)))
        print(f"{name}, {numerics}: {seconds:.1f} s, error {error:.1e}", flush=True)
        return seconds if error <= ERROR else math.inf

    # This tree runs after each run of the release, so that both see the same machine.
    ratios = []
    for m, tolerances in [(10, (1e-3, 3e-4, 1e-4)), (11, (1e-3, 3e-4)), (12, (1e-3, 3e-4))]:
        for tolerance in tolerances:
            settings = {"resolution": m, "tolerance": tolerance, "fmm_tolerance": ERROR}
            before = seconds_to_error("release", release, **settings)
            if math.isfinite(before):
                ratios.append(before / seconds_to_error("this tree", BUILD, accuracy=ERROR))
                break
        if len(ratios) == 2:
            break
    print(f"faster by {min(ratios, default=math.nan):.1f}")


if __name__ == "__main__":
    main()
