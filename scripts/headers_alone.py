"""Compiles each header with nothing before it. Usage: headers_alone.py COMPILER FLAGS -- HEADERS

A header is compiled on top of the precompiled form of one that it includes itself. So it sees no
more than it asks for, and the work on Eigen is not repeated.
"""

import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from pathlib import Path


@cache
def includes(header: Path) -> list[Path]:
    """The library's headers that it includes outside any #if."""
    text = re.sub(r"^#if.*?^#endif", "", header.read_text(), flags=re.M | re.S)
    return [Path("include", name) for name in re.findall(r'^#include "(.*)"', text, re.M)]


@cache
def closure(header: Path) -> frozenset[Path]:
    return frozenset([header]).union(*map(closure, includes(header)))


def main() -> None:
    split = sys.argv.index("--")
    compiler = sys.argv[1:split]
    headers = sorted(map(Path, sys.argv[split + 1 :]), key=lambda header: len(closure(header)))
    jobs: dict[Path, Future[Path]] = {}

    def precompile(header: Path, folder: str) -> Path:
        source = Path(folder, "_".join(header.parts))
        source.write_text(f'#include "{header.relative_to("include")}"\n')
        base = max(includes(header), key=lambda other: len(closure(other)), default=None)
        on_top = ["-include-pch", str(jobs[base].result())] if base else []
        result = source.with_suffix(".pch")
        subprocess.run([*compiler, *on_top, "-x", "c++-header", source, "-o", result], check=True)
        return result

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        for header in headers:
            jobs[header] = pool.submit(precompile, header, folder)
    failed = [str(header) for header, job in jobs.items() if job.exception()]
    if failed:
        sys.exit(f"{failed[0]} does not compile alone")
    print(f"{len(headers)} headers compile alone")


if __name__ == "__main__":
    main()
