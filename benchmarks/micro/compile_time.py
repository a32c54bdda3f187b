"""Times the compiler on the README's program against a release: header-only, and compiled."""

import argparse
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

from runs import ROOT, export_commit

FLAGS = ["-std=c++20", "-O3", "-DNDEBUG", "-march=native", "-fopenmp"]
FLAGS += ["-isystem", "/usr/include/eigen3", "-c", "-o", os.devnull]


def seconds(source: Path, headers: Path, *flags: str) -> float:
    start = time.perf_counter()
    compiler = os.environ.get("CXX", "g++")
    subprocess.run([compiler, *FLAGS, *flags, "-I", str(headers), str(source)], check=True)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", nargs="?", default="a366c3b", help="a commit to compare with")
    release = parser.parse_args().release
    program = re.search(r"```cpp\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
    assert program, "the README has no program"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        export_commit(release, folder)
        source = folder / "main.cpp"
        # Not every release has an accuracy.
        source.write_text(re.sub(r"\.accuracy = [\w.-]+", "", program[1]))
        for way, flags in {"header-only": [], "pouflow::compiled": ["-DPOUFLOW_COMPILED"]}.items():
            before, now = (seconds(source, tree / "include", *flags) for tree in (folder, ROOT))
            print(f"{way}: {now:.1f} s, or {now / before:.2f} of {before:.1f} s", flush=True)


if __name__ == "__main__":
    main()
