import re
import shutil
import subprocess
import tomllib

import numpy as np
import pouflow as pf
import pytest
from conftest import ROOT, SMALL_CASE, overrides
from mesh_samples import WRITERS, sphere, write_off
from results import read_diagnostics, read_series

START = "end_time = 1e-6\noutput_times = [1e-6]\n[numerics]\nestimate_error = false\n"
POINTS, FACES = sphere(16)
SEMI_AXES = np.array([1.2, 1, 0.7])
TURN = np.array([[2, -1, 2], [2, 2, -1], [-1, 2, 2]]) / 3
LEGACY = "# vtk DataFile Version 3.0\n\nASCII\nDATASET "
TETRAHEDRON = (
    LEGACY + "UNSTRUCTURED_GRID\nPOINTS 4 float\n0 0 0 1 0 0 0 1 0 0 0 1\nCELLS 1 5\n4 0 1 2 3\n"
)


def case(**keys):
    lines = (f"{key} = {value!r}\n" for key, value in keys.items())
    return START + "[[capsule]]\nshear_modulus = 1\n" + "".join(lines)


def at_start(run, **keys):
    run("--overwrite", case=case(**keys))
    return read_diagnostics(run.folder / "out")[0]


def check(run, file, status=0, **keys):
    return run("--check", case=case(shape="mesh", file=file, resolution=8, **keys), status=status)


def check_in_both(run, file, status=0, **keys):
    """What the runner prints, which Python must agree with."""
    printed = check(run, file, status, **keys)
    try:
        own = pf.Simulation(pf.Case.read(run.folder / "case.toml"))._model.description()
    except pf.InputError as error:
        own = str(error)
    words = "# its points.*|is refused"
    assert re.findall(words, own) == re.findall(words, printed)
    # The two may be built for different processors, which round differently.
    ours, theirs = (
        [float(x) for x in re.findall(r"(?:root mean square|, volume) ([-+.\de]+)", text)]
        for text in (own, printed)
    )
    assert ours == pytest.approx(theirs, rel=1e-5, abs=1e-8)
    return printed


def obj_text(points, faces):
    lines = [f"v {x:.7f} {y:.7f} {z:.7f}" for x, y, z in points]
    return "\n".join(lines + ["f " + " ".join(str(v + 1) for v in face) for face in faces]) + "\n"


def with_polar_caps(points, faces):
    """A sphere of quadrilaterals, with one polygon in place of each pole's triangles."""
    caps = [sorted({v for face in faces if pole in face for v in face} - {pole}) for pole in (0, 1)]
    return points, [face for face in faces if len(face) == 4] + caps


def volume_in(output):
    return float(re.search(r", volume ([^,]+),", output)[1])


def red_cell(points):
    s = 1 - points[:, 2] ** 2
    return np.c_[points[:, :2], points[:, 2] * (0.207 + 2.003 * s - 1.123 * s * s) / 2]


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_shape_and_is_refused_if_cut_short(run, name):
    path = run.folder / name
    WRITERS[name](path, POINTS * SEMI_AXES, FACES)
    volume = 4 / 3 * np.pi * SEMI_AXES.prod() * 8
    assert volume_in(check_in_both(run, name, scale=2)) == pytest.approx(volume, rel=1e-4)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    assert f"{name} is refused" in check_in_both(run, name, status=2)


@pytest.mark.parametrize(
    "name", ["text.off", "text.obj", "big.ply", "raw_ZLib.vtp", "grid_Binary_51.vtk"]
)
def test_faces_may_have_four_corners(run, name):
    WRITERS[name](run.folder / name, *sphere(10, quads=True))
    assert volume_in(check(run, name)) == pytest.approx(4 / 3 * np.pi, rel=1e-4)


def test_a_run_starts_from_the_surface_that_another_wrote(run):
    run(*overrides("numerics.resolution=12"), output="first")
    (file,) = read_series(run.folder / "first/surface.pvd")[0.5]
    run(
        case=SMALL_CASE.replace(
            '"ellipsoid"\nsemi_axes = [0.9, 1.0, 1.0]', f"'mesh'\nfile='{file}'"
        )
    )
    first, second = read_diagnostics(run.folder / "first")[-1], read_diagnostics(run.folder / "out")
    assert second[0]["area"] == pytest.approx(first["area"], rel=1e-4)


