"""Nothing but --overwrite destroys results, and a folder holds one physics from one writer."""

import os
import shutil
import signal
import subprocess
from contextlib import contextmanager

import pytest
from conftest import BUILD, ROOT, SMALL_CASE, overrides, wait_for_an_output
from results import read_diagnostics, read_meshes, read_series, read_vtk
from test_vtk import MESH_CASE, as_obj

LATER = overrides("end_time=0.75")
PATCH = "[[capsule.patch]]\ndirection = [1, 0, 0]\nforce = [0.1, 0, 0]\nradius = 1\n"
GRID = "[fluid_grid]\nlow = [-3, -3, 0]\nhigh = [3, 3, 0]\npoints = [{}, 3, 1]\n"
SPY = {"LD_PRELOAD": str(BUILD / "tests/libfile_spy.so")}


def with_paper_moduli(case, es, ed):
    return case.replace("shear_modulus = 1.0\nskalak_c = 2.0", f"es = {es}\ned = {ed}")


def assert_refused(run, expected, *flags, **options):
    before = run.files()
    assert expected in run(*flags, status=2, **options)
    assert run.files() == before


def test_results_without_a_checkpoint_are_kept(run):
    run()
    (run.folder / "out/checkpoint.bin").unlink()
    assert_refused(run, "no checkpoint.bin", "--resume")
    for name in ["diagnostics.csv", "surface.pvd", "settings.toml"]:
        (run.folder / "out" / name).unlink()
    assert_refused(run, "no checkpoint.bin", "--resume")
    assert_refused(run, "already holds results")
    run("--overwrite")


def test_results_later_than_an_old_checkpoint_are_set_aside(run):
    run(*overrides("end_time=0.25"))
    old = run.files()["checkpoint.bin"]
    run("--resume", *LATER)
    before = run.files()
    (run.folder / "out/checkpoint.bin").write_bytes(old)
    assert "superseded" in run("--resume", *overrides("end_time=0.3"))
    for name in ["diagnostics.csv", "surface_00002.vtp", "surface_00003.vtp"]:
        assert run.files("out/superseded")[name] == before[name]
    assert list(read_diagnostics(run.folder / "out")["time"]) == [0, 0.25, 0.3]


def test_an_edited_table_is_not_cut(run):
    run()
    (run.folder / "out/diagnostics.csv").write_bytes(run.csv().replace("\n", "\r\n").encode())
    assert_refused(run, "has been edited", "--resume", *LATER)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (SMALL_CASE, with_paper_moduli(SMALL_CASE, 4, 8), "the law of capsule 0"),
        (SMALL_CASE + PATCH, SMALL_CASE, "the number of patches of capsule 0"),
        (SMALL_CASE, SMALL_CASE + PATCH, "the number of patches of capsule 0"),
    ],
    ids=["moduli", "patch removed", "patch added"],
)
def test_other_physics_is_refused_by_name(run, first, second, expected):
    run(case=first)
    assert_refused(run, expected, "--resume", *LATER, case=second)


def test_the_same_physics_in_other_words_resumes(run):
    run()
    linear = '"linear"\ngradient = [[0, 1, 0], [0, 0, 0], [0, 0, 0]]'
    other = with_paper_moduli(SMALL_CASE, 2, 4).replace('"shear"\nrate = 1.0', linear)
    run("--resume", *LATER, case=other)
    run(*LATER, output="whole")
    assert run.csv() == run.csv("whole")


def test_a_mesh_counts_by_its_content(run):
    run(output="source")
    (mesh,) = read_meshes(read_series(run.folder / "source/surface.pvd")[0])
    (run.folder / "a.obj").write_bytes(as_obj(mesh))
    run(case=MESH_CASE.format("a.obj"))
    mesh.triangles = mesh.triangles[::-1]
    (run.folder / "b.obj").write_bytes(as_obj(mesh))
    mesh.points[7] *= 1.01
    (run.folder / "a.obj").write_bytes(as_obj(mesh))
    assert_refused(run, "the shape of capsule 0", "--resume", case=MESH_CASE.format("a.obj"))
    run("--resume", *LATER, *overrides("numerics.resolution=10"), case=MESH_CASE.format("b.obj"))


