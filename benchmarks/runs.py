"""Runs the example cases for the benchmarks."""

import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from results import Array, read_diagnostics

ROOT = Path(__file__).parent.parent
BUILD = ROOT / "build/dev"


def run_case(name: str, *settings: str, launch: Sequence[str] = (), build: Path = BUILD) -> Array:
    """The diagnostics of a case in a build's examples/cases, with some keys overridden."""
    flags = ["--set=" + s for s in ("vtk_every=0", "numerics.estimate_error=false", *settings)]
    case = build.parent.parent / f"examples/cases/{name}.toml"
    with tempfile.TemporaryDirectory() as folder:
        command = [*launch, str(build / "pouflow-run"), str(case), "-q", "-o", folder, *flags]
        subprocess.run(command, check=True)
        return read_diagnostics(Path(folder))


def export_commit(commit: str, folder: Path) -> None:
    """Writes the files of one of this repository's commits into a folder."""
    folder.mkdir(parents=True, exist_ok=True)
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)


def release_tree(commit: str) -> Path:
    """The source tree of a commit, which keeps its builds from one benchmark to the next."""
    tree = ROOT / "build" / commit
    export_commit(commit, tree)
    return tree


def build_target(tree: Path, target: str, arch: str = "native") -> Path:
    """Builds one target of a source tree for a processor, and returns the build folder."""
    build = tree / "build" / arch
    for command in (
        ["--preset", "release", "-B", str(build), f"-DPOUFLOW_ARCH={arch}", "--no-warn-unused-cli"],
        ["--build", str(build), "--target", target],
    ):
        subprocess.run(["cmake", *command], cwd=tree, check=True, stdout=subprocess.DEVNULL)
    return build


def validate(*arguments: str) -> str:
    return subprocess.check_output([BUILD / "validate", *arguments], text=True)
