import shutil
import subprocess

import numpy as np
import pytest
from conftest import ROOT, overrides, resume_stored_folder
from pouflow.running.duct import transit_time
from results import as_array, read_diagnostics, read_flow, read_series, read_vtk, read_walls

DOMAINS = {
    "tube": 'type = "tube"\nradius = 1.6',
    "slit": 'type = "slit"\nhalf_width = 1.5',
    "channel": 'type = "channel"\nhalf_width = 1.6\nhalf_depth = 1.8',
    "vessel": 'type = "vessel"\nprofile = [[-3, 2], [1, 1.5], [5, 2]]',
}

ONE = """\
end_time = 0.2
output_interval = 0.1
[domain]
{domain}
[flow]
type = "pressure_driven"
mean_speed = 1.0
[numerics]
resolution = 10
tolerance = 1e-5
wall_tolerance = 1e-3
[[capsule]]
shear_modulus = 4
center = [0, 0.2, 0.1]
"""

OTHERS = """\
[[capsule]]
radius = 0.6
viscosity_ratio = inf
center = [2, -0.3, 0]
[[capsule]]
shape = "red_cell"
shear_modulus = 4
skalak_c = inf
bending_modulus = 0.05
viscosity_ratio = 3
membrane_shear_viscosity = 1
resolution = 14
center = [4.2, 0, 0]
[[capsule]]
law = "none"
surface_tension = 5
center = [30, 0, 0.2]
"""

ABOVE_A_WALL = """\
end_time = 0.02
output_interval = 0.02
vtk_every = 0
[numerics]
resolution = 8
tolerance = 1e-4
estimate_error = false
[flow]
type = "shear"
rate = 1.0
[wall]
y = 0.0
[[capsule]]
shear_modulus = 3.0
bending_modulus = 0.03
cloud = {count = 5, low = [-5, 0, -5], high = [5, 3, 5]}
"""


def case_in(name, others=""):
    return ONE.format(domain=DOMAINS[name]) + others


@pytest.mark.parametrize("name", DOMAINS)
def test_a_mixed_train_resumes_exactly_and_runs_on_ranks(run, name):
    case = case_in(name, OTHERS)
    short = overrides("end_time=0.04", "output_interval=0.02", "numerics.estimate_error=false")
    run(*short, case=case, output="whole")
    run(*short, *overrides("end_time=0.02"), case=case)
    # As after a kill between the row and its checkpoint.
    with (run.folder / "out/flow.csv").open("a") as table:
        table.write("0.04,1,")
    run(*short, "--resume", case=case)
    for file in ("diagnostics.csv", "flow.csv", "walls.vtp"):
        assert run.files()[file] == run.files("whole")[file]
    run(*short, case=case, output="ranks", ranks=3)
    one, three = (read_diagnostics(run.folder / output) for output in ("whole", "ranks"))
    for column in ("centroid_x", "velocity_x", "velocity_y", "moment_xy"):
        assert three[column] == pytest.approx(one[column], abs=1e-4)
    drops = [read_flow(run.folder / output)["extra_pressure_drop"] for output in ("whole", "ranks")]
    assert drops[1] == pytest.approx(drops[0], rel=1e-3)
    assert (drops[0][-1] > 0.1) == (name != "slit")


def test_threads_change_no_bit(run):
    for threads in "12":
        env = {"OMP_NUM_THREADS": threads, "OMP_DYNAMIC": "false", "OMP_WAIT_POLICY": "passive"}
        run(case=case_in("vessel"), output=threads, env=env)
    assert run.csv("1") == run.csv("2")


def test_the_flow_table_follows_a_modulated_flow(run):
    run(*overrides('flow.modulation={type="ramp",end_time=0.2}'), case=case_in("tube"))
    rows = read_flow(run.folder / "out")
    assert list(rows["time"]) == [0, 0.1, 0.2]
    assert rows["mean_speed"] == pytest.approx([0, 0.5, 1])
    assert abs(rows["extra_pressure_drop"][0]) < 1e-6 < rows["extra_pressure_drop"][1]


def test_walls_and_the_fluid_between_them_are_written_and_drawn(run):
    grid = "[fluid_grid]\nlow = [-12, -2, 0]\nhigh = [4, 2, 0]\npoints = [9, 11, 1]\n"
    run(case=case_in("tube", grid))
    folder = run.folder / "out"
    walls = read_walls(folder)
    assert np.hypot(walls.points[:, 1], walls.points[:, 2]) == pytest.approx(1.6)
    assert walls.points[:, 0].min() <= -12
    data = read_vtk(read_series(folder / "fluid.pvd")[0.2][0]).GetPointData()
    speeds = as_array(data.GetArray("velocity"))[::9, 0]
    y = np.linspace(-2, 2, 11)
    assert speeds == pytest.approx(np.maximum(2 * (1 - (y / 1.6) ** 2), 0), abs=1e-6)
    assert list(as_array(data.GetArray("in_fluid"))[::9][[0, 2, 8, 10]]) == [0, 1, 1, 0]
    subprocess.run([ROOT / "scripts/plot", folder], check=True)
    assert (folder / "summary.png").stat().st_size > 10_000


