"""The red cell in a capillary and in a constriction, at its accuracy and at a ten times finer one.

The runs are kept in FOLDER and resume there, since the fine ones are long.
"""

import argparse
import subprocess
import tomllib
from pathlib import Path

import numpy as np
from pouflow import Results
from results import Array, read_diagnostics, read_flow
from runs import BUILD, ROOT

CASES = ["red_cell_capillary", "red_cell_constriction"]


def run(case: Path, accuracy: float, folder: Path) -> tuple[Array, Array]:
    settings = [f"--set=numerics.accuracy={accuracy}", "--set=numerics.estimate_error=false"]
    command = [str(BUILD / "pouflow-run"), str(case), "-q", "--resume", "-o", str(folder)]
    subprocess.run([*command, *settings], check=True)
    return read_diagnostics(folder), read_flow(folder)["extra_pressure_drop"]


def drift(values: Array) -> float:
    return float(np.abs(values / values[0] - 1).max())


def change(coarse: Array, fine: Array) -> str:
    """The relative difference of two runs: in their means, and at the worst output."""
    worst = np.abs(coarse / fine - 1).max()
    return f"{abs(coarse.mean() / fine.mean() - 1):.2%} in the mean, {worst:.2%} at most"


def compare(name: str, folder: Path) -> None:
    case = ROOT / f"examples/cases/{name}.toml"
    settings = tomllib.loads(case.read_text())
    runs = []
    for accuracy in (settings["numerics"]["accuracy"], settings["numerics"]["accuracy"] / 10):
        results = folder / f"{name}_{accuracy:g}"
        rows, drops = run(case, accuracy, results)
        runs.append((rows["velocity_x"], drops))
        print(
            f"{name}, accuracy {accuracy:g}: m up to {rows['resolution'].max():g},",
            f"to x = {rows['centroid_x'][-1]:.3g}, area {drift(rows['area']):.0e},",
            f"volume {drift(rows['volume']):.0e}, least gap {rows['gap'].min():.2g},",
            f"repelled for {rows['repulsion_time'][-1]:.2g},",
            f"transit time {Results(results)._transit_time()}",
            flush=True,
        )
    for k, label in enumerate(["speed", "pressure drop"]):
        print(f"  the {label} changes by {change(runs[0][k], runs[1][k])}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=CASES)
    arguments = parser.parse_args()
    for each in arguments.names:
        compare(each, arguments.folder)
