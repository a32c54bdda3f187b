"""Compiles each header with nothing before it. Usage: headers_alone.py COMPILER FLAGS -- HEADERS

A header is compiled on top of the precompiled form of one that it includes itself. So it sees no
more than it asks for, and the work on Eigen is not repeated.
"""

import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

# Slow headers that many others include, smallest first. Each is precompiled from scratch, since
# clang 14 crashes on a chain of them.
BASES = ["support/arrays.hpp", "atlas/atlas.hpp", "stokes/quadrature/layer_quadrature.hpp"]


@cache
def closure(header: str) -> frozenset[str]:
    """The header, and those of the library that it includes outside any #if."""
    text = Path("include/pouflow", header).read_text()
    text = re.sub(r"^#if.*?^#endif", "", text, flags=re.M | re.S)
    names = re.findall(r'^#include "pouflow/(.*)"', text, re.M)
    return frozenset([header]).union(*map(closure, names))


def compiles(compiler: list[str], header: str, folder: str) -> bool:
    def scratch(name: str) -> Path:
        return Path(folder, name.replace("/", "_"))

    source = scratch(header)
    source.write_text(f'#include "pouflow/{header}"\n')
    flags = ["-fsyntax-only"]
    if header in BASES:
        flags = ["-fpch-instantiate-templates", "-o", f"{source}.pch"]
    elif bases := [base for base in BASES if base in closure(header)]:
        flags += ["-include-pch", f"{scratch(bases[-1])}.pch"]
    return subprocess.run([*compiler, *flags, "-x", "c++-header", source]).returncode == 0


def main() -> None:
    split = sys.argv.index("--")
    compiler = sys.argv[1:split]
    headers = [name.removeprefix("include/pouflow/") for name in sys.argv[split + 1 :]]
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        for group in BASES, [header for header in headers if header not in BASES]:
            passed = pool.map(lambda header: compiles(compiler, header, folder), group)
            if failed := [header for header, ok in zip(group, passed, strict=True) if not ok]:
                sys.exit(f"these do not compile alone: {', '.join(failed)}")
    print(f"{len(headers)} headers compile alone")


if __name__ == "__main__":
    main()