def test_a_folder_of_the_first_release_is_judged_by_its_keys(run):
    fixture = ROOT / "tests/data/version_1"
    shutil.copytree(fixture, run.folder / "out")
    case = (fixture / "settings.toml").read_text()
    moduli = "shear_modulus = 1\nskalak_c = 1"
    other = case.replace(moduli, "es = 4\ned = 4")
    assert_refused(run, "capsule.0.shear_modulus = 2", "--resume", case=other)
    assert_refused(run, "without capsule.1.patch", "--resume", case=case + PATCH)
    run("--resume", *LATER, case=case.replace(moduli, "es = 2\ned = 2"))


def test_a_stored_fingerprint_keeps_its_meaning(run):
    fixture = ROOT / "tests/data/version_1_fingerprint"
    shutil.copytree(fixture, run.folder / "out")
    case = fixture / "settings.toml"
    stiffer = overrides("capsule.1.shear_modulus=3")
    assert_refused(run, "the law of capsule 1", "--resume", *stiffer, case=case)
    run("--resume", *overrides("end_time=0.2"), case=case)
    assert run.csv().startswith((fixture / "diagnostics.csv").read_text())
    assert read_diagnostics(run.folder / "out")["time"][-1] == 0.2


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_finished_run_gets_the_files_that_its_last_state_lacks(run, ranks):
    def series(name):
        return read_series(run.folder / f"out/{name}.pvd")

    run(*overrides("vtk_every=0"))
    table = run.csv()
    assert "are added" in run("--resume", ranks=ranks)
    assert list(series("surface")) == [0.5]
    for count in [4, 5]:
        assert "are added" in run("--resume", case=SMALL_CASE + GRID.format(count), ranks=ranks)
        (file,) = series("fluid")[0.5]
        assert read_vtk(file).GetNumberOfPoints() == 3 * count
    assert len(list((run.folder / "out").glob("*.vti"))) == 2
    assert "nothing to add" in run("--resume", case=SMALL_CASE + GRID.format(5), ranks=ranks)
    assert run.csv() == table
    run("--resume", *LATER, case=SMALL_CASE + GRID.format(5))
    assert list(series("surface")) == list(series("fluid")) == [0.5, 0.75]


def spied_calls(run, *flags):
    log = run.folder / "log"
    run(*flags, env=SPY | {"SPY_LOG": str(log)})
    return log.read_text().replace(str(run.folder), ".").splitlines()


def test_a_checkpoint_and_all_that_it_counts_reach_the_disk(run):
    calls = spied_calls(run)
    assert "sync ." in calls
    for i, call in enumerate(calls):
        if call.startswith("rename"):
            assert calls[i - 1] == call.replace("rename", "sync") + ".part"
            assert calls[i + 1 : i + 2] == ["sync ./out"]
    rows, checkpoint = "sync ./out/diagnostics.csv", "rename ./out/checkpoint.bin"
    assert calls[calls.index(rows) + 1] == "sync ./out"
    assert [c for c in calls if c in (rows, checkpoint)] == [checkpoint] + [rows, checkpoint] * 3


def test_the_list_of_frames_grows_without_being_rewritten(run):
    calls = spied_calls(run, *overrides("output_interval=0.05"))
    assert calls.count("rename ./out/surface.pvd") == 1
    assert len(read_series(run.folder / "out/surface.pvd")) == 11


@contextmanager
def paused_run(run, env):
    command = run.command("--quiet", *overrides("end_time=2000", "vtk_every=0"))
    with subprocess.Popen(
        command, env=os.environ | env, stderr=subprocess.PIPE, text=True
    ) as first:
        try:
            wait_for_an_output(run.folder / "out", first)
            first.send_signal(signal.SIGSTOP)
            yield first
        finally:
            first.kill()


def test_a_second_writer_is_refused_where_there_are_no_locks(run):
    env = SPY | {"SPY_FLOCK": "none"}
    with paused_run(run, env):
        assert_refused(run, "another run is writing", "--overwrite", env=env)
    run("--overwrite", env=env)
    assert ".lock" not in run.files()


def test_a_run_stops_if_its_lock_did_not_keep_another_out(run):
    with paused_run(run, SPY | {"SPY_FLOCK": "local"}) as first:
        (run.folder / "out/.lock").write_text("elsewhere, process 1")
        first.send_signal(signal.SIGCONT)
        assert "has begun to write" in first.communicate(timeout=60)[1]
