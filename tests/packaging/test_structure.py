import shutil

import layers
import pytest
from conftest import ROOT

HEADERS = ROOT / "include/pouflow"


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
