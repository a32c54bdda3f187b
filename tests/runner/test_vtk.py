import struct
import subprocess
import tomllib

import numpy as np
import pytest
from conftest import ROOT, SMALL_CASE, overrides
from results import as_array, read_diagnostics, read_meshes, read_series, read_vtk
from vtkmodules.vtkFiltersCore import vtkFeatureEdges

MESH_CASE = SMALL_CASE.replace('"ellipsoid"\nsemi_axes = [0.9, 1.0, 1.0]', "\"mesh\"\nfile = '{}'")


def test_vtk_reads_a_closed_outward_surface_with_the_right_volume(run):
    run(*overrides("numerics.resolution=12"))
    series = read_series(run.folder / "out/surface.pvd")
    rows = read_diagnostics(run.folder / "out")
    assert list(series) == list(rows["time"])
    for files, row in zip(series.values(), rows, strict=True):
        edges = vtkFeatureEdges()
        edges.SetInputData(read_vtk(files[0]))
        edges.FeatureEdgesOff()
        edges.Update()
        assert edges.GetOutput().GetNumberOfCells() == 0
        (mesh,) = read_meshes(files)
        a, b, c = mesh.points[mesh.triangles].transpose(1, 0, 2)
        faces = np.cross(b - a, c - a)
        assert ((faces * mesh.fields["normal"][mesh.triangles[:, 0]]).sum(1) > 0).all()
        assert (faces * a).sum() / 6 == pytest.approx(row["volume"], rel=2e-3)
        assert mesh.fields["max_tension"].max() == pytest.approx(row["max_tension"], abs=0.02)
        assert {"velocity", "force", "area_strain", "mean_curvature"} < set(mesh.fields)


def test_the_fluid_grid_holds_the_flow_and_the_plot_draws_it(run):
    grid = "[fluid_grid]\nlow = [-40, -30, 0]\nhigh = [40, 30, 0]\npoints = [5, 3, 1]\n"
    run(case=SMALL_CASE + grid)
    image = read_vtk(read_series(run.folder / "out/fluid.pvd")[0.5][0])
    assert image.GetPoint(14) == (40, 30, 0)
    velocity = as_array(image.GetPointData().GetArray("velocity"))
    assert velocity[14] == pytest.approx([30, 0, 0], abs=1e-3)
    subprocess.run([ROOT / "scripts/plot", run.folder / "out"], check=True)
    assert (run.folder / "out/summary.png").stat().st_size > 10_000


def as_obj(mesh):
    lines = [f"v {x} {y} {z}" for x, y, z in mesh.points]
    return "\n".join(lines + [f"f {a} {b} {c}" for a, b, c in mesh.triangles + 1]).encode()


def as_binary_stl(mesh):
    faces = [struct.pack("<12fH", 0, 0, 0, *t.flat, 0) for t in mesh.points[mesh.triangles]]
    return bytes(80) + struct.pack("<I", len(faces)) + b"".join(faces)


def as_utf16_stl(mesh):
    loops = ["".join(f"vertex {x} {y} {z}\n" for x, y, z in t) for t in mesh.points[mesh.triangles]]
    facets = "".join(f"facet normal 0 0 0\nouter loop\n{v}endloop\nendfacet\n" for v in loops)
    return f"solid s\n{facets}endsolid s\n".encode("utf-16")


@pytest.mark.parametrize(
    ("name", "write"), [('a "<&>".obj', as_obj), ("b.STL", as_binary_stl), ("c.stl", as_utf16_stl)]
)
def test_a_mesh_file_gives_its_shape(run, name, write):
    run(output="exact")
    (mesh,) = read_meshes(read_series(run.folder / "exact/surface.pvd")[0])
    (run.folder / name).write_bytes(write(mesh))
    assert "the fit's error" in run(case=MESH_CASE.format(name))
    settings = tomllib.loads((run.folder / "out/settings.toml").read_text())
    assert settings["capsule"][0]["file"] == str(run.folder / name)
    fitted, exact = (read_diagnostics(run.folder / output) for output in ("out", "exact"))
    assert fitted["area"] == pytest.approx(exact["area"], rel=2e-3)

    mesh.triangles = mesh.triangles[1:]
    (run.folder / name).write_bytes(write(mesh))
    assert "not closed" in run("--check", case=MESH_CASE.format(name), status=2)
    (run.folder / name).write_bytes(b"\x01\x02 no mesh" * 30)
    assert "is refused" in run("--check", case=MESH_CASE.format(name), status=2)