def test_the_transit_time_is_that_through_the_narrow_half():
    profile = np.array([[0, 2], [2, 1], [3, 1], [7, 2]]).T
    times = np.linspace(0, 10, 11)
    assert transit_time(*profile, times, 2 * times - 1) == pytest.approx(2)
    assert transit_time(*profile, times, times / 4) is None


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("[0, 0.2, 0.1]", "[0, 0.7, 0.1]", 15, "behind the wall"),
        ("[1, 1.5]", "[-4, 1.5]", 5, "function of x"),
        ("[1, 1.5]", "[1, 0]", 5, "must be positive"),
        ("[1, 1.5]", "[-2.9, 1.5]", 5, "bends too sharply"),
        ('"pressure_driven"\nmean_speed', '"shear"\nrate', 7, "slips"),
        ("[domain]", "[wall]\n[domain]", 4, "plane wall"),
        ("[domain]\n" + DOMAINS["vessel"], "", 5, "needs a domain"),
    ],
)
def test_bad_input_is_refused_with_its_line(run, old, new, line, cause):
    message = run(case=case_in("vessel").replace(old, new), status=2)
    assert f"line {line}:" in message
    assert cause in message
    assert not (run.folder / "out").exists()


@pytest.mark.parametrize("gap", [0, 0.5])
def test_a_cloud_keeps_its_gap_from_a_plane_wall(run, gap):
    run(*overrides(f"capsule.cloud.gap={gap}"), case=ABOVE_A_WALL)
    assert read_diagnostics(run.folder / "out")["centroid_y"][:5].min() > 1 + gap


def test_a_version_4_cloud_within_its_gap_of_the_wall_resumes(run):
    resume_stored_folder(run, "wall_cloud_version_4", 0.04)
    ours, theirs = (read_diagnostics(run.folder / name)["centroid_y"] for name in ("out", "whole"))
    assert ours[-2:].min() < 1.9 < theirs.min()
    case = ROOT / "tests/data/wall_cloud_version_4/settings.toml"
    run("--resume", *overrides("end_time=0.06"), case=case)
    shutil.copytree(case.parent, run.folder / "other")
    seed = overrides("capsule.cloud.seed=9")
    assert "has changed" in run("--resume", *seed, case=case, output="other", status=2)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (["wall.y=-1.7", 'flow.modulation={type="ramp",end_time=1}'], "must vanish on the wall"),
        (
            ["vtk_every=1", "fluid_grid={low=[0,-1,0],high=[1,1,0],points=[2,2,1]}"],
            "behind the wall",
        ),
    ],
)
def test_what_does_not_fit_a_plane_wall_is_refused_by_the_check(run, changes, cause):
    assert cause in run("--check", *overrides(*changes), case=ABOVE_A_WALL, status=2)


def test_a_resumed_run_keeps_its_walls_and_its_table(run):
    run(case=case_in("tube"))
    before = run.files()
    more = ["--resume", *overrides("end_time=0.3")]
    assert "domain.radius" in run(
        *more, *overrides("domain.radius=1.7"), case=case_in("tube"), status=2
    )
    assert "domain.type" in run(*more, case=case_in("slit"), status=2)
    assert run.files() == before
    (run.folder / "out/flow.csv").write_text("time\n")
    assert "flow.csv has lost rows" in run(*more, case=case_in("tube"), status=2)


def test_a_saved_shape_may_start_where_the_capsules_own_would_not_fit(run):
    run(*overrides("end_time=0.6", "capsule.center=[-2, 0, 0]"), case=case_in("vessel"))
    narrow = overrides("capsule.center=[0, 5, 0]", "domain.radius=1.3")
    assert "behind the wall" in run(*narrow, case=case_in("tube"), output="next", status=2)
    saved = ["--start-from", run.folder / "out"]
    run(*narrow, *saved, case=case_in("tube"), output="next")
    assert read_diagnostics(run.folder / "next")["gap"].min() > 0.2
    too_narrow = overrides("domain.radius=0.7")
    assert "behind the wall" in run(*too_narrow, *saved, "--check", case=case_in("tube"), status=2)


@pytest.mark.parametrize(
    "setting",
    ["numerics.scheme=paper", "numerics.backend=fmm", "numerics.backend=scalar"],
)
def test_other_schemes_and_backends_agree(run, setting):
    case = case_in("tube", OTHERS[: OTHERS.index('[[capsule]]\nshape = "red_cell"')])
    short = overrides("end_time=1e-4", "numerics.resolution=12", "numerics.estimate_error=false")
    run(*short, case=case)
    run(*short, *overrides(setting), case=case, output="other")
    ours, theirs = (read_diagnostics(run.folder / name)["velocity_x"] for name in ("out", "other"))
    assert theirs == pytest.approx(ours, abs=5e-3 if "paper" in setting else 1e-5)
