"""Cases that a grid chosen from the shape alone gets wrong, and what a run does about them."""

import math
import shutil
import subprocess

import numpy as np
import pytest
from conftest import ROOT, overrides, resume_stored_folder
from results import read_diagnostics, read_flow, read_meshes, read_series, read_table

CASES = ROOT / "tests/data/cases"
EXAMPLES = ROOT / "examples/cases"

ROD = """\
end_time = 5.2359877560 # a quarter of Jeffery's period
output_interval = 1.0
vtk_every = 0
flow = { type = "shear", rate = 1.0 }
numerics = { accuracy = 2e-3 }
[[capsule]]
shape = "spheroid"
half_length = 3.0
axis = [1.0, 0.0, 0.0]
viscosity_ratio = inf
"""


def rows_of(run, case, *changes, **options):
    said = run(*overrides(*changes), "--overwrite", case=case, **options)
    assert "warning" not in said
    return read_diagnostics(run.folder / options.get("output", "out"))


def test_a_rigid_particle_keeps_its_shape(run):
    run(case=CASES / "rigid_platelet.toml")
    rows = read_diagnostics(run.folder / "out")
    trace = rows["moment_xx"] + rows["moment_yy"] + rows["moment_zz"]
    for values in (rows["volume"], rows["area"], trace):
        assert values == pytest.approx(values[0], rel=1e-8)


def test_a_rigid_sphere_keeps_its_size_at_a_coarse_accuracy(run):
    sphere = ROD.replace('shape = "spheroid"\nhalf_length = 3.0\naxis = [1.0, 0.0, 0.0]\n', "")
    rows = rows_of(run, sphere, "numerics.accuracy=1e-2", "end_time=300", "output_interval=100")
    assert rows["volume"] == pytest.approx(4 * math.pi / 3, rel=1e-9)


@pytest.mark.parametrize("ratio", [0, 50, 100])
def test_the_volume_is_held_at_any_viscosity_ratio(run, ratio):
    changes = [f"capsule.viscosity_ratio={ratio}"] + ["end_time=20"] * (ratio == 0)
    rows = rows_of(run, CASES / "viscous_capsule.toml", *changes)
    assert rows["volume"] == pytest.approx(4 * math.pi / 3, rel=1e-5)


def test_a_red_cell_without_inner_viscosity_has_the_right_stresslet(run):
    rows = rows_of(run, CASES / "red_cell_without_viscosity.toml")
    assert rows["stresslet_xy"][2] == pytest.approx(-0.25, abs=0.02)
    assert rows["resolution"].max() <= 20


def test_a_cell_in_a_viscous_medium_takes_few_steps(run):
    said = run(case=CASES / "healthy_cell_in_dextran.toml")
    assert "warning" not in said
    assert int(said.split(" evaluations")[0].split()[-1]) < 150
    end = read_diagnostics(run.folder / "out")[-1]
    run(
        *overrides("numerics.resolution=20"),
        case=CASES / "healthy_cell_in_dextran.toml",
        output="b",
    )
    fine = read_diagnostics(run.folder / "b")[-1]
    assert end["taylor_deformation"] == pytest.approx(fine["taylor_deformation"], abs=1e-2)


def test_a_tumbling_cell_does_not_swim(run):
    # Without the estimate nothing is redone: the first grid alone must hold the cell.
    run(*overrides("numerics.estimate_error=false"), case=CASES / "tumbling_cell.toml")
    rows = read_diagnostics(run.folder / "out")
    radius = np.cbrt(3 * rows["volume"][0] / (4 * math.pi))
    assert max(np.abs(rows[f"centroid_{k}"]).max() for k in "xyz") < 1e-2 * radius


@pytest.mark.parametrize("estimate", ["true", "false"])
def test_the_first_grid_resolves_a_gap(run, estimate):
    first = rows_of(run, CASES / "bead_near_wall.toml", f"numerics.estimate_error={estimate}")[0]
    error = abs(first["velocity_y"] / -0.08727 - 1)
    assert error < 2e-3
    assert estimate == "false" or error / 3 < first["estimated_error"]


def test_the_estimate_covers_a_velocity_at_a_given_resolution(run):
    run(*overrides("numerics.resolution=22"), case=CASES / "bead_near_wall.toml")
    first = read_diagnostics(run.folder / "out")[0]
    assert first["estimated_error"] > abs(first["velocity_y"] / -0.08727 - 1) / 10 > 1e-3


def test_a_rod_follows_jefferys_orbit(run):
    end = rows_of(run, CASES / "rigid_rod.toml")[-1]
    assert abs(end["inclination"]) == pytest.approx(math.pi / 2, abs=1e-3)


def test_a_small_patch_pulls_with_its_whole_force(run):
    rows = rows_of(run, CASES / "small_patch.toml")
    assert rows["velocity_x"] == pytest.approx(1, abs=1e-3)
    assert rows["estimated_error"].max() < 3e-3


