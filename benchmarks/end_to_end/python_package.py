"""Measures the Python package. `mills` takes the folder that holds mills_2004.csv."""

import argparse
import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pouflow as pf
from runs import BUILD, ROOT

CASES = ROOT / "examples/cases"
REFERENCE = ROOT / "tests/data/reference"
SHEAR = pf.Fluid(pf.Shear(1))

# The work of reference/skalak_shear.toml, up to the time in its second argument.
SCRIPT = """\
import sys
import numpy as np
import pouflow as pf
simulation = pf.Simulation(pf.Capsule(law=pf.Skalak(shear_modulus=1, c=1)), pf.Fluid(pf.Shear(1)))
rows = simulation.record(np.arange(0, float(sys.argv[2]) + 0.1, 0.5))
ref = np.genfromtxt(sys.argv[1], delimiter=",", names=True, skip_header=2)
ref, rows = ref[ref["time"] <= simulation.time], rows[np.isin(rows["time"], ref["time"])]
error = np.max([abs(rows[n] - ref[n]) / np.fmax(1, abs(ref[n])) for n in ref.dtype.names[:-1]])
print(f"{pf.instruction_set()}, error {error:.1e}")
"""


def median_seconds(commands: Sequence[list[str]], folder: str) -> list[float]:
    """The median time of each command as a whole process. The commands run in turn."""
    seconds = np.zeros((7, len(commands)))
    for turn, k in np.ndindex(seconds.shape):
        start = time.perf_counter()
        subprocess.run(commands[k], cwd=folder, check=True, capture_output=True)
        seconds[turn, k] = time.perf_counter() - start
    return [float(s) for s in np.median(seconds, axis=0)]


def install(source: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        python, start = f"{folder}/bin/python", time.perf_counter()
        pip = [python, "-m", "pip", "install", "-q", "--disable-pip-version-check", source]
        subprocess.run(pip, cwd=folder, check=True)
        print(f"installed {source} in {time.perf_counter() - start:.0f} s", flush=True)
        script = [python, "-W", "ignore", "-c", SCRIPT, str(REFERENCE / "skalak_shear.csv")]
        subprocess.run([*script, "10"], cwd=folder, check=True)
        without_avx = ["qemu-x86_64", "-U", "OPENBLAS_CORETYPE", "-cpu", "Nehalem"]
        subprocess.run([*without_avx, *script, "1"], cwd=folder, check=True)
        flags = [str(CASES / "reference/skalak_shear.toml"), "-o", "out", "--overwrite"]
        runner = [str(BUILD / "pouflow-run"), *flags]
        command = [f"{folder}/bin/pouflow", "run", *flags]
        commands = [runner, [*runner, "--set=vtk_every=0"], command, [*script, "10"]]
        whole, tables, own_command, own_script = median_seconds(commands, folder)
        print(
            f"pouflow-run takes {whole:.2f} s, pouflow run {own_command / whole:.2f} times that,",
            f"and the script {own_script / whole:.2f};",
            f"or {own_script / tables:.2f} times pouflow-run without VTK files",
        )


def wheel() -> None:
    install(str(next((ROOT / "build/wheel").glob("*.whl"))))


def git() -> None:
    install(f"git+{ROOT.resolve().as_uri()}")


def interrupt() -> None:
    """Times the answer to Ctrl-C at seeded moments of the set-up, the steps and the diagnostics."""
    cloud = {"count": 1000, "low": [-20] * 3, "high": [20] * 3}
    cases = {
        name: pf.Case.read(CASES / f"{name}.toml")
        for name in ("red_cell_tumbling", "red_cell_constriction", "blood_20um")
    }
    cases["1,000 capsules"] = pf.Case.read(CASES / "cloud.toml").replace(cloud=cloud)
    channel = pf.Case.read(CASES / "square_channel.toml")
    cases["a channel at 1e-5"] = channel.replace({"numerics.accuracy": 1e-5})
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    for name, case in cases.items():
        delays = []
        for moment in np.random.default_rng(1).uniform(0, 6, 10):
            due = time.perf_counter() + moment
            signal.setitimer(signal.ITIMER_REAL, moment)
            try:
                pf.Simulation(case).record(np.linspace(0, 10, 200) * case.to_dict()["end_time"])
            except KeyboardInterrupt:
                delays.append(time.perf_counter() - due)
        print(f"{name}: answered within {max(delays):.2f} s, {len(delays)} times", flush=True)


def memory() -> None:
    for block in range(6):
        for _ in range(200):
            simulation = pf.Simulation(pf.Capsule(), SHEAR, pf.Numerics(accuracy=1e-3))
            simulation.record([0.2])
            simulation.surface()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"peak after {200 * (block + 1)} simulations: {peak:.1f} MiB", flush=True)


