"""Compares runs with digitised data from the literature, which pouflow does not ship.

FOLDER holds lac_fig4b.csv, mills_2004.csv, suresh_2005.csv and neo_hookean_shear/*.csv.
"""

import argparse
import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from runs import ROOT, run_case


def neo_hookean(folder: Path) -> None:
    for path in sorted((folder / "neo_hookean_shear").glob("*.csv")):
        curve = np.loadtxt(path, delimiter=",")
        end, published = curve[np.argmax(curve[:, 0])]
        ca = 3 * float(re.findall(r"0\.\d+", path.name)[0])  # they use E = 3 Gs
        settings = [f"end_time={end}", f"capsule.shear_modulus={1 / ca}", "numerics.resolution=24"]
        ours = run_case("reference/neo_hookean_shear", *settings)["taylor_deformation"][-1]
        print(
            f"{path.stem}: ends at {published:.3f}; ours {ours:.3f}, off by {ours - published:+.3f}"
        )


def pair(folder: Path) -> None:
    curve = np.loadtxt(folder / "lac_fig4b.csv", delimiter=",")
    curve = curve[np.argsort(curve[:, 0])]
    rows = run_case("lac_pair", "output_interval=0.1")
    x, y = ((rows[c][0::2] - rows[c][1::2]) / 2 for c in ("centroid_x", "centroid_y"))
    print(
        f"Lac's pair: peak {curve[:, 1].max():.3f}, final {curve[-1, 1]:.3f} at {curve[-1, 0]:.1f}"
    )
    print(
        f"ours: peak {y.max():.3f}, final {np.interp(curve[-1, 0], x, y):.3f}; ran to {x[-1]:.1f}"
    )


def stretched(piconewtons: float) -> tuple[float, float]:
    """The axial and the transverse diameter at rest, in micrometres."""
    pulls = [
        f"capsule.patch.{i}.force=[{s * piconewtons}e-12, 0, 0]" for i, s in enumerate((1, -1))
    ]
    # Viscosities only delay the equilibrium.
    thin = ["capsule.membrane_shear_viscosity=0", "capsule.viscosity_ratio=1"]
    end = run_case("tweezers", "end_time=0.02", "output_interval=0.02", *thin, *pulls)[-1]
    return 1e6 * end["extent_x"], 1e6 * end["extent_y"]


def print_recovery() -> None:
    """Fits the decay of Hochmuth, Worthy and Evans (1979) to the length over the width."""
    rows = run_case("tweezers")
    rows = rows[rows["time"] >= 0.5 - 1e-9]
    ratio = rows["extent_x"] / rows["extent_y"]
    decay = (ratio - 1) / (ratio + 1)
    seen = decay > 0.1 * decay[0]
    slope = np.polyfit(rows["time"][seen], np.log(decay[seen]), 1)[0]
    print(f"recovery from a ratio of {ratio[0]:.2f}: time constant {-1 / slope:.3f} s")


def tweezers(folder: Path) -> None:
    print_recovery()
    sources = {"mills_2004": "Mills et al. (2004)", "suresh_2005": "Suresh et al. (2005)"}
    data = np.array([np.loadtxt(folder / f"{s}.csv", delimiter=",", skiprows=1) for s in sources])
    forces = data[:, :, 0].mean(0)
    axial, transverse = np.array([stretched(force) for force in forces]).T
    for name, ours, column in (("axial", axial, 2), ("transverse", transverse, 1)):
        low, high = data[:, :, column].min(0), data[:, :, column].max(0)
        outside = ours - np.clip(ours, low, high)
        print(f"{name}: outside the two experiments by", *(f"{d:+.2f}" for d in outside))
        print(f"  which differ by up to {np.max(high - low):.2f}; all in micrometres")

    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.subplots()
    for label, points, marker in zip(sources.values(), data, "os", strict=True):
        diameters = points[:, 1:].T.ravel()
        axes.plot(np.tile(points[:, 0], 2), diameters, marker, mfc="none", label=label)
    axes.plot(forces, axial, "k.-", label="pouflow, axial")
    axes.plot(forces, transverse, "k.--", label="pouflow, transverse")
    axes.set(xlabel="force (pN)", ylabel="diameter (µm)")
    axes.grid(alpha=0.3)
    axes.legend()
    picture = ROOT / "docs/images/tweezers_curves.png"
    figure.savefig(picture, dpi=100)
    print(f"wrote {picture}")


def main() -> None:
    comparisons = {f.__name__: f for f in (neo_hookean, pair, tweezers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("comparison", choices=comparisons)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    comparisons[arguments.comparison](arguments.folder)


if __name__ == "__main__":
    main()
