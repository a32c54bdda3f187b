"""Times the fit of large meshes against a whole run, and runs the meshes of cells in shear."""

import argparse
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from results import Array, read_diagnostics
from runs import BUILD, run_case

BENDING_MODULUS = 0.01  # in units of Gs a^2


def red_cell(p: Array) -> Array:
    s = 1 - p[:, 2] ** 2
    return np.column_stack([p[:, :2], p[:, 2] * (0.207 + 2.003 * s - 1.123 * s * s) / 2])


def cup(p: Array) -> Array:
    return np.column_stack([p[:, :2], 0.35 * p[:, 2] + 0.6 * (1 - p[:, 2] ** 2)])


def spiky_cell(p: Array) -> Array:
    return np.asarray(p * (1 + 0.3 * (p**24).sum(axis=1, keepdims=True)))


def write_large_mesh(path: Path, shape: Callable[[Array], Array]) -> None:
    """An OFF file of 100,000 triangles, on 200 rings of 250 points between two poles."""
    rings, around = 200, 250
    polar = np.pi * np.arange(1, rings + 1).repeat(around) / (rings + 1)
    azimuth = 2 * np.pi * np.arange(rings * around) / around
    x, y = np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth)
    points = np.vstack([np.column_stack([x, y, np.cos(polar)]), [[0, 0, 1], [0, 0, -1]]])
    north, south = np.full(around, rings * around), np.full(around, rings * around + 1)
    grid = np.vstack([north, np.arange(rings * around).reshape(rings, around), south])
    east = np.roll(grid, -1, axis=1)
    lower = np.stack([grid[:-2], grid[1:-1], east[1:-1]], axis=-1)
    upper = np.stack([grid[1:-1], east[2:], east[1:-1]], axis=-1)
    faces = np.vstack([lower, upper]).reshape(-1, 3)
    with path.open("w") as file:
        file.write(f"OFF\n{len(points)} {len(faces)} 0\n")
        np.savetxt(file, shape(points), "%.9g")
        np.savetxt(file, faces, "3 %d %d %d")


def run_mesh(mesh: Path, folder: Path, keys: str, *flags: str) -> str:
    """Runs a capsule in shear for 2 units of strain. Returns what the run printed."""
    case = folder / "case.toml"
    flow = "end_time = 2\nvtk_every = 0\n[flow]\ntype = 'shear'\nrate = 1\n"
    capsule = f"[[capsule]]\nshape = 'mesh'\nfile = '{mesh.resolve()}'\nshear_modulus = 2\n"
    case.write_text(flow + capsule + keys)
    return subprocess.check_output([str(BUILD / "pouflow-run"), str(case), *flags], text=True)


def time_large_meshes(folder: Path) -> None:
    start = time.perf_counter()
    run_case("reference/skalak_shear", "numerics.resolution=24")
    reference = time.perf_counter() - start
    print(f"skalak_shear, without its error estimate: {reference:.2f} s", flush=True)
    for shape in (red_cell, cup, spiky_cell):
        write_large_mesh(folder / "large.off", shape)
        start = time.perf_counter()
        run_mesh(folder / "large.off", folder, "", "--check")
        seconds = time.perf_counter() - start
        ratio = seconds / reference
        print(f"{shape.__name__}, 100,000 triangles: {seconds:.2f} s, or {ratio:.2f} of that")


def run_cell(mesh: Path, listed: float | None, folder: Path) -> None:
    """Runs a cell's mesh in shear at Ca = 0.5, scaled to the volume of the unit sphere."""
    radius = re.search(r"radius a = (\S+)", run_mesh(mesh, folder, "", "--check"))
    assert radius, "the run did not describe its capsule"
    keys = f"scale = {1 / float(radius[1])}\nbending_modulus = {2 * BENDING_MODULUS}\n"
    run_mesh(mesh, folder, keys, "-q", "--overwrite", "-o", str(folder / "out"))
    rows = read_diagnostics(folder / "out")
    energy = rows["bending_energy"][0] / (2 * BENDING_MODULUS)
    against = f" ({100 * (energy / listed - 1):+.2f} % from {listed})" if listed else ""
    print(
        f"{mesh.name}: bending energy {energy:.2f} kappa{against}; ran to strain "
        f"{rows['time'][-1]:g} with a spatial error of {rows['spatial_error'].max():.1e}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", nargs="*", metavar="FILE[=ENERGY]", help="with its known energy")
    cells = parser.parse_args().cells
    os.environ["OMP_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        time_large_meshes(Path(folder))
        for cell in cells:
            file, _, energy = cell.partition("=")
            run_cell(Path(file), float(energy) if energy else None, Path(folder))


if __name__ == "__main__":
    main()