def test_a_patch_off_the_axis_turns_a_rigid_sphere(run):
    changes = ["capsule.0.patch.0.direction=[0, 1, 0]", "end_time=0.01", "output_interval=0.01"]
    run(*overrides(*changes, "vtk_every=1"), case=CASES / "small_patch.toml")
    mesh = read_meshes(read_series(run.folder / "out/surface.pvd")[0])[0]
    # A Gaussian of radius r on a unit sphere has its centre at 1 - r^2 / 2; the torque is 8 pi w.
    spin = 6 / 8 * (1 - 0.25**2 / 2)
    assert mesh.fields["velocity"][:, 0] == pytest.approx(1 + spin * mesh.points[:, 1], abs=2e-3)


def test_a_capsule_in_planar_extension_meets_its_accuracy(run):
    case = """\
end_time = 6.0
output_interval = 1.0
vtk_every = 0
flow = { type = "planar_extension", rate = 0.3 }
[[capsule]]
law = "neo_hookean"
shear_modulus = 1.0
"""
    rows = rows_of(run, case, "numerics.accuracy=1e-3")
    fine = rows_of(run, case, "numerics.resolution=28", "numerics.estimate_error=false")
    for column in ("area", "taylor_deformation", "moment_xx", "moment_yy", "moment_zz"):
        assert rows[column] == pytest.approx(fine[column], rel=2e-3, abs=2e-3), column


@pytest.mark.parametrize("name", ["tube", "square_channel"])
def test_a_pressure_drop_meets_a_fine_accuracy(run, name):
    lines = (EXAMPLES / f"reference/{name}.toml").read_text().splitlines(keepends=True)
    case = "".join(line for line in lines if not line.startswith(("resolution", "tolerance")))
    rows_of(run, case, "vtk_every=0")
    table = ROOT / f"tests/data/reference/{name}.csv"
    exact = np.genfromtxt(table, delimiter=",", names=True, skip_header=2)
    flow = read_flow(run.folder / "out")
    drops = flow["extra_pressure_drop"][np.isin(flow["time"], exact["time"])]
    assert drops == pytest.approx(exact["extra_pressure_drop"], rel=2e-4, abs=2e-4)


def test_the_default_is_an_accuracy_unless_numerics_are_given(run):
    case = ROOT / "tests/data/version_4_defaults/case.toml"
    assert "\naccuracy = 0.0001\n" in run("--check", case=case)
    for given in ("numerics.resolution=12", "numerics.tolerance=1e-5", "numerics.scheme=paper"):
        assert "accuracy" not in run("--check", *overrides(given), case=case)
    assert "accuracy" not in run("--check", *overrides("capsule.resolution=12"), case=case)


def test_a_run_that_is_stopped_while_it_redoes_its_past_loses_nothing(run):
    assert "too coarse" in run(case=ROD, output="whole")
    command = run.command("--resume", *overrides("wall_clock_limit=0.15"), case=ROD)
    stops = 0
    while subprocess.run(command, capture_output=True, check=False).returncode == 3:
        stops += 1
    assert stops > 0
    assert run.csv() == run.csv("whole")


def test_ranks_go_back_together(run):
    rod = ROD.replace("half_length = 3.0", "half_length = 4.0").replace("2e-3", "5e-3")
    pair = (
        rod.replace("5.2359877560", "7")
        + "[[capsule]]\nshear_modulus = 5.0\ncenter = [0.0, 0.0, 6.0]\n"
    )
    one = rows_of(run, pair, output="one")
    assert "too coarse" in run(case=pair, ranks=2, output="two")
    two = read_diagnostics(run.folder / "two")
    assert list(two["resolution"]) == list(one["resolution"])
    assert two["moment_xy"] == pytest.approx(one["moment_xy"], rel=1e-3, abs=1e-3)


def test_warnings_stay_with_the_results(run):
    changes = ["numerics.resolution=8", "flow.rate=3"]
    said = run(*overrides(*changes))
    stored = (run.folder / "out/warnings.txt").read_text().splitlines()
    assert stored
    assert all(line in said for line in stored)
    again = run("--resume", *overrides(*changes, "end_time=0.55"))
    assert all(again.count(line) == 1 for line in stored)
    run("--overwrite", *overrides("numerics.resolution=12", "flow.rate=0.1"))
    assert not (run.folder / "out/warnings.txt").exists()


def test_a_folder_with_the_defaults_of_format_4_keeps_them(run):
    fixture = ROOT / "tests/data/version_4_defaults"
    shutil.copytree(fixture, run.folder / "out")
    for end in (0.3, 0.4):
        run("--resume", *overrides(f"end_time={end}"), case=fixture / "case.toml")
    rows, theirs = read_diagnostics(run.folder / "out"), read_table(fixture / "continued.csv")
    assert set(rows["resolution"]) == {24}
    assert rows["moment_xy"] == pytest.approx(theirs["moment_xy"], abs=1e-6)
    assert (
        "\nresolution = 24\ntolerance = 1e-06\n" in (run.folder / "out/settings.toml").read_text()
    )


def test_a_version_5_folder_resumes(run):
    resume_stored_folder(run, "version_5", 6)
    ours, theirs = (read_diagnostics(run.folder / name) for name in ("out", "whole"))
    assert ours["inclination"] == pytest.approx(theirs["inclination"], abs=2e-3)
