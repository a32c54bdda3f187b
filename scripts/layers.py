"""Checks the library's structure. Usage: layers.py [FOLDER OF HEADERS]

Includes run one way between folders, and only the files of a seam know which of its implementations
they have.
"""

import re
import sys
from pathlib import Path

# A folder may include from itself and from those before it.
LAYERS = [
    *("support", "runtime", "spatial", "atlas", "surface", "membrane", "stokes", "time"),
    *("parallel", "discretization", "domain", "solver", "setup", "analysis", "simulation", "io"),
    "capsule.hpp",
]

# Words that tell one implementation from another, and the files that may use them: those of the
# seam, and those that turn a user's settings into a choice.
SEAMS = {
    "domain": (
        r"\b(FreeSpace\w*|PlaneWall|WallImageTerm|\w+Walls|Unconfined|Tube|Slit|Channel|Vessel)\b"
        r"|\bPeriodic(Box)?\b"
        r"|(\.|->)wall\b",
        (
            "domain/",
            "setup/fluid.hpp",
            "simulation/make_context.hpp",
            "setup/placement.hpp",
            "io/case/reader.hpp",
            "io/case/domain.hpp",
        ),
    ),
    "discretization": (
        r"\b(Nodal|Spectral)Discretization\b|\b(Representation|Scheme)::|\bis_spectral\b"
        r"|(\.|->)representation\(",
        (
            "discretization/",
            "setup/numerics.hpp",
            "simulation/make_context.hpp",
            "simulation/method.hpp",
        ),
    ),
    "implementation of a seam": (r"\b(dynamic_cast|typeid)\b", ()),
}


def problems_of(name: str, text: str) -> list[str]:
    folder = name.split("/")[0]
    if folder not in LAYERS:
        return [f"{folder} is no layer"]
    problems = []
    for other in re.findall(r'^\s*#\s*include\s*["<](\S+)[">]', text, re.M):
        if ".." in other:
            problems.append(f"includes {other} by a relative path")
        if not other.startswith("pouflow/"):
            continue
        other = other.removeprefix("pouflow/")
        if other.split("/")[0] not in LAYERS[: LAYERS.index(folder) + 1]:
            problems.append(f"includes {other}, from a later layer")
    code = re.sub(r'//.*|"(?:[^"\\\n]|\\.)*"', "", text)
    for seam, (pattern, owners) in SEAMS.items():
        if (found := re.search(pattern, code)) and not name.startswith(owners):
            problems.append(f"asks which {seam} it has: {found[0]}")
    return problems


def check(root: Path) -> list[str]:
    paths = sorted(path for path in root.rglob("*") if path.is_file())
    headers = {path.relative_to(root).as_posix(): path.read_text() for path in paths}
    problems = [f"{name} {p}" for name, text in headers.items() for p in problems_of(name, text)]
    return problems if headers else [f"{root} has no headers"]


def main() -> None:
    default = Path(__file__).parent.parent / "include/pouflow"
    if problems := check(Path(sys.argv[1]) if len(sys.argv) > 1 else default):
        sys.exit("\n".join(problems))
    print("includes run one way, and the seams hold")


if __name__ == "__main__":
    main()
