"""scripts/gpu as on a compute node. Its build takes minutes, so .ci/run does that one by itself."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("nvcc"), reason="no nvcc")

# It configures as CMake does. In place of a build it writes programs that exit with $STATUS.
CMAKE_WITHOUT_BUILD = """\
#!/usr/bin/env bash
unset NVCC_PREPEND_FLAGS
[[ $1 == --build ]] || exec {cmake} "$@"
printf '#!/bin/sh\\necho kernels ran; exit $STATUS' >"$2/check_kernels"
printf '#!/bin/sh\\necho runs ran' >"$2/check_runs"
printf '#!/bin/sh\\necho examples ran at $1' >"$2/on_device"
chmod +x "$2/check_kernels" "$2/check_runs" "$2/on_device"
"""

SANITIZER = """\
#!/usr/bin/env bash
[[ $3 == *check_kernels ]] || exit $CANNOT_ATTACH
exit $BAD_ACCESS
"""


def test_a_moved_pack_is_all_that_the_check_needs_and_its_report_is_true(tmp_path: Path) -> None:
    home, node, tools, out = (tmp_path / name for name in ("home", "node", "tools", "out"))
    shutil.copytree(ROOT, home, ignore=shutil.ignore_patterns(".*", "build", "results", "gpu-pack"))
    subprocess.run([home / "scripts/gpu", "--pack"], check=True)
    assert sum(path.stat().st_size for path in (home / "gpu-pack").rglob("*")) < 40e6
    home.rename(node)

    tools.mkdir()
    (tools / "cmake").write_text(CMAKE_WITHOUT_BUILD.format(cmake=shutil.which("cmake")))
    (tools / "compute-sanitizer").write_text(SANITIZER)
    for tool in tools.iterdir():
        tool.chmod(0o755)
    environment = os.environ | {
        "PATH": f"{tools}:{os.environ['PATH']}",
        "OUT": str(out),
        "POUFLOW_BUILD": "",
        "CMAKE_GENERATOR": "Unix Makefiles",
        "CMAKE_EXPORT_COMPILE_COMMANDS": "ON",
        "NVCC_PREPEND_FLAGS": "-std=c++20 -Itests/gpu/stand_in",  # a GPU of architecture 90
    }
    for outcome, accesses, verdict in [
        ({}, "found no error", "PASSED"),
        ({"STATUS": "1", "CANNOT_ATTACH": "1"}, "not checked", "FAILED"),
        ({"BAD_ACCESS": "1"}, "failed under", "FAILED"),
    ]:
        statuses = {"STATUS": "0", "CANNOT_ATTACH": "0", "BAD_ACCESS": "0"} | outcome
        done = subprocess.run([node / "scripts/gpu", "16"], env=environment | statuses)
        assert done.returncode == (verdict == "FAILED")
        report = (out / "gpu-report.txt").read_text()
        order = f"sm_90.*kernels ran.*runs ran.*examples ran at 16.*{accesses}.*\n\n{verdict} in"
        assert re.search(order, report, re.S)

    (listing,) = node.glob("build/gpu/*/compile_commands.json")
    for entry in json.loads(listing.read_text()):
        command, source = entry["command"], entry["file"]
        assert re.findall(r"-O\d", command)[-1] != "-O0"
        if source.endswith(".cu"):
            assert set(re.findall(r"compute_(\d+)", command)) == {"90"}
        elif "thrust" not in source:
            list_headers = re.sub(r"-o \S+ -c", "-M", command)
            headers = subprocess.check_output(list_headers, shell=True, text=True).split()
            of_others = [path for path in headers if re.search("/(Eigen|xsimd)/", path)]
            assert of_others and all(path.startswith(f"{node}/gpu-pack/") for path in of_others)