def viscous_interior(values: object, guess: Sequence[float], noise: float | None) -> pf.Fit:
    measured = pf.DeformationInTime([1, 2, 4, 6], np.asarray(values), uncertainty=noise)
    names = "shear_modulus", "viscosity_ratio"
    return pf.fit(
        CASES / "reference/viscous_interior.toml", dict(zip(names, guess, strict=True)), measured
    )


def reference_deformations() -> pf.DeformationInTime:
    return pf.DeformationInTime.read(REFERENCE / "viscous_interior.csv")


def recovery() -> None:
    for guess in [(g, 5 * ratio) for g in (3, 1 / 3) for ratio in (3, 1 / 3)]:
        start = time.perf_counter()
        found = viscous_interior(reference_deformations().taylor_deformation, guess, None)
        print(
            f"from {np.round(guess, 2)}: {found.values} in {found.runs} runs,",
            f"{time.perf_counter() - start:.1f} s",
        )


def coverage() -> None:
    exact, truth = np.asarray(reference_deformations().taylor_deformation), np.array([1, 5])
    for noise in (0.003, None):
        chance, pulls, in_interval = np.random.default_rng(1), [], []
        for _ in range(200):
            found = viscous_interior(exact + chance.normal(0, 0.003, 4), (1.5, 3), noise)
            pulls.append(
                (list(found.values.values()) - truth) / list(found.standard_errors.values())
            )
            low, high = np.transpose([found.interval(name) for name in found.values])
            in_interval.append((low < truth) & (truth < high))
        expected = 0.954 if noise else 0.816  # the second is Student's, for two degrees of freedom
        print(
            f"uncertainty {noise}: within two errors {np.mean(np.abs(pulls) < 2, axis=0)},",
            f"where {expected} is due; within the interval of 95 % {np.mean(in_interval, axis=0)}",
            flush=True,
        )


def sweep() -> None:
    case = pf.Case.read(CASES / "shear.toml").replace({"numerics.accuracy": 1e-4}, vtk_every=0)
    values = {"shear_modulus": [1, 1.5, 2, 3], "viscosity_ratio": [5, 3, 1.5, 1]}
    cores = sorted(os.sched_getaffinity(0))
    seconds = np.zeros((5, 2))
    for turn, k in np.ndindex(seconds.shape):
        os.sched_setaffinity(0, cores[: k + 1])
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            pf.sweep(case, values, folder, workers=k + 1, progress=False)
            seconds[turn, k] = time.perf_counter() - start
    one, two = np.median(seconds, axis=0)
    print(f"16 cases: {one:.1f} s on one core, {two:.1f} s on two; {one / two:.2f} times faster")


def mills(folder: Path) -> None:
    path = folder / "mills_2004.csv"
    diameters = pf.TweezersDiameters.read(path, force_unit=1e-12, length_unit=1e-6)
    cell = pf.Case(pf.healthy_red_cell(1e-3), pf.Fluid(viscosity=1e-3))
    start = time.perf_counter()
    found = pf.fit(cell, {"shear_modulus": 10e-6}, diameters)
    print(found, f"in {time.perf_counter() - start:.0f} s")
    figure = found.plot(file := ROOT / "docs/images/mills_fit.png")
    axes = figure.axes[0]
    axes.set(xlabel="force (pN)", ylabel="diameter (µm)", title="data of Mills et al. (2004)")
    for axis, unit in ((axes.xaxis, 1e-12), (axes.yaxis, 1e-6)):
        axis.set_major_formatter(partial(lambda x, _, unit: f"{x / unit:g}", unit=unit))
    figure.savefig(file, dpi=100)


def picture() -> None:
    simulation = pf.Simulation(pf.Capsule(bending_modulus=0.01), SHEAR, pf.Numerics(accuracy=1e-3))
    simulation.advance_to(2)
    simulation.plot(ROOT / "docs/images/python_capsule.png")


def main() -> None:
    figures = wheel, git, interrupt, memory, recovery, coverage, sweep, picture
    plain = {f.__name__: f for f in figures}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=[*plain, "mills"])
    parser.add_argument("folder", type=Path, nargs="?", default=Path())
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pf.SimulationWarning)
    warnings.filterwarnings("ignore", "a run with the best values warns")
    plain.get(arguments.figure, partial(mills, arguments.folder))()


if __name__ == "__main__":
    main()
