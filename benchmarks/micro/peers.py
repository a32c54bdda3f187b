"""Times our FMM against fmm3dpy on a million points on capsule surfaces, on one thread each."""

import os
import tempfile
import time

import numpy as np
from runs import validate


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = "1"
    import fmm3dpy  # after the number of threads is set

    with tempfile.NamedTemporaryFile() as file:
        our_time = float(validate("fast_sum", file.name))
        points, forces, ours = np.fromfile(file.name).reshape(3, -1, 3)
    sample = np.arange(0, len(points), 4999)
    exact = np.empty((len(sample), 3))
    for row, i in enumerate(sample):
        r = points - points[i]
        distance = np.linalg.norm(r, axis=1)
        distance[i] = np.inf
        exact[row] = (1 / distance) @ forces + ((forces * r).sum(1) / distance**3) @ r
    exact /= 8 * np.pi
    our_error = np.linalg.norm(ours[sample] - exact) / np.linalg.norm(exact)
    print(f"pouflow: {our_time:.1f} s, error {our_error:.1e}", flush=True)
    # From a loose request on, until its measured error meets the tolerance that ours was given.
    for eps in (1e-3, 1e-4, 1e-5, 1e-6):
        start = time.perf_counter()
        result = fmm3dpy.stfmm3d(eps=eps, sources=points.T, stoklet=forces.T, ifppreg=1)
        seconds = time.perf_counter() - start
        error = np.linalg.norm(result.pot.reshape(3, -1).T[sample] - exact) / np.linalg.norm(exact)
        print(f"fmm3dpy at {eps:g}: {seconds:.1f} s, error {error:.1e}", end=", ")
        print(f"{seconds / our_time:.1f} times ours", flush=True)
        if error <= 1e-6:
            break


if __name__ == "__main__":
    main()
