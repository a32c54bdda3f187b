"""How far each example case is from the same case on a finer grid. Usage: examples [NAME...]"""

import sys
import time
import tomllib

import numpy as np
from results import Array
from runs import ROOT, run_case

CASES = ROOT / "examples/cases"
# Each measure, with its power of length.
POWERS = {"area": 2, "volume": 3, "taylor_deformation": 0, "centroid": 1, "extent": 1, "moment": 5}


def distance(rows: Array, finer: Array) -> float:
    """The largest difference at any time: in radii, and relative for values above one."""
    radius = np.cbrt(3 * finer["volume"] / (4 * np.pi))
    errors = [
        np.abs(rows[column] - finer[column]) / np.maximum(radius**power, np.abs(finer[column]))
        for measure, power in POWERS.items()
        for column in finer.dtype.names or ()
        if column.startswith(measure)
    ]
    return float(np.max(errors))


def main() -> None:
    everything = sorted(str(p.relative_to(CASES).with_suffix("")) for p in CASES.rglob("*.toml"))
    # The reference cases have an independent solver to answer to, and dense ones are chaotic.
    others = ("reference/", "blood_", "sheared_suspension")
    for name in sys.argv[1:] or [name for name in everything if not name.startswith(others)]:
        case = tomllib.loads((CASES / f"{name}.toml").read_text())
        keep_grid = ["vtk_every=1000"] if "fluid_grid" in case else []
        start = time.perf_counter()
        rows = run_case(name, *keep_grid)
        seconds = time.perf_counter() - start
        m = int(rows["resolution"].max())
        finer = [f"numerics.resolution={m + 8}"]
        if accuracy := case.get("numerics", {}).get("accuracy"):
            finer.append(f"numerics.accuracy={accuracy / 20}")
        error = distance(rows, run_case(name, *keep_grid, *finer))
        print(
            f"{name}: m = {m} takes {seconds:.0f} s, and is {error:.1e} from m = {m + 8}",
            flush=True,
        )


if __name__ == "__main__":
    main()
