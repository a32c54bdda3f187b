"""Checks the structure of the library and the Python package. Usage: layers.py [FOLDER OF HEADERS]

Includes and imports run one way between folders, no Python modules import each other in a circle,
and only the files of a seam know which of its implementations they have.
"""

import ast
import graphlib
import re
import sys
from collections.abc import Container
from importlib.util import resolve_name
from pathlib import Path

# A folder may include from itself and from those before it.
LAYERS = [
    *("support", "runtime", "spatial", "atlas", "surface", "membrane", "stokes", "time"),
    *("parallel", "discretization", "domain", "solver", "setup", "analysis", "simulation", "io"),
    "capsule.hpp",
]

# The same for the subpackages and the top-level modules of the Python package.
PYTHON_LAYERS = [
    *("_errors", "_types", "_sealed", "_table", "_encoding", "_vtp_libraries", "_loader", "_core"),
    *("model", "plotting", "running", "fitting", "_pickles", "__init__", "_cli", "__main__"),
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
    "implementation of a seam": (r"\b(dynamic_cast|typeid)\b", ("runtime/executor/device",)),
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


def imports_of(source: str, package: str, modules: Container[str]) -> set[str]:
    """The `modules` that a file imports, also within functions and for type checking alone."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            inner = [f"{origin}.{alias.name}" for alias in node.names]
            names += [name if name in modules else origin for name in inner]
    return {name for name in names if name in modules}


def check_package(root: Path) -> list[str]:
    paths = {
        path: ".".join(("pouflow", *path.relative_to(root).with_suffix("").parts))
        for path in sorted([*root.rglob("*.py"), *root.rglob("*.pyi")])
    }
    layers = {name.removesuffix(".__init__"): name.split(".")[1] for name in paths.values()}
    if unknown := set(layers.values()) - set(PYTHON_LAYERS):
        return [f"pouflow.{layer} is no layer" for layer in sorted(unknown)]
    problems, graph = [], graphlib.TopologicalSorter[str]()
    for path, name in paths.items():
        module = name.removesuffix(".__init__")
        for other in sorted(imports_of(path.read_text("utf-8"), name.rpartition(".")[0], layers)):
            graph.add(module, other)
            if PYTHON_LAYERS.index(layers[other]) > PYTHON_LAYERS.index(layers[module]):
                problems.append(f"{module} imports {other}, from a later layer")
    try:
        graph.prepare()
    except graphlib.CycleError as error:
        problems.append(f"an import circle: {' imports '.join(reversed(error.args[1]))}")
    return problems if paths else [f"{root} has no modules"]


def main() -> None:
    root = Path(__file__).parent.parent
    headers = Path(sys.argv[1]) if len(sys.argv) > 1 else root / "include/pouflow"
    if problems := check(headers) + check_package(root / "python/pouflow"):
        sys.exit("\n".join(problems))
    print("includes and imports run one way, and the seams hold")


if __name__ == "__main__":
    main()
