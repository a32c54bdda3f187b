import itertools
import os
import resource
import subprocess

import numpy as np
import pytest
from conftest import ROOT, overrides, resume_stored_folder
from results import read_diagnostics, read_flow, read_means, read_meshes, read_series, read_walls
from suspensions import pries

SHEAR = '[flow]\ntype = "shear"\nrate = 4.0'
DRIVEN = '[flow]\ntype = "pressure_driven"\nmean_speed = 6.0'
DOMAINS = {
    "box": 'type = "periodic"\nsize = [4.5, 4, 4.2]\n' + SHEAR,
    "tube": 'type = "tube"\nradius = 2\nperiod = 6\n' + DRIVEN,
    "slit": 'type = "slit"\nhalf_width = 1.8\nperiod = [5, 4]\n' + SHEAR,
}

MIXTURE = """\
end_time = 0.04
output_interval = 0.01
[domain]
{domain}
[numerics]
resolution = 10
tolerance = 1e-4
accuracy = 1e-2
estimate_error = false
[[capsule]]
shape = "red_cell"
radius = 1.386
shear_modulus = 10
skalak_c = 20
bending_modulus = 0.1
[capsule.cloud]
volume_fraction = 0.22
orientation = "random"
"""

SMALL_ONES = """\
[[capsule]]
radius = 0.4
{kind}
[capsule.cloud]
count = 2
"""

LONE = """\
end_time = 3.0
output_interval = 0.25
[domain]
type = "periodic"
size = [3, 3, 3]
[flow]
type = "shear"
rate = 1.0
[numerics]
accuracy = 1e-3
[[capsule]]
shear_modulus = 4
inflation = 0.05
center = [0, 4, 0]
"""

OSCILLATING = """\
end_time = 25.1327
output_interval = 0.1
vtk_every = 0
[domain]
type = "periodic"
size = [3.2, 3.2, 3.2]
[flow]
type = "shear"
rate = 0.2
modulation = { type = "sine", period = 6.2832 }
[numerics]
accuracy = 1e-2
estimate_error = false
[[capsule]]
shear_modulus = 3.0
bending_modulus = 0.02
"""

IN_A_DUCT = """\
end_time = 0.01
output_interval = 0.01
vtk_every = 0
[domain]
{domain}
[flow]
{flow}
[numerics]
resolution = 8
tolerance = 1e-4
estimate_error = false
[[capsule]]
shear_modulus = 3.0
bending_modulus = 0.03
"""


def in_a_duct(domain, flow='type = "pressure_driven"\nmean_speed = 1.0'):
    return IN_A_DUCT.format(domain=domain, flow=flow)


def within_400_mb():
    resource.setrlimit(resource.RLIMIT_AS, (400 << 20, 400 << 20))


def case_in(name, others=""):
    return MIXTURE.format(domain=DOMAINS[name]) + others


@pytest.mark.parametrize("name", DOMAINS)
def test_a_packed_mixture_resumes_exactly_and_runs_on_ranks(run, name):
    # A rigid particle by a wall would take most of the time to set that wall up.
    kind = "viscosity_ratio = inf" if name == "box" else "shear_modulus = 20"
    case = case_in(name, SMALL_ONES.format(kind=kind))
    short = overrides("end_time=0.02")
    threads = {"OMP_NUM_THREADS": "2", "OMP_DYNAMIC": "false", "OMP_WAIT_POLICY": "passive"}
    run(*short, case=case, output="whole", env=threads)
    run(*overrides("end_time=0.01"), case=case)
    run(*short, "--resume", case=case)
    for file in ("diagnostics.csv", "flow.csv", "flow_means.csv"):
        assert run.files()[file] == run.files("whole")[file]
    run(*overrides("end_time=0.01"), case=case, output="ranks", ranks=3)
    run(*short, "--resume", case=case, output="ranks", ranks=2)
    one, many = (read_diagnostics(run.folder / output) for output in ("whole", "ranks"))
    for column in ("centroid_x", "velocity_y", "moment_xy", "gap"):
        assert many[column] == pytest.approx(one[column], abs=2e-3), column
    one, many = (read_flow(run.folder / output) for output in ("whole", "ranks"))
    for column in one.dtype.names:
        assert many[column] == pytest.approx(one[column], rel=2e-3, abs=2e-3), column
    assert one["relative_viscosity"][-1] > 1