@pytest.mark.parametrize("name", ["text.off", "text.ply", "text.vtp", "poly_ASCII_42.vtk"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_from_windows_is_read(run, name, encoding):
    path = run.folder / name
    WRITERS[name](path, *sphere(10))
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert volume_in(check_in_both(run, name)) == pytest.approx(4 / 3 * np.pi, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.off", "OFF\n3 1 0\n0 0 0\n1,5 0 0\n", "line 4, '1,5' is no number"),
        ("a.off", "OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 1 2 3\n", "names vertex 3"),
        ("a.ply", "ply\nformat ascii 1.0\nend_header\n", "element 'vertex'"),
        ("a.obj", "v 0 0 0\nv 1d3 0 0\n", "line 2, '1d3' is no number"),
        ("a.obj", "v 0 0 0\n", "'f' of faces"),
        ("a.stl", "\0" * 80 + "\2\0\0\0" + "\0" * 60, "2 triangles would take 184 bytes"),
        ("a.vtk", "OFF\n", "'# vtk DataFile Version'"),
        ("a.vtk", LEGACY + "STRUCTURED_POINTS\n", "extract the surface"),
        ("a.vtk", TETRAHEDRON + "CELL_TYPES 1\n10\n", "type 10, which is no polygon"),
        ("a.vtk", TETRAHEDRON, "no CELL_TYPES"),
        ("a.vtk", LEGACY + "POLYDATA\nPOINTS 1 float\n0 0 0 1 1 1\n", "is the count"),
        ("a.vtp", "<VTKFile>\n<PolyData>\n</VTKFile>", "XML is damaged at its line 3"),
        ("a.vtp", '<VTKFile type="UnstructuredGrid"/>', "no PolyData"),
        ("a.stl", "", "it is empty"),
        ("a.msh", "", ".stl, .obj, .off, .ply, .vtp or .vtk"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(run, name, content, cause):
    (run.folder / name).write_text(content)
    assert cause in check(run, name, status=2)
    with pytest.raises(pf.InputError, match=re.escape(cause)):
        pf.Simulation(pf.Case.read(run.folder / "case.toml"))


def test_a_poor_fit_warns_on_stderr_even_in_a_quiet_run(run):
    write_off(run.folder / "sharp.off", *sphere(2))
    write_off(run.folder / "smooth.off", POINTS, FACES)
    for name, warns in [("sharp.off", True), ("smooth.off", False)]:
        command = run.command("-q", case=case(shape="mesh", file=name), output=name + ".out")
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        assert (f"{name}: the fit to the mesh is poor" in done.stderr) == warns


@pytest.mark.parametrize("turn", [np.eye(3), TURN])
def test_a_stress_free_spheroid_lies_along_the_mesh(run, turn):
    write_off(run.folder / "disc.off", red_cell(POINTS) @ turn.T, FACES)
    keys = {"stress_free_shape": "spheroid", "stress_free_aspect_ratio": 0.5}
    keys["bending_modulus"] = 0.01
    exact = at_start(run, shape="red_cell", **keys)
    fitted = at_start(run, shape="mesh", file="disc.off", **keys)
    assert fitted["area"] == pytest.approx(exact["area"], rel=1e-3)
    assert fitted["bending_energy"] == pytest.approx(exact["bending_energy"], rel=1e-3)
    assert fitted["elastic_energy"] == pytest.approx(exact["elastic_energy"], rel=0.15)
    settings = tomllib.loads((run.folder / "out/settings.toml").read_text())
    assert settings["capsule"][0]["axis"] == pytest.approx(turn[:, 2], abs=1e-4)
    across = at_start(run, shape="mesh", file="disc.off", axis=turn[:, 0].tolist(), **keys)
    assert across["elastic_energy"] > 10 * exact["elastic_energy"]


@pytest.mark.parametrize(
    ("name", "shuffle"),
    [
        ("text.obj", True),
        ("little.ply", True),
        ("raw_ZLib.vtp", True),
        ("poly_Binary_42.vtk", True),
        ("binary.stl", False),
    ],
)
def test_a_stress_free_mesh_is_matched_by_its_vertex_numbers(run, name, shuffle):
    write_off(run.folder / "start.off", red_cell(POINTS), FACES)
    faces = np.random.default_rng(1).permutation(FACES).tolist() if shuffle else FACES
    WRITERS[name](run.folder / name, (POINTS * [2, 2, 1]) @ TURN.T, faces)
    exact = at_start(
        run, shape="red_cell", stress_free_shape="ellipsoid", stress_free_semi_axes=[1, 1, 0.5]
    )
    keys = {"stress_free_shape": "mesh", "stress_free_file": name, "stress_free_scale": 0.5}
    fitted = at_start(run, shape="mesh", file="start.off", **keys)
    assert fitted["elastic_energy"] == pytest.approx(exact["elastic_energy"], rel=1e-3)
    assert "matched vertex by vertex" in (run.folder / "out/settings.toml").read_text()


def test_the_keys_of_a_stress_free_mesh_are_checked(run):
    write_off(run.folder / "a.off", POINTS, FACES)
    write_off(run.folder / "b.off", *sphere(10))
    write_off(run.folder / "open.off", POINTS, FACES[1:])
    keys = {"stress_free_shape": "mesh", "stress_free_file": "b.off"}
    assert "matched by direction" in check(run, "a.off", **keys)
    assert "stress_free_scale must be" in check(run, "a.off", 2, stress_free_scale=0, **keys)
    assert "'stress_free_file' is missing" in check(run, "a.off", 2, stress_free_shape="mesh")
    keys["stress_free_file"] = "open.off"
    assert re.search("line 11: .*open.off is refused.*hole", check(run, "a.off", 2, **keys))


def test_a_changed_stress_free_mesh_does_not_resume(run):
    write_off(run.folder / "rest.off", POINTS, FACES)
    text = case(resolution=8, stress_free_shape="mesh", stress_free_file="rest.off")
    run(case=text)
    run("--resume", case=text)
    write_off(run.folder / "rest.off", POINTS * [1, 1, 0.99], FACES)
    assert "stress-free shape of capsule 0" in run("--resume", case=text, status=2)


OBJ_AS_TYPED = {
    "tabs": lambda text: text.replace(" ", "\t"),
    "indents": lambda text: text.replace("\n", "\n  "),
    "comments": lambda text: text.replace("\n", " # 1 µm\n"),
    "no_leading_zeros": lambda text: re.sub(r"\b0\.", ".", text),
    "decimal_commas": lambda text: text.replace(".", ","),
    "colours": lambda text: re.sub(r"(v .*)", r"\1 0.8 0 0 1", text),
    "normals": lambda text: "vn -nan(ind) 0 0\n" + re.sub(r" (\d+)\b(?!\.)", r" \1//1", text),
    "continued_lines": lambda text: re.sub(r" (\S+)\n", r" \\\n\1\n", text),
    "relative_indices": lambda text: re.sub(
        r" (\d+)\b(?!\.)", lambda found: f" {int(found[1]) - 1 - text.count('v')}", text
    ),
    "two_materials": lambda text: (
        "mtllib a.mtl\nusemtl a\n"
        + text.replace("\nf", "\nusemtl b\nf", 40).replace("usemtl b", "usemtl a", 39)
    ),
}


@pytest.mark.parametrize("form", OBJ_AS_TYPED)
def test_an_obj_file_as_people_type_it_keeps_its_points_and_their_numbers(run, form):
    points, faces = sphere(6)
    write_off(run.folder / "start.off", points, faces)
    text = obj_text(points * SEMI_AXES, np.random.default_rng(1).permutation(faces))
    keys = {"stress_free_shape": "mesh", "stress_free_file": "rest.obj"}
    (run.folder / "rest.obj").write_text(text)
    clean = check(run, "start.off", **keys)
    assert "matched vertex by vertex" in clean
    (run.folder / "rest.obj").write_text(OBJ_AS_TYPED[form](text))
    assert check_in_both(run, "start.off", **keys) == clean


@pytest.mark.parametrize("name", ["text.stl", "text.obj", "text.vtp", "poly_ASCII_51.vtk"])
def test_the_runner_and_python_resume_each_others_run_of_polygons(run, name, capfd):
    points, faces = with_polar_caps(*sphere(10, quads=True))
    WRITERS[name](run.folder / name, (points @ TURN) * SEMI_AXES, faces)
    text = case(shape="mesh", file=name, resolution=8).replace("output_times = [1e-6]", "")
    run(case=text)
    longer = pf.Case.read(run.folder / "case.toml").replace(end_time=2e-6)
    pf.run(longer, run.folder / "out", resume=True)
    printed = run("--resume", *overrides("end_time=3e-6"), case=text)
    assert "read its mesh" not in printed + capfd.readouterr().err
    rows = read_diagnostics(run.folder / "out")
    assert rows["time"][-1] == pytest.approx(3e-6)
    assert rows["elastic_energy"] == pytest.approx(rows["elastic_energy"][0], abs=1e-8)


def test_a_folder_resumes_whose_quadrilaterals_were_cut_along_other_diagonals(run):
    fixture = ROOT / "tests/data/version_4_python_mesh"
    shutil.copytree(fixture, run.folder / "out")
    stored = fixture / "case.toml"
    for change in ("capsule.scale=1.1", "capsule.cloud.seed=2", "flow.rate=0.3001"):
        assert "has changed" in run("--resume", *overrides(change), case=stored, status=2)
    assert "other diagonals" in run("--resume", *overrides("end_time=0.2"), case=stored)
    assert run("--resume", *overrides("end_time=0.3"), case=stored).count("other diagonals") == 1
    assert run.csv().startswith((fixture / "diagnostics.csv").read_text())
    ours, then = (read_diagnostics(path) for path in (run.folder / "out", fixture / "continued"))
    assert ours["taylor_deformation"] == pytest.approx(then["taylor_deformation"], abs=1e-4)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-16-be"])
def test_a_case_names_the_same_file_in_each_encoding(run, encoding):
    name = "célula – año.off"
    write_off(run.folder / name, *sphere(6))
    text = "# “x” – 37 °C ±1 µm²\n" + case(shape="mesh", file=name, resolution=8)
    assert name in run("--check", case=text.encode(encoding))
    assert pf.Case.read(run.folder / "case.toml").to_dict()["capsule"][0]["file"] == name
