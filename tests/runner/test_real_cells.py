"""Implicit membranes and the keys for experiments, through the runner."""

import shutil

import numpy as np
import pytest
from conftest import SMALL_CASE, overrides, resume_stored_folder
from results import read_diagnostics, read_series, read_vtk

# All that is implicit or varies in time, above a wall.
MIXED = """\
end_time = 0.2
output_interval = 0.1
[flow]
type = "shear"
rate = 1.0
[flow.modulation]
type = "sine"
period = 1.0
mean = 1.0
[wall]
[numerics]
resolution = 10
tolerance = 1e-5
[[capsule]]
shape = "ellipsoid"
semi_axes = [1.2, 0.9, 0.9]
center = [0.0, 1.6, 0.0]
rotation = [0.0, 0.0, 0.3]
shear_modulus = 1.0
skalak_c = inf
bending_modulus = 0.02
viscosity_ratio = 3.0
membrane_shear_viscosity = 2.0
[[capsule.patch]]
direction = [1.0, 0.0, 0.0]
force = [0.5, 0.0, 0.0]
radius = 0.8
[capsule.patch.modulation]
type = "table"
points = [[0.05, 1.0], [0.15, 0.5], [0.15, 0.0]]
[[capsule]]
shape = "ellipsoid"
semi_axes = [0.8, 1.1, 0.8]
center = [3.0, 2.0, 0.0]
law = "vesicle"
bending_modulus = 0.1
[[capsule]]
center = [-3.2, 2.0, 0.0]
law = "none"
surface_tension = 2.0
membrane_dilatational_viscosity = 1.0
"""

HEALTHY = """\
end_time = 1e-4
output_interval = 1e-4
viscosity = 1.2e-3
[numerics]
resolution = 12
estimate_error = false
[[capsule]]
preset = "healthy_red_cell"
"""


def assert_close(run, first, second, bound):
    ours, theirs = (read_diagnostics(run.folder / name) for name in (first, second))
    for column in ["time", "area", "centroid_x", "centroid_y", "moment_xy"]:
        assert np.allclose(ours[column], theirs[column], rtol=0, atol=bound), column


def test_implicit_membranes_combine_with_resuming_and_mpi(run):
    run(case=MIXED, output="whole")
    run(*overrides("end_time=0.1"), case=MIXED)
    shutil.copytree(run.folder / "out", run.folder / "shared")
    run("--resume", case=MIXED)
    assert run.csv() == run.csv("whole")
    run("--resume", case=MIXED, output="shared", ranks=2)
    assert_close(run, "shared", "whole", 1e-4)

    (file,) = read_series(run.folder / "out/surface.pvd")[0.2]
    data = read_vtk(file).GetPointData()
    low, mean, high = (np.array(data.GetArray(f"{k}tension")) for k in ("min_", "", "max_"))
    assert mean == pytest.approx((low + high) / 2, abs=1e-5)
    assert np.ptp(mean[np.array(data.GetArray("capsule")) == 1]) > 0.5

    for change in ["flow.modulation.period=2", "capsule.0.membrane_shear_viscosity=1"]:
        assert "cannot resume" in run("--resume", *overrides(change), case=MIXED, status=2)


def test_a_version_2_folder_resumes(run):
    resume_stored_folder(run, "version_2", 0.04)
    assert_close(run, "out", "whole", 1e-4)


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_run_starts_from_another(run, ranks):
    run(*overrides("flow.stop_time=0.5", "end_time=1"), output="whole")
    run(output="first")
    at_rest = ["--start-from", run.folder / "first", *overrides("flow.rate=0")]
    run(*at_rest, ranks=ranks)
    ours, whole = (read_diagnostics(run.folder / name) for name in ("out", "whole"))
    assert list(ours["time"]) == [0, 0.25, 0.5]
    assert ours["moment_xy"] == pytest.approx(whole["moment_xy"][2:], abs=1e-4)
    shutil.rmtree(run.folder / "first")
    run("--resume", *at_rest, *overrides("end_time=0.75"), ranks=ranks)


def test_a_start_that_does_not_fit_is_refused(run):
    run(output="first")
    before = run.files("first")
    start = ["--start-from", run.folder / "first"]
    assert "shape" in run(*start, *overrides("capsule.semi_axes=[1, 0.9, 1]"), status=2)
    assert "start_from" in run(*start, "--overwrite", output="first", status=2)
    assert "nowhere" in run("--start-from", run.folder / "nowhere", status=2)
    assert run.files("first") == before


def test_the_preset_is_a_red_cell_whose_numbers_can_be_changed(run):
    run(case=HEALTHY)
    cell = read_diagnostics(run.folder / "out")[0]
    # Evans and Fung (1972) measured 135 square and 94 cubic micrometres.
    assert (cell["area"], cell["volume"]) == pytest.approx((135e-12, 94e-18), rel=0.01, abs=0)
    printed = run("--check", *overrides("capsule.skalak_c=inf"), case=HEALTHY, output="other")
    assert "skalak_c = inf" in printed
    assert "viscosity_ratio = 5" in printed
    assert "viscosity" in run(case=HEALTHY.replace("viscosity = 1.2e-3\n", ""), status=2)


@pytest.mark.parametrize(
    ("addition", "cause"),
    [
        ('[flow.modulation]\ntype = "sine"', "period"),
        ('[flow.modulation]\ntype = "square"', "sine"),
        ('[flow.modulation]\ntype = "table"\npoints = [[1, 0], [0, 1]]', "must not fall"),
        ('[flow.modulation]\ntype = "table"\npoints = [1, 0]', "points"),
        ("membrane_shear_viscosity = -1", "membrane_shear_viscosity"),
        ("rotation = 30", "rotation"),
    ],
)
def test_bad_keys_are_refused_with_their_line(run, addition, cause):
    message = run(case=SMALL_CASE + addition, status=2)
    assert cause in message
    assert "line" in message or "case.toml:" in message
