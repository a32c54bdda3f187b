import shutil

import layers
import pytest
from conftest import ROOT

HEADERS = ROOT / "include/pouflow"
PACKAGE = ROOT / "python/pouflow"


@pytest.mark.parametrize(
    ("header", "line", "complaint"),
    [
        ("solver/contact/contact.hpp", '#include "pouflow/simulation/setup.hpp"', "a later layer"),
        ("atlas/atlas.hpp", "#include <pouflow/capsule.hpp>", "a later layer"),
        ("atlas/atlas.hpp", '#include "../io/run.hpp"', "a relative path"),
        ("io/run.hpp", "bool b = setup.fluid.wall.has_value();", "which domain"),
        ("solver/contact/gaps.hpp", "bool b = r == Representation::nodal;", "which discretization"),
    ],
)
def test_the_layer_check_sees_each_fault(tmp_path, header, line, complaint):
    shutil.copytree(HEADERS, tmp_path, dirs_exist_ok=True)
    with open(tmp_path / header, "a") as file:
        print(line, file=file)
    (problem,) = layers.check(tmp_path)
    assert problem.startswith(header) and complaint in problem


@pytest.mark.parametrize(
    ("module", "code", "complaint"),
    [
        ("plotting/pictures.py", "def f():\n from .summary import Summary", "an import circle"),
        ("model/part.py", "if TYPE_CHECKING:\n from . import laws", "an import circle"),
        ("fitting/files/cells.py", "import pouflow.fitting.fit", "an import circle"),
        ("model/laws.py", "from pouflow import Table", "imports pouflow, from a later layer"),
        ("model/laws.py", "from ..running.work import Task", "a later layer"),
        ("_core.pyi", "from .model.opaque import Opaque", "a later layer"),
        ("_helpers.py", "", "is no layer"),
    ],
)
def test_the_import_check_sees_each_fault(tmp_path, module, code, complaint):
    shutil.copytree(PACKAGE, tmp_path, dirs_exist_ok=True)
    assert layers.check_package(tmp_path) == []
    with open(tmp_path / module, "a") as file:
        print(code, file=file)
    assert complaint in layers.check_package(tmp_path)[0]