def test_a_capsule_runs_on_while_its_picture_stays_in_the_box(run):
    printed = run(*overrides("average_from=1"), case=LONE)
    folder = run.folder / "out"
    rows, flow = read_diagnostics(folder), read_flow(folder)
    assert rows["centroid_x"] == pytest.approx(4 * rows["time"], abs=1e-3)
    assert rows["estimated_error"].max() < 5e-3
    assert flow["relative_viscosity"] == pytest.approx(1 + rows["stresslet_xy"] / 27)
    normal = (rows["stresslet_xx"] - rows["stresslet_yy"]) / 27
    assert flow["first_normal_stress_difference"] == pytest.approx(normal)
    late = flow["relative_viscosity"][4:]
    mean, error = read_means(folder)["relative_viscosity"]
    assert mean == pytest.approx((late[1:] + late[:-1]).mean() / 2)
    assert 0 < error <= 1.1 * late.std()
    assert "relative viscosity from time 1 to 3" in printed
    for files in read_series(folder / "surface.pvd").values():
        (mesh,) = read_meshes(files)
        assert np.abs(mesh.points.mean(0)).max() < 1.51
        assert mesh.fields["velocity"][:, 0].mean() == pytest.approx(1, abs=1e-2)
    run(case=LONE, output="ranks", ranks=2)
    on_two = read_flow(run.folder / "ranks")["relative_viscosity"]
    assert on_two == pytest.approx(flow["relative_viscosity"], abs=1e-4)
    subprocess.run([ROOT / "scripts/plot", folder], check=True)


def test_an_oscillating_shear_gives_the_viscosity_in_and_out_of_phase(run):
    assert "out of phase" in run(case=OSCILLATING)
    flow, means = read_flow(run.folder / "out")[126:], read_means(run.folder / "out")
    assert means["relative_viscosity"] == pytest.approx((1.171, 0), abs=2e-3)
    # An elastic stress is in phase with the strain.
    strain = -0.2 * np.cos(flow["time"])
    elastic = np.mean(flow["extra_shear_stress"] * strain) / np.mean(strain**2)
    assert elastic > 0.05
    assert means["relative_viscosity_out_of_phase"][0] == pytest.approx(elastic, rel=1e-2)
    run("--resume", *overrides("average_from=17.3"), case=OSCILLATING)
    for name in ("relative_viscosity", "relative_viscosity_out_of_phase"):
        assert read_means(run.folder / "out")[name][0] == pytest.approx(means[name][0], abs=2e-3)


def test_outputs_at_one_phase_give_no_viscosity(run):
    sparse = overrides("flow.modulation.period=0.2", "end_time=1")
    assert "miss most phases" in run(*sparse, case=OSCILLATING)
    assert "relative_viscosity" not in read_means(run.folder / "out")


@pytest.mark.parametrize(
    ("flow", "modulation"),
    [
        ('type = "pressure_driven"\nmean_speed = 1.0', '{type = "sine", period = 0.0601}'),
        (
            'type = "poiseuille"\nalpha = 0.5\nradius = 2',
            '{type = "ramp", end_time = 0.06, from = -1.01}',
        ),
    ],
)
def test_a_rigid_sphere_has_its_steady_ratios_in_a_flow_that_reverses(run, flow, modulation):
    case = in_a_duct('type = "tube"\nradius = 2\nperiod = 5', flow)
    rigid = overrides("capsule.viscosity_ratio=inf", "viscosity=3", "average_from=0")
    run(*rigid, case=case, output="steady")
    run(*rigid, *overrides("end_time=0.06", f"flow.modulation={modulation}"), case=case)
    steady, means = read_flow(run.folder / "steady")[0], read_means(run.folder / "out")
    assert steady["relative_viscosity"] > 1.01
    for name in ("relative_viscosity", "apparent_viscosity", "discharge_haematocrit"):
        assert means[name][0] == pytest.approx(steady[name], rel=1e-4), name


def test_the_discharge_haematocrit_is_the_share_of_the_volume_that_passes(run):
    # The capsule also sinks, so it still moves when the flow turns.
    sinking = overrides("gravity=[1, 0, 0]", "capsule.density_difference=1", "end_time=0.06")
    turning = overrides("average_from=0", 'flow.modulation={type="ramp",end_time=0.06,from=-1.001}')
    run(*sinking, *turning, case=in_a_duct('type = "tube"\nradius = 2\nperiod = 5'))
    flow, rows = read_flow(run.folder / "out"), read_diagnostics(run.folder / "out")
    assert np.abs(flow["discharge_haematocrit"]).max() > 5
    speed = flow["mean_speed"]
    cells = np.sign(speed) * rows["volume"] * rows["velocity_x"] / (np.pi * 4 * 5)
    share = (cells[1:] + cells[:-1]).sum() / (abs(speed[1:]) + abs(speed[:-1])).sum()
    assert read_means(run.folder / "out")["discharge_haematocrit"][0] == pytest.approx(share)
    assert share == pytest.approx(flow["discharge_haematocrit"][[0, -1]].mean(), rel=0.05)


