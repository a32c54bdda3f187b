"""`red_cell_shear` with a stiff area, against C = 10 in a release: the times to equal errors."""

import os
from pathlib import Path

import numpy as np
from against_release import build_release, timed
from results import Array
from runs import BUILD

CASE = ["reference/red_cell_shear", "output_interval=0.5"]
MODULI = ["100", "1000", "1e5", "inf"]


def distance(values: Array, expected: Array) -> float:
    return float(np.max(np.abs(values - expected) / np.maximum(1, np.abs(expected))))


def converged(c: str) -> Array:
    fine = ["numerics.resolution=32", "numerics.tolerance=2e-7"]
    return timed([*CASE, f"capsule.skalak_c={c}", *fine], BUILD)[1]


def cheapest(c: str, expected: Array, bound: float, build: Path) -> tuple[int, float, float]:
    """The least resolution that meets the bound, with its error and its time."""
    for m in range(14, 30, 2):
        case = [*CASE, f"capsule.skalak_c={c}", f"numerics.resolution={m}"]
        seconds, values = timed(case, build)
        if (error := distance(values, expected)) <= bound:
            return m, error, min(seconds, *(timed(case, build)[0] for _ in range(2)))
    raise SystemExit(f"C = {c} does not reach {bound}")


def main() -> None:
    release = build_release("3c08a86")
    expected = {c: converged(c) for c in ["10", *MODULI]}
    for c in MODULI[:-1]:
        gap = distance(expected[c], expected["inf"])
        print(f"C = {c} is {gap:.2e} from the inextensible result, or {gap * float(c):.2f} / C")
    os.environ["OMP_NUM_THREADS"] = "1"
    for bound in (1e-3, 1e-4):
        m, error, before = cheapest("10", expected["10"], bound, release)
        print(f"To {bound:.0e}, the release at C = 10: m = {m}, {error:.1e}, {before:.2f} s")
        for c in MODULI:
            m, error, seconds = cheapest(c, expected[c], bound, BUILD)
            print(f"  C = {c}: m = {m}, {error:.1e}, {seconds / before:.2f} times", flush=True)


if __name__ == "__main__":
    main()
