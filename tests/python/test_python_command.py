"""`pouflow run` against pouflow-run, and the reading of their folders against VTK's own."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pouflow as pf
import pytest
from conftest import BUILD, ROOT, SMALL_CASE, Runner, overrides, wait_for_an_output
from mesh_samples import WRITERS, sphere
from PIL import Image
from results import as_array, read_diagnostics, read_meshes, read_series, read_vtk

POUFLOW = [sys.executable, "-m", "pouflow"]


class PythonRunner(Runner):
    def command(self, *flags, **options):
        words = super().command(*flags, **options)
        place = words.index(BUILD / "pouflow-run")
        return [*words[:place], *POUFLOW, "run", *words[place + 1 :]]


@pytest.fixture
def python_run(tmp_path):
    return PythonRunner(tmp_path)


def test_it_has_the_runners_flags():
    def flags(*command):
        return set(
            re.findall(
                r"(?<![\w-])--?[a-z][a-z-]*",
                subprocess.check_output([*command, "--help"], text=True),
            )
        )

    assert flags(*POUFLOW, "run") == flags(BUILD / "pouflow-run")


def test_each_resumes_the_others_folder(run, python_run):
    python_run()
    run("--resume", *overrides("end_time=0.75"))
    python_run("--resume", *overrides("end_time=1"))
    run(*overrides("end_time=1"), output="whole")
    mixed, whole = (read_diagnostics(run.folder / name) for name in ("out", "whole"))
    assert mixed["moment_xy"] == pytest.approx(whole["moment_xy"], abs=1e-5)
    assert "law" in python_run("--resume", *overrides("capsule.shear_modulus=2"), status=2)
    assert "--overwrite" in python_run(status=2)
    python_run("--start-from", run.folder / "whole", "--overwrite", "-q")
    assert read_diagnostics(run.folder / "out")["area"][0] == pytest.approx(whole["area"][-1])


@pytest.mark.parametrize(
    ("old", "new", "flags", "status"),
    [
        ("", "", ["capsule.0.skalak_c=.5", "capsule.law=Skalak"], 0),
        ("skalak_c", "skalac", [], 2),
        ("rate = 1.0", "rate = true", [], 2),
        ("rate = 1.0", "", [], 2),
        ("[0.0, 0.5, 0.0]", "[0,5, 0, 0]", [], 2),
        ("2.0\n", "2.0\n[[capsule]]\ncenter = [\n3,\n0, 0]\nlaw = 1\n", [], 2),
        ("2.0\n", "2.0\n[[capsule]]\nshear_modulus = 1\n[[capsule.patch]]\nradius = 1\n", [], 2),
        ("", "", ["flow.rate=fast"], 2),
        ("", "", ["capsule.3.law=hooke"], 2),
    ],
)
def test_it_reads_a_case_as_the_runner_does(run, python_run, old, new, flags, status):
    case = SMALL_CASE.replace(old, new).encode("utf-16")
    own, expected = (
        re.sub(
            r"^pouflow(-run)?: |# pouflow .*",
            "",
            runner("--check", *overrides(*flags), case=case, status=status),
        )
        for runner in (python_run, run)
    )
    assert own == expected


def test_a_syntax_error_has_its_line_and_a_hint(python_run):
    printed = python_run(case=SMALL_CASE.replace("rate = 1.0", "rate = 1,5"), status=2)
    assert "line 7: a decimal comma?" in printed


def test_the_exit_status_tells_how_it_ended(python_run):
    endless = overrides("end_time=1e4", "output_interval=1e4")
    assert "wall_clock_limit" in python_run(*endless, *overrides("wall_clock_limit=0.2"), status=3)
    assert "no MPI" in python_run(env={"PMI_SIZE": "2"}, status=2)
    python_run("--alone", "--check", env={"PMI_SIZE": "2"})
    for number in (signal.SIGINT, signal.SIGTERM):
        with subprocess.Popen(
            python_run.command(*endless, output=number.name), stderr=subprocess.PIPE
        ) as process:
            wait_for_an_output(python_run.folder / number.name, process)
            process.send_signal(number)
            assert b"--resume" in process.communicate()[1]
        assert process.returncode == 128 + number


@pytest.mark.parametrize("name", ["binary.stl", "text.obj", "little.ply", "raw_LZ4.vtp"])
def test_a_run_of_a_mesh_resumes_in_python(run, name):
    points, faces = sphere(8)
    WRITERS[name](run.folder / name, points * [1.2, 1, 0.9], faces)
    case = f'end_time = 0.1\n[[capsule]]\nshape = "mesh"\nfile = "{name}"\nshear_modulus = 1'
    run(*overrides("numerics.resolution=8", "output_interval=0.1"), case=case)
    longer = pf.Case.read(run.folder / "out/settings.toml").replace(end_time=0.2)
    assert list(pf.run(longer, run.folder / "out", resume=True).diagnostics["time"]) == [
        0,
        0.1,
        0.2,
    ]
    (run.folder / name).write_bytes(b"solid nothing\nv 1 2\n")
    with pytest.raises(pf.InputError, match=f"{name} is refused"):
        pf.Simulation(longer)


def test_a_folder_of_two_ranks_reads_as_in_vtk(run):
    more = "[[capsule]]\ncenter = [4, 0, 0]\nshear_modulus = 1\n"
    grid = "[fluid_grid]\nlow = [-2, -2, -1]\nhigh = [6, 2, 1]\npoints = [5, 4, 3]\n"
    run(case=SMALL_CASE + more + grid, ranks=2)
    folder = run.folder / "out"
    results = pf.Results(folder)
    assert results.times == [0, 0.25, 0.5] and len(results.flow) == 0
    assert np.array_equal(results.diagnostics["area"], read_diagnostics(folder)["area"])
    for mesh in read_meshes(read_series(folder / "surface.pvd")[0.25]):
        own = results.surface(0.3).capsule(mesh.fields["capsule"][0])
        assert np.array_equal(own.points[own.triangles], mesh.points[mesh.triangles])
        assert all(np.array_equal(own[name], values) for name, values in mesh.fields.items())
    image, fluid = read_vtk(read_series(folder / "fluid.pvd")[0.5][0]), results.fluid()
    number = image.ComputePointId([3, 1, 2])
    assert fluid.points[3, 1, 2] == pytest.approx(image.GetPoint(number))
    assert np.array_equal(
        fluid.velocity[3, 1, 2], as_array(image.GetPointData().GetArray("velocity"))[number]
    )
    (folder / "surface_00002.vtp").write_text("<VTKFile")
    with pytest.raises(pf.InputError, match="surface_00002.vtp is missing or damaged"):
        results.surface()


@pytest.mark.parametrize(
    "folder", sorted((ROOT / "tests/data").glob("version_*")), ids=lambda p: p.name
)
def test_stored_folders_open(folder):
    results = pf.Results(folder)
    assert np.array_equal(results.diagnostics["volume"], read_diagnostics(folder)["volume"])
    assert all(len(results.surface(time).triangles) > 0 for time in results.times)


def test_one_command_gives_a_picture_and_another_a_film(tmp_path, run):
    script = Path(sys.executable).with_name("pouflow")
    subprocess.run([script, "demo"], cwd=tmp_path, check=True)
    assert np.asarray(Image.open(tmp_path / "results/shear/summary.png")).std() > 20
    run()
    subprocess.run([script, "plot", "out", "--film", "film.gif"], cwd=tmp_path, check=True)
    assert Image.open(tmp_path / "film.gif").n_frames == 3
    assert subprocess.run([script, "plot", "nothing"], cwd=tmp_path).returncode == 2


@pytest.mark.filterwarnings("ignore::pouflow.SimulationWarning")
@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_code_of_the_manual_runs(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S):
        exec(code, names)
    assert names["simulation"].time >= 2
    if page != "README.md":
        assert names["found"].values["viscosity_ratio"] == pytest.approx(5, rel=0.02)
        assert not names["grid"].failed
        Path("cell.csv").write_text("force,axial,transverse\n0,7.8,7.8\n40,11,6\n")
        found = names["red_cell_modulus"]("cell.csv")
        assert 2e-6 < found.values["shear_modulus"] < 4e-6