@pytest.mark.parametrize(
    ("domain", "layer"),
    [
        ('type = "tube"\nradius = 2\nperiod = 1e7', 1e7 / 4),
        ('type = "channel"\nhalf_width = 2\nhalf_depth = 2\nperiod = 1e8', 1e8 / 4),
        ('type = "slit"\nhalf_width = 15\nperiod = [2.5, 2.5]', 14.035),
    ],
)
def test_an_extreme_period_runs_in_little_memory(run, domain, layer):
    run(case=in_a_duct(domain), preexec_fn=within_400_mb, env={"OMP_NUM_THREADS": "1"})
    assert read_flow(run.folder / "out")["cell_free_layer"][0] == pytest.approx(layer, rel=1e-3)


def test_a_slit_with_too_many_images_is_refused_at_once(run):
    case = in_a_duct('type = "slit"\nhalf_width = 200\nperiod = [2.5, 2.5]')
    assert "line 7: the period is too short" in run("--check", case=case, status=2)


def test_a_long_packing_shows_its_progress(run):
    command = run.command(*overrides("domain.size=[45, 45, 45]"), case=case_in("box"))
    one_thread = os.environ | {"OMP_NUM_THREADS": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=one_thread) as process:
        before_the_run = itertools.takewhile(lambda line: "so far" in line, process.stdout)
        shown = any(line.startswith("packing ") for line in before_the_run)
        process.kill()
    assert shown


def test_the_curves_of_pries_are_those_of_human_blood():
    viscosity, in_tube = pries(10, 0.45)
    assert viscosity == pytest.approx(1.328, abs=1e-3)
    assert in_tube / 0.45 == pytest.approx(0.7296, abs=1e-4)


def test_a_little_blood_shows_the_effects_of_fahraeus(run):
    small = overrides("domain.period=11.3e-6", "end_time=0.01", "numerics.resolution=12")
    run(*small, case=ROOT / "examples/cases/blood_10um.toml")
    folder = run.folder / "out"
    flow = read_flow(folder)
    assert flow["tube_haematocrit"] == pytest.approx(0.318, abs=2e-3)
    assert (flow["discharge_haematocrit"] > 1.1 * flow["tube_haematocrit"]).all()
    assert ((flow["relative_viscosity"] > 1.2) & (flow["relative_viscosity"] < 2.5)).all()
    assert flow["apparent_viscosity"] == pytest.approx(1.2e-3 * flow["relative_viscosity"])
    assert (flow["cell_free_layer"] > read_diagnostics(folder)["gap"].min()).all()
    assert np.ptp(read_walls(folder).points[:, 0]) == pytest.approx(11.3e-6)
    subprocess.run([ROOT / "scripts/plot", folder], check=True)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("0.22", "0.8", 21, "densest packing"),
        ("0.22", "0.72", 21, "jam at about"),
        ("0.22", "22", 21, "between 0 and"),
        ("0.22", "0.22\ncount = 3", 22, "not both"),
        ("4, 4.2]", "0.5, 40]", 20, "too small for the capsule"),
        ("4, 4.2]", "-4, 4.2]", 5, "must be positive"),
        ("4, 4.2]", "4, 4.2]\nperiod = 3", 6, "does not apply"),
        ('"shear"', '"planar_extension"', 7, "does not repeat"),
        ("accuracy", "wall_tolerance", 11, "has walls"),
        ("[domain]", "average_from = 1\n[domain]", 3, "between 0 and end_time"),
    ],
)
def test_bad_input_is_refused_with_its_line(run, old, new, line, cause):
    message = run(case=case_in("box").replace(old, new), status=2)
    assert cause in message
    assert f"line {line}:" in message
    assert not (run.folder / "out").exists()


@pytest.mark.parametrize(
    ("name", "change"),
    [("box", "capsule.cloud.seed=2"), ("tube", "domain.period=6.1"), ("box", "flow.rate=5")],
)
def test_a_resumed_run_keeps_its_cell_and_its_seed(run, name, change):
    run(*overrides("end_time=0.01"), case=case_in(name))
    before = run.files()
    assert "has changed" in run("--resume", *overrides(change), case=case_in(name), status=2)
    assert run.files() == before


@pytest.mark.parametrize("change", ["capsule.rotation=[0, 0.5, 0]", "capsule.cloud.high=[2, 1, 2]"])
def test_a_resumed_run_keeps_the_rotation_and_the_box_of_its_packing(run, change):
    cloud = "[capsule.cloud]\ncount = 2\nlow = [-2, -1, -2]\nhigh = [2, 0, 2]\n"
    case = in_a_duct('type = "periodic"\nsize = [5, 5, 5]', 'type = "none"') + cloud
    run(case=case)
    assert change.split("=")[0].split(".")[-1] in run(
        "--resume", *overrides(change), case=case, status=2
    )


def test_a_version_4_folder_resumes(run):
    resume_stored_folder(run, "version_4", 1.0)
    ours, theirs = (read_flow(run.folder / name) for name in ("out", "whole"))
    assert ours["relative_viscosity"] == pytest.approx(theirs["relative_viscosity"], abs=1e-3)
