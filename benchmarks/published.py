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
        settings = [f"end_time={end}", f"capsule.shear_modulus={1 / ca}"]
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


def tweezers(folder: Path) -> None:
    forces = [0, 25, 68, 110, 170]
    ends = []
    for force in forces:
        pulls = [f"capsule.patch.{i}.force=[{f}, 0, 0]" for i, f in enumerate((force, -force))]
        ends.append(run_case("tweezers", "end_time=3", "output_interval=3", *pulls)[-1])
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.subplots()
    sources = {"mills_2004": "Mills et al. (2004)", "suresh_2005": "Suresh et al. (2005)"}
    for (name, label), marker in zip(sources.items(), "os", strict=True):
        data = np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1)
        axes.plot(np.tile(data[:, 0], 2), data[:, 1:].T.ravel(), marker, mfc="none", label=label)
    axes.plot(forces, [end["extent_x"] for end in ends], "k.-", label="pouflow, axial")
    axes.plot(forces, [end["extent_y"] for end in ends], "k.--", label="pouflow, transverse")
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
