import hashlib
import json
import math
import os
import platform
import re
import shutil
import subprocess

import pytest
from conftest import BUILD, ROOT


def call(*command, cwd=None, env=None, fails=False):
    environment = os.environ | (env or {})
    done = subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=environment)
    assert (done.returncode != 0) == fails, done.stdout + done.stderr
    return " ".join((done.stdout + done.stderr).split()) if fails else done.stdout


def commands_in(build):
    """The compile command of each source."""
    entries = json.loads((build / "compile_commands.json").read_text())
    return {entry["file"].rsplit("/")[-1]: entry["command"] for entry in entries}


@pytest.fixture
def prefix(tmp_path):
    call("cmake", "--install", BUILD, "--prefix", tmp_path / "prefix")
    return tmp_path / "prefix"


def configure(folder, *definitions):
    """Returns the build folder and the compile command of each source."""
    source, build = folder / "consumer", folder / "build"
    shutil.copytree(ROOT / "tests/packaging/consumer", source)
    program = re.search(r"```cpp\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    (source / "main.cpp").write_text(program)
    export = "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"
    call("cmake", "-S", source, "-B", build, "-G", "Ninja", export, *definitions)
    return build, commands_in(build)


def test_the_readme_program_runs_from_an_installed_package(tmp_path, prefix):
    assert "--resume" in call(prefix / "bin/pouflow-run", "--help")
    flags = "-O1 -stdlib=libc++ -Wall -Wextra -Werror"
    clang = ["-DCMAKE_CXX_COMPILER=clang++", f"-DCMAKE_CXX_FLAGS={flags}"]
    build, commands = configure(tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}", *clang)
    assert "-march=native" in commands["main.cpp"] and "-march" not in commands["portable.cpp"]
    assert "-fopenmp" in commands["main.cpp"]
    call("cmake", "--build", build, "--target", "main")
    reference = (ROOT / "tests/data/reference/skalak_shear.csv").read_text().splitlines()
    expected = next(line for line in reference if line.startswith("2,")).split(",")[6]
    assert float(call(build / "main").split()[-1]) == pytest.approx(float(expected), abs=1e-4)


def test_own_parts_and_an_own_solver_run_on_the_compiled_target(tmp_path, prefix):
    # The other tests run these objects at -O3. Here -O1 will do, and compiles far sooner.
    launcher = tmp_path / "at_o1"
    launcher.write_text('#!/usr/bin/env bash\nexec "${@/#-O3/-O1}"\n')
    launcher.chmod(0o755)
    flags = [f"-DCMAKE_PREFIX_PATH={prefix}", "-DCMAKE_BUILD_TYPE=Debug"]
    build, commands = configure(tmp_path, *flags, f"-DCMAKE_CXX_COMPILER_LAUNCHER={launcher}")
    assert "-O3" in commands["engine.cpp"] and "-O3" not in commands["assemblies.cpp"]
    for name in ["assemblies.cpp", "own_parts.hpp"]:
        assert "detail" not in (ROOT / "tests/packaging/consumer" / name).read_text()
    call("cmake", "--build", build, "--target", "assemblies")
    printed = call(build / "assemblies", ROOT / "tests/data/reference/ellipsoid_shear.csv")
    assert printed.count("own parts at") == printed.count("own solver at") == 3


def test_fetch_content_builds_nothing_of_ours_unasked(tmp_path):
    # A repository of the working tree, so that changes count before they are committed.
    origin = tmp_path / "origin"
    shutil.copytree(ROOT, origin, ignore=shutil.ignore_patterns(".*", "build", "results"))
    call("git", "init", "-q", "-b", "main", cwd=origin)
    call("git", "add", ".", cwd=origin)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    call("git", *author, "commit", "-qm", "All", cwd=origin)
    # The program checks that a NaN is still seen.
    fast = "-DCMAKE_CXX_FLAGS=-O1 -ffast-math"
    build, commands = configure(tmp_path, f"-DPOUFLOW_URL={origin.as_uri()}", fast)
    compiled = {path.name for path in (ROOT / "cmake/compiled").iterdir()}
    own = {"main.cpp", "portable.cpp", "assemblies.cpp", "empty.cpp"}
    assert set(commands) == own | compiled
    for target, builds_ours in [("main", False), ("assemblies", True)]:
        planned = call("ninja", "-C", build, "-n", target)
        assert ("engine.cpp" in planned) == builds_ours
    call("cmake", "--build", build, "--target", "portable")
    assert float(call(build / "portable")) == pytest.approx(4 * math.pi, rel=1e-4)


def test_fast_math_without_cmake_is_refused():
    header = ROOT / "include/pouflow/membrane/laws.hpp"
    command = ["c++", "-std=c++20", "-ffast-math", "-fsyntax-only", "-I", ROOT / "include"]
    assert "add -fno-finite-math-only" in call(*command, "-x", "c++", header, fails=True)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it has only one vector width")
@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_files_for_different_vector_widths_do_not_link(tmp_path, compiler):
    include = "#include <pouflow/support/arrays.hpp>\n"
    (tmp_path / "main.cpp").write_text(include + "int main() {}")
    (tmp_path / "other.cpp").write_text(include)
    flags = ["-std=c++20", "-I", ROOT / "include", "-isystem", "/usr/include/eigen3", "-c"]
    call(compiler, *flags, "-march=haswell", "main.cpp", cwd=tmp_path)
    for processor, fails in [("skylake", False), ("x86-64", True), ("skylake-avx512", True)]:
        call(compiler, *flags, f"-march={processor}", "other.cpp", cwd=tmp_path)
        printed = call(compiler, "main.o", "other.o", cwd=tmp_path, fails=fails)
        assert ("pouflow_needs_the_same_march" in printed) == fails


@pytest.mark.parametrize(
    ("package", "old", "least"), [("xsimd", "7.4.9", "7.5"), ("Eigen3", "3.3.9", "3.4")]
)
def test_cmake_names_the_least_version_and_how_to_get_it(tmp_path, prefix, package, old, least):
    (tmp_path / f"{package}Config.cmake").write_text("")
    (tmp_path / f"{package}ConfigVersion.cmake").write_text(f"set(PACKAGE_VERSION {old})")
    flags = [f"-D{package}_DIR={tmp_path}", f"-DCMAKE_PREFIX_PATH={prefix}", "-G", "Ninja"]
    for source in [ROOT, ROOT / "tests/packaging/consumer"]:
        printed = call("cmake", "-S", source, "-B", tmp_path / source.name, *flags, fails=True)
        assert re.search(
            f"needs {package} {least} or later, but found {old}.*conda install", printed
        )


@pytest.mark.parametrize("processor", ["", "x86-64-v3"])
def test_the_runner_can_be_built_for_other_machines(tmp_path, processor):
    flags = ["--preset", "release", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", "-DPOUFLOW_MPI=OFF"]
    call("cmake", "-B", tmp_path, *flags, f"-DPOUFLOW_ARCH={processor}", cwd=ROOT)
    for command in commands_in(tmp_path).values():
        assert re.findall(r"-m(?:arch|cpu)=(\S+)", command) == ([processor] if processor else [])


@pytest.mark.skipif(not shutil.which("nvcc"), reason="no nvcc")
def test_cuda_follows_cudaarchs(tmp_path):
    call("cmake", "-B", tmp_path, "--preset", "dev", cwd=ROOT, env={"CUDAARCHS": "90"})
    assert set(re.findall(r"compute_(\d+)", commands_in(tmp_path)["cuda_sum.cu"])) == {"90"}


@pytest.mark.skipif(not shutil.which("nvcc"), reason="no nvcc")
def test_the_installed_cuda_target_builds_a_simulation_and_refuses_a_wrong_kernel(tmp_path, prefix):
    source = ROOT / "tests/packaging/consumer/cuda"
    call("cmake", "-S", source, "-B", tmp_path, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    call("cmake", "--build", tmp_path, "--target", "right", "simulation")
    assert float(call(tmp_path / "simulation")) == pytest.approx(4 * math.pi / 3, rel=1e-4)
    assert "error" in call("cmake", "--build", tmp_path, "--target", "wrong", fails=True)


def test_the_released_program_is_unchanged():
    program = (ROOT / "tests/released/api_0_1.cpp").read_bytes()
    assert hashlib.sha256(program).hexdigest().startswith("60171825efbaebf9102cd27d")
