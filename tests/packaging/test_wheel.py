"""The installed wheel, and how its build finds what it needs."""

import importlib.metadata
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nanobind
import pouflow as pf
import pytest
from conftest import ROOT
from pouflow import _loader

WHEEL = importlib.metadata.distribution("pouflow")


@pytest.mark.skipif(sys.platform != "linux", reason="manylinux is for Linux")
def test_it_is_a_manylinux_wheel_with_the_licence_of_each_library_in_it():
    tags = re.findall(r"^Tag: (.*)", WHEEL.read_text("WHEEL"), re.M)
    abi = "cp312-abi3" if sys.version_info >= (3, 12) else "cp311-cp311"
    assert tags and all(tag.startswith(f"{abi}-manylinux_") for tag in tags)
    bundled = {re.split("[-.]", f.name)[0] for f in WHEEL.files if f.parts[0] == "pouflow.libs"}
    licences = {f.stem for f in WHEEL.files if "licenses" in f.parts}
    assert bundled and bundled | {"LICENSE", "eigen", "xsimd", "nanobind"} <= licences


def test_the_build_takes_its_own_libraries_and_says_that_it_has_no_openmp(tmp_path):
    other = tmp_path / "other"
    for name in ("include/eigen3/Eigen/Core", "include/xsimd/xsimd.hpp", "assimpConfig.cmake"):
        (other / name).parent.mkdir(parents=True, exist_ok=True)
        (other / name).touch()
    done = subprocess.run(
        ["cmake", "-S", ROOT / "python", "-B", tmp_path / "build", "-G", "Ninja"]
        + [f"-DPython_EXECUTABLE={sys.executable}", f"-Dnanobind_DIR={nanobind.cmake_dir()}"]
        + [f"-DCMAKE_PREFIX_PATH={other}", "-DCMAKE_DISABLE_FIND_PACKAGE_OpenMP=ON"],
        env=os.environ | {"CMAKE_PREFIX_PATH": str(other)},
        capture_output=True,
        text=True,
        check=True,
    )
    folders = re.search("Eigen is in (.*), xsimd in (.*), and Assimp in (.*)", done.stdout).groups()
    assert all(Path(folder).is_relative_to(sys.prefix) for folder in folders)
    assert "OpenMP was not found" in done.stderr


def test_a_module_without_openmp_warns_when_it_loads(monkeypatch):
    core = _loader.load()
    assert core.has_openmp
    monkeypatch.setattr(core, "has_openmp", False)
    with pytest.warns(RuntimeWarning, match="without OpenMP"):
        _loader.load.__wrapped__()


def test_the_cuda_backend_runs_or_says_why_not():
    def moment(backend):
        numerics = pf.Numerics(resolution=8, backend=backend)
        simulation = pf.Simulation(pf.Capsule(), pf.Fluid(flow=pf.Shear(1)), numerics)
        simulation.advance_to(0.1)
        return simulation.measures().moments[0, 1]

    try:
        on_gpu = moment("cuda")
    except pf.InputError as error:
        # The first comes from the CUDA library, and so shows that it loads.
        assert ("no CUDA device" if shutil.which("nvcc") else "no cuda backend") in str(error)
    else:
        assert on_gpu == pytest.approx(moment("cpu"), abs=1e-5)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_run_on_the_cpu_needs_no_library_of_cuda():
    code = (
        "import pouflow as pf; pf.Simulation(pf.Capsule()); print(open('/proc/self/maps').read())"
    )
    maps = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "_core_" in maps.stdout and not re.search("libcuda|libcufft", maps.stdout)
