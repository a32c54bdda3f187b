import subprocess

import numpy as np
import pytest
from conftest import BUILD, SMALL_CASE, mpirun, overrides
from results import read_diagnostics, read_meshes, read_series

# Two groups, far enough apart to see each other through summaries.
CASE = """\
end_time = 0.1
output_interval = 0.05
[flow]
type = "shear"
rate = 1
[wall]
[numerics]
resolution = 8
estimate_error = false
[[capsule]]
shear_modulus = 1
viscosity_ratio = 3
center = [0, 1.2, 0]
[[capsule]]
shear_modulus = 2
stress_free_shape = "ellipsoid"
stress_free_semi_axes = [0.8, 1, 0.9]
cloud = { count = 7, low = [-3, 1.2, -2], high = [3, 5, 2], gap = 0.1 }
[[capsule]]
shear_modulus = 1
resolution = 10
inflation = 0.1
cloud = { count = 8, low = [40, 1.2, -2], high = [46, 5, 2], gap = 0.1 }
"""
COLUMNS = ["time", "capsule", "area", "centroid_x", "velocity_x", "velocity_y", "moment_xy", "gap"]


def assert_same(run, output, expected):
    ours, theirs = (read_diagnostics(run.folder / name) for name in (output, expected))
    for column in COLUMNS:
        assert ours[column] == pytest.approx(theirs[column], rel=1e-6, abs=1e-6), column


def test_ranks_agree_and_resume_each_others_checkpoints(run):
    run(case=CASE, output="one")
    run(case=CASE, output="two", ranks=2)
    assert_same(run, "two", "one")
    meshes = read_meshes(read_series(run.folder / "two/surface.pvd")[0.1])
    # The second group's finer capsules cost more.
    assert [len(np.unique(mesh.fields["capsule"])) for mesh in meshes] == [9, 7]
    run(*overrides("end_time=0.05"), case=CASE, output="mixed", ranks=4)
    run("--resume", case=CASE, output="mixed", ranks=3)
    assert_same(run, "mixed", "one")


def test_a_rank_may_have_no_capsule(run):
    case = SMALL_CASE + "[fluid_grid]\nlow = [0, 0, 0]\nhigh = [2, 2, 0]\npoints = [3, 3, 1]\n"
    run(case=case, output="one")
    run(case=case, output="two", ranks=2)
    assert run.csv("two") == run.csv("one")


def test_one_ranks_failure_ends_the_run_with_its_message(run):
    stiff = "[[capsule]]\nshear_modulus = 50\ncenter = [0, 0, -20]\n"
    case = SMALL_CASE.replace("skalak_c = 2.0\n", "") + stiff
    flags = overrides("capsule.0.law=neo_hookean", "flow.type=planar_extension", "end_time=50")
    assert run(*flags, case=case, ranks=2, status=1).count("capsule 0 went unstable") == 1


def test_distribute_on_two_ranks(tmp_path):
    subprocess.run([*mpirun(2), BUILD / "distribute_test", tmp_path], check=True, timeout=200)
    (mesh,) = read_meshes([tmp_path / "both.vtp"])
    assert list(np.unique(mesh.fields["capsule"][mesh.triangles])) == [0, 1]


def test_an_mpi_that_allows_no_threads_gets_none(run):
    threads = {"OMP_NUM_THREADS": "2"}
    assert "threads 2, ranks 2" in run("--check", ranks=2, env=threads)
    single = {"LD_PRELOAD": str(BUILD / "tests/libsingle_threaded_mpi.so")}
    assert "threads 1, ranks 2" in run(ranks=2, env=threads | single)


def test_a_direct_backend_stays_direct_between_ranks(run):
    flags = overrides("end_time=1e-4", "numerics.backend=cpu", "capsule.viscosity_ratio=1")
    for ranks in [None, 2]:
        run(
            *flags, *overrides("numerics.tolerance=1e-8"), case=CASE, output=str(ranks), ranks=ranks
        )
    one, two = (read_diagnostics(run.folder / name)["velocity_y"] for name in ("None", "2"))
    assert two == pytest.approx(one, rel=0, abs=1e-12)


@pytest.mark.parametrize("name", ["SLURM_STEP_NUM_TASKS", "PMI_SIZE"])
def test_ranks_that_cannot_be_joined_are_refused(run, name):
    assert f"several ranks ({name}=2)" in run(env={name: "2"}, status=2)
    assert not (run.folder / "out").exists()
    run("--alone", env={name: "2"})
