import json
import math
import re
import shutil
import subprocess

import pytest
from conftest import BUILD, ROOT


def call(*command, cwd=None):
    done = subprocess.run(command, capture_output=True, text=True, cwd=cwd)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def configure(folder, *definitions):
    """Returns the build folder and the compile command of each source."""
    source, build = folder / "consumer", folder / "build"
    shutil.copytree(ROOT / "tests/consumer", source)
    program = re.search(r"```cpp\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    (source / "main.cpp").write_text(program)
    export = "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"
    call("cmake", "-S", source, "-B", build, "-G", "Ninja", export, *definitions)
    entries = json.loads((build / "compile_commands.json").read_text())
    return build, {entry["file"].rsplit("/")[-1]: entry["command"] for entry in entries}


def test_the_readme_program_runs_from_an_installed_package(tmp_path):
    prefix = tmp_path / "prefix"
    call("cmake", "--install", BUILD, "--prefix", prefix)
    assert "--resume" in call(prefix / "bin/pouflow-run", "--help")
    clang = ["-DCMAKE_CXX_COMPILER=clang++", "-DCMAKE_CXX_FLAGS=-O1 -Wall -Wextra -Werror"]
    build, commands = configure(tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}", *clang)
    assert "-march=native" in commands["main.cpp"] and "-march" not in commands["portable.cpp"]
    assert "-fopenmp" in commands["main.cpp"]
    call("cmake", "--build", build, "--target", "main")
    reference = (ROOT / "tests/data/reference/skalak_shear.csv").read_text().splitlines()
    expected = next(line for line in reference if line.startswith("2,")).split(",")[6]
    assert float(call(build / "main").split()[-1]) == pytest.approx(float(expected), abs=1e-4)


def test_fetch_content_builds_nothing_of_ours(tmp_path):
    # A repository of the working tree, so that changes count before they are committed.
    origin = tmp_path / "origin"
    shutil.copytree(ROOT, origin, ignore=shutil.ignore_patterns(".*", "build", "results"))
    call("git", "init", "-q", "-b", "main", cwd=origin)
    call("git", "add", ".", cwd=origin)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    call("git", *author, "commit", "-qm", "All", cwd=origin)
    build, commands = configure(tmp_path, f"-DPOUFLOW_URL={origin.as_uri()}")
    assert set(commands) == {"main.cpp", "portable.cpp"}
    call("cmake", "--build", build, "--target", "portable")
    assert float(call(build / "portable")) == pytest.approx(4 * math.pi, rel=1e-4)
