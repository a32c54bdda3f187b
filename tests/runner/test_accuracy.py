import numpy as np
import pytest
from conftest import SMALL_CASE, overrides, resume_stored_folder
from results import read_diagnostics

ALONE = SMALL_CASE.replace("resolution = 8", "accuracy = 1e-3")

DENSE_SUSPENSION = """\
end_time = 1.5
output_interval = 0.75
vtk_every = 2
[flow]
type = "shear"
rate = 2
[numerics]
accuracy = 3e-3
[[capsule]]
shear_modulus = 0.3
center = [-5, 0, 0]
[[capsule]]
shear_modulus = 4
inflation = 0.05
cloud = { count = 5, low = [-2, -0.3, -5], high = [4, 0.3, 5], gap = 0.8 }
"""


def test_the_settings_follow_the_accuracy(run):
    assert "estimated error" in run(case=ALONE)
    settings = run.folder / "out/settings.toml"
    keys = [line.split(" = ")[0] for line in settings.read_text().splitlines()]
    assert "accuracy" in keys
    assert not {"resolution", "tolerance", "fmm_tolerance"} & set(keys)
    run(case=settings, output="again")
    assert run.csv("again") == run.csv()


def test_keys_that_are_given_overrule_the_accuracy(run):
    said = run(
        *overrides("numerics.resolution=24", "numerics.tolerance=1e-6"), "--check", case=ALONE
    )
    assert "resolution 24, " in said
    assert "tolerance 1e-06" in said
    assert "resolution 7, " in run(*overrides("capsule.resolution=7"), "--check", case=ALONE)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("numerics.accuracy=0", "accuracy must"),
        ("numerics.accuracy=5", "accuracy must"),
        ("numerics.scheme=paper", "give a resolution"),
    ],
)
def test_a_bad_accuracy_is_refused(run, change, cause):
    assert cause in run(*overrides(change), case=ALONE, status=2)


def test_ranks_choose_the_same_resolutions_and_resume_each_other(run):
    run(case=DENSE_SUSPENSION, output="one")
    run(*overrides("end_time=0.75"), case=DENSE_SUSPENSION, output="many", ranks=2)
    run("--resume", case=DENSE_SUSPENSION, output="many", ranks=3)
    one, many = (read_diagnostics(run.folder / name) for name in ("one", "many"))
    assert np.ptp(one["resolution"]) > 0
    assert list(many["resolution"]) == list(one["resolution"])
    for column in ["centroid_x", "moment_xy", "estimated_error"]:
        assert many[column] == pytest.approx(one[column], abs=1e-3), column


def test_a_version_3_folder_resumes(run):
    resume_stored_folder(run, "version_3", 1.5)
    ours, theirs = (read_diagnostics(run.folder / name) for name in ("out", "whole"))
    assert ours["moment_xy"] == pytest.approx(theirs["moment_xy"], abs=1e-3)
