"""Times whole runs on two threads against one, while another program keeps a core busy."""

import os
import subprocess
import sys
import time

import numpy as np
from runs import run_case

CASES = {
    "skalak_shear, m = 12": ("reference/skalak_shear", "numerics.resolution=12"),
    "skalak_shear": ("reference/skalak_shear", "end_time=4"),
    "viscous_interior": ("reference/viscous_interior", "end_time=1"),
    "cloud": ("cloud", "end_time=0.1"),
}


def seconds(threads: int, case: tuple[str, str]) -> float:
    os.environ["OMP_NUM_THREADS"] = str(threads)
    start = time.perf_counter()
    run_case(*case)
    return time.perf_counter() - start


def report(situation: str) -> None:
    for name, case in CASES.items():
        ratios = [seconds(2, case) / seconds(1, case) for _ in range(3)]
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        print(f"{situation}, {name}: {np.median(ratios):.2f} ({spread})", flush=True)


def main() -> None:
    cores = sorted(os.sched_getaffinity(0))[:2]
    os.sched_setaffinity(0, cores)
    print("the time on two threads over that on one")
    report("both cores free")
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as other:
        try:
            os.sched_setaffinity(other.pid, cores[:1])
            report("one core busy")
        finally:
            other.kill()


if __name__ == "__main__":
    main()
