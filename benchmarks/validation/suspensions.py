"""Dense red cells in a sheared box, their viscosity against the least gap, and blood in tubes.

The runs are kept in FOLDER and resume there, since they are long.
"""

import argparse
import re
import subprocess
import time
import tomllib
from pathlib import Path

import numpy as np
from results import Array, read_diagnostics, read_means
from runs import BUILD, ROOT

CELL_RADIUS = 2.82e-6  # of a sphere of a healthy red cell's volume
PRESET_VISCOSITY = 3.5e-7  # of its membrane, which the cases of blood leave out


def case_file(name: str) -> Path:
    return ROOT / f"examples/cases/{name}.toml"


def run(name: str, folder: Path, *settings: str) -> int:
    """Returns the evaluations of the whole run."""
    command = [str(BUILD / "pouflow-run"), str(case_file(name)), "--resume", "-o", str(folder)]
    start = time.perf_counter()
    printed = subprocess.check_output([*command, *(f"--set={s}" for s in settings)], text=True)
    print(f"{folder.name}: {time.perf_counter() - start:.0f} s now", flush=True)
    return int(re.findall(r"(\d+) evaluations", printed)[-1])


def drift(rows: Array, column: str) -> float:
    values = rows[column].reshape(-1, int(rows["capsule"].max()) + 1)
    return float(np.abs(values / values[0] - 1).max())


def health(folder: Path) -> str:
    rows = read_diagnostics(folder)
    gaps = rows["gap"] / CELL_RADIUS
    return (
        f"{rows['capsule'].max() + 1:g} cells, gap {gaps.min():.3f} radii at least and "
        f"{np.median(gaps):.3f} typically, volume {drift(rows, 'volume'):.1e}, "
        f"area {drift(rows, 'area'):.1e}"
    )


def mean(folder: Path, quantity: str) -> str:
    value, error = read_means(folder)[quantity]
    return f"{quantity} {value:.4g} +- {error:.1g}"


def cube(side: float) -> str:
    return f"domain.size={[side] * 3}"


def dense(root: Path) -> None:
    evaluations = []
    for fraction, side in ((0.4, 19.6e-6), (0.1, 31.1e-6)):
        folder = root / f"box_{fraction}"
        settings = [cube(side), f"capsule.cloud.volume_fraction={fraction}"]
        evaluations.append(run("sheared_suspension", folder, *settings))
        print(f"  {health(folder)}, {evaluations[-1]} evaluations")
        print(f"  {mean(folder, 'relative_viscosity')}")
    print(f"evaluations at 40 % over those at 10 %: {evaluations[0] / evaluations[1]:.2f}")


def gaps(root: Path) -> None:
    for m, radii in ((12, 0.1), (12, 0.2), (16, 0.05), (16, 0.1), (16, 0.2)):
        folder = root / f"range_{radii}_m{m}"
        settings = [cube(12.35e-6), "end_time=0.25", "average_from=0.05", "vtk_every=0"]
        settings += ["capsule.membrane_shear_viscosity=0", f"numerics.resolution={m}"]
        settings.append(f"numerics.repulsion_range={radii * CELL_RADIUS}")
        evaluations = run("sheared_suspension", folder, *settings)
        print(f"  {health(folder)}, {evaluations} evaluations")
        print(f"  {mean(folder, 'relative_viscosity')}")


def pries(diameter: float, haematocrit: float) -> tuple[float, float]:
    """The relative apparent viscosity and the tube haematocrit of human blood at a discharge
    haematocrit, for a diameter in micrometres (Pries, Neuhaus and Gaehtgens, 1992)."""
    at_45 = 220 * np.exp(-1.3 * diameter) + 3.2 - 2.44 * np.exp(-0.06 * diameter**0.645)
    q = 1 / (1 + 1e-11 * diameter**12)
    c = (0.8 + np.exp(-0.075 * diameter)) * (q - 1) + q
    fahraeus = 1 + 1.7 * np.exp(-0.35 * diameter) - 0.6 * np.exp(-0.01 * diameter)
    return (
        1 + (at_45 - 1) * ((1 - haematocrit) ** c - 1) / (0.55**c - 1),
        haematocrit * (haematocrit + (1 - haematocrit) * fahraeus),
    )


def blood(root: Path, part: str) -> None:
    folder = root / part
    name = part.removesuffix("_viscous")
    if part == name:
        run(name, folder)
    else:  # its solves are slower, so it runs for 12 or 6 diameters
        end = {"blood_10um": 0.2, "blood_20um": 0.1}[name]
        run(name, folder, f"capsule.membrane_shear_viscosity={PRESET_VISCOSITY}", f"end_time={end}")
    means = read_means(folder)
    diameter = 2e6 * tomllib.loads(case_file(name).read_text())["domain"]["radius"]
    viscosity, in_tube = pries(diameter, means["discharge_haematocrit"][0])
    print(f"  {health(folder)}")
    for quantity in ("discharge_haematocrit", "tube_haematocrit", "cell_free_layer"):
        print(f"  {mean(folder, quantity)}")
    print(
        f"  {mean(folder, 'relative_viscosity')}; Pries has {viscosity:.3f},",
        f"{means['relative_viscosity'][0] / viscosity - 1:+.1%}, and {in_tube:.3f} in the tube",
    )


def main() -> None:
    parts = [
        "dense",
        "gaps",
        "blood_10um",
        "blood_20um",
        "blood_10um_viscous",
        "blood_20um_viscous",
    ]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=parts, action="append")
    arguments = parser.parse_args()
    for part in arguments.only or parts:
        if part.startswith("blood"):
            blood(arguments.folder, part)
        else:
            {"dense": dense, "gaps": gaps}[part](arguments.folder)


if __name__ == "__main__":
    main()
