import copy
import dataclasses
import inspect
import math
import pickle
import re
import threading
import tomllib

import numpy as np
import pouflow as pf
import pytest
from conftest import ROOT
from mesh_samples import sphere

pytestmark = pytest.mark.filterwarnings("ignore::pouflow.SimulationWarning")

COARSE = pf.Numerics(resolution=8, tolerance=1e-4)
SHEAR = pf.Fluid(pf.Shear(1))
SOFT = pf.Capsule(bending_modulus=0.01)
# Without bending it wrinkles, and its grid is too coarse.
WARNED = pf.Case(pf.Capsule(), pf.Fluid(pf.Shear(2)), COARSE, end_time=2, vtk_every=0)


def shear(points, time):
    return points[:, [1]] * [1, 0, 0]


def skalak(i1, i2):
    return (i1**2 + 2 * i1 - 2 * i2 + i2**2) / 4, (i1 + 1) / 2, (i2 - 1) / 2


def moments_after(time, *setup):
    simulation = pf.Simulation(*setup)
    simulation.advance_to(time)
    return simulation.measures().moments


def settings_of(case, folder):
    return pf.run(case.replace(end_time=1e-9, output_interval=1, vtk_every=0), folder).settings


def test_it_matches_the_independent_solver():
    path = ROOT / "tests/data/reference/skalak_shear.csv"
    expected = np.genfromtxt(path, delimiter=",", names=True, skip_header=2)
    rows = pf.Simulation(pf.Capsule(), SHEAR, pf.Numerics(resolution=24)).record(expected["time"])
    for name in set(expected.dtype.names) - {"uncertainty"}:
        assert rows[name] == pytest.approx(expected[name], rel=1e-4, abs=1e-4)


def test_functions_of_arrays_give_what_the_built_in_parts_do():
    sizes = []

    def counted(i1, i2):
        sizes.append(len(i1))
        return skalak(i1, i2)

    own = moments_after(0.5, dataclasses.replace(SOFT, law=counted), pf.Fluid(shear), COARSE)
    assert own == pytest.approx(moments_after(0.5, SOFT, SHEAR, COARSE), abs=1e-6)
    assert len(sizes) < sum(sizes) / 50


def test_the_fluid_goes_round_a_rigid_sphere_as_in_stokes_solution():
    ball = pf.Capsule(viscosity_ratio=math.inf, density_difference=1)
    simulation = pf.Simulation(ball, pf.Fluid(gravity=(0, 0, 4.5)), pf.Numerics(resolution=12))
    r = np.array([[1.5, 2], [3, 10]])
    velocity = simulation.velocity_at(r[..., None] * [1, 0, 0])
    assert velocity.shape == (2, 2, 3)
    assert velocity[..., 2] == pytest.approx(3 / (4 * r) + 1 / (4 * r**3), rel=1e-3)
    assert simulation.velocity_at(np.empty((0, 3))).shape == (0, 3)


def test_surfaces_and_snapshots_hold_each_capsule():
    pair = [pf.Capsule(), pf.Capsule(shape=pf.Sphere(0.5), center=(3, 0, 0))]
    simulation = pf.Simulation(pair, SHEAR, pf.Numerics(resolution=16))
    small = simulation.surface().capsule(1)
    assert np.linalg.norm(small.points - [3, 0, 0], axis=1) == pytest.approx(0.5)
    assert small["mean_curvature"] == pytest.approx(2, rel=1e-3)
    mesh = small.to_pyvista()
    assert mesh.is_manifold and mesh.volume == pytest.approx(math.pi / 6, rel=2e-3)
    assert mesh["velocity"] == pytest.approx(small["velocity"])
    assert simulation.snapshot(1).areas.sum() == pytest.approx(math.pi, rel=1e-4)
    frame = simulation.diagnostics().to_pandas()
    assert list(frame["capsule"]) == [0, 1] and frame["centroid_x"][1] == pytest.approx(3)


def test_a_tube_has_walls_and_a_pressure_drop():
    fluid = pf.Fluid(pf.PressureDriven(1), domain=pf.Tube(2))
    simulation = pf.Simulation(pf.Capsule(viscosity_ratio=5), fluid, COARSE)
    assert np.hypot(*simulation.walls().points[:, 1:].T) == pytest.approx(2)
    assert simulation.flow_diagnostics()["extra_pressure_drop"] > 0
    assert pf.Simulation(SOFT, None, COARSE).walls() is None


PARTS = [
    *(
        (pf.Case(pf.Capsule(shape=shape)), "capsule", keys)
        for shape, keys in [
            (pf.Ellipsoid([1, 0.9, 0.8]), {"semi_axes": [1, 0.9, 0.8]}),
            (pf.Spheroid(1, 2, (1, 0, 0)), {"half_length": 2, "axis": [1, 0, 0]}),
            (pf.RedCell(2), {"shape": "red_cell", "radius": 2}),
            (pf.FourBumps(2), {"scale": 2}),
        ]
    ),
    *(
        (
            pf.Case(pf.Capsule(law=law, shape=pf.Spheroid(1, 1.3), bending_modulus=1)),
            "capsule",
            keys,
        )
        for law, keys in [
            (pf.Skalak(2, math.inf), {"shear_modulus": 2, "skalak_c": math.inf}),
            (pf.NeoHookean(2), {"law": "neo_hookean"}),
            (pf.Hooke(1, 0.3), {"poisson_ratio": 0.3}),
            (pf.MooneyRivlin(1, 0.5), {"mooney_rivlin_psi": 0.5}),
            (pf.Vesicle(), {"law": "vesicle"}),
            (pf.NoElasticity(), {"law": "none"}),
        ]
    ),
    *(
        (pf.Case(pf.Capsule(stress_free_shape=shape)), "capsule", keys)
        for shape, keys in [
            ("sphere", {"stress_free_shape": "sphere"}),
            (pf.Sphere(0.9), {"stress_free_radius": 0.9}),
            (pf.Spheroid(0.8, 1), {"stress_free_aspect_ratio": 1.25}),
            (pf.Ellipsoid((1, 1, 0.9)), {"stress_free_semi_axes": [1, 1, 0.9]}),
        ]
    ),
    *(
        (pf.Case(SOFT, fluid), table, keys)
        for fluid, table, keys in [
            (
                pf.Fluid(pf.PlanarExtension(2), flow_stop_time=3),
                "flow",
                {"rate": 2, "stop_time": 3},
            ),
            (pf.Fluid(pf.Poiseuille(2, 3)), "flow", {"alpha": 2, "radius": 3}),
            (pf.Fluid(pf.LinearFlow(np.diag([1, 1, -2]))), "flow", {"type": "linear"}),
            (pf.Fluid(wall=-2), "wall", {"y": -2}),
            (pf.Fluid(domain=pf.Slit(2, (6, 5))), "domain", {"period": [6, 5]}),
            (pf.Fluid(domain=pf.Channel(2, 3)), "domain", {"half_depth": 3}),
            (pf.Fluid(domain=pf.Vessel([(0, 3), (9, 2)])), "domain", {"profile": [[0, 3], [9, 2]]}),
            (pf.Fluid(domain=pf.Periodic((4, 5, 6))), "domain", {"size": [4, 5, 6]}),
        ]
    ),
    *(
        (pf.Case(SOFT, pf.Fluid(pf.Shear(), modulation=modulation)), "flow.modulation", keys)
        for modulation, keys in [
            (pf.Sine(2, phase=1), {"period": 2, "phase": 1}),
            (pf.Ramp(end_time=2, from_=3), {"end_time": 2, "from": 3}),
            (pf.TimeTable([(0, 1), (1, 2)]), {"points": [[0, 1], [1, 2]]}),
        ]
    ),
]


@pytest.mark.parametrize(("case", "table", "keys"), PARTS)
def test_each_part_becomes_its_keys(tmp_path, case, table, keys):
    found = settings_of(case.replace(numerics=pf.Numerics(accuracy=0.05)), tmp_path)
    for name in table.split("."):
        found = found[name][0] if name == "capsule" else found[name]
    assert {key: found[key] for key in keys} == keys


def test_the_defaults_are_those_of_case_files(tmp_path):
    settings = settings_of(pf.Case(pf.Capsule()), tmp_path)
    for kind, table in [
        (pf.Capsule, settings["capsule"][0]),
        (pf.Numerics, settings["numerics"]),
        (pf.Fluid, settings),
    ]:
        for field in dataclasses.fields(kind):
            if isinstance(field.default, str | float | bool | tuple) and field.name in table:
                assert np.array_equal(field.default, table[field.name]), field.name


def test_numerics_that_are_not_given_are_left_to_the_library(tmp_path):
    assert pf.Case(SOFT, SHEAR, pf.Numerics()).to_dict()["numerics"] == {}
    given = {"accuracy": 1e-2, "resolution": 24, "tolerance": 1e-6}
    assert pf.Case(SOFT, SHEAR, pf.Numerics(**given)).to_dict()["numerics"] == given
    assert settings_of(pf.Case(SOFT), tmp_path)["numerics"]["accuracy"] == 1e-4


def test_every_key_of_a_capsule_can_be_given():
    spelled_otherwise = {"es", "ed", "preset", "patch", "skalak_c", "mooney_rivlin_psi"}
    kinds = [pf.Capsule, *pf.Shape.__subclasses__(), *pf.Law.__subclasses__()]
    fields = {field.name for kind in kinds for field in dataclasses.fields(kind)}
    keys = {key for key in pf._core.capsule_keys() if not key.startswith("stress_free_")}
    assert keys - fields == spelled_otherwise


def test_the_red_cell_is_the_preset(tmp_path):
    own = pf.Case(pf.healthy_red_cell(2e-3), pf.Fluid(viscosity=2e-3), pf.Numerics(resolution=12))
    preset = settings_of(own.replace(capsule=[{"preset": "healthy_red_cell"}]), tmp_path / "a")
    del preset["capsule"][0]["preset"]
    assert settings_of(own, tmp_path / "b") == preset


def test_a_cloud_and_a_mesh_from_arrays():
    points, faces = sphere(12)
    shape = pf.Mesh(vertices=points * [1.2, 1, 1], triangles=faces, scale=0.5)
    cloud = pf.Placement(count=3, low=(0, 0, 0), high=(5, 5, 5))
    simulation = pf.Simulation(pf.Capsule(shape=shape, cloud=cloud), SHEAR, COARSE)
    assert simulation.capsule_count == 3
    assert simulation.measures(2).volume == pytest.approx(1.2 * math.pi / 6, rel=0.03)
    assert pickle.loads(pickle.dumps(simulation)).measures(2).area == simulation.measures(2).area


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
def test_a_copy_goes_on_bit_for_bit(duplicate):
    capsule = pf.Capsule(law=skalak, viscosity_ratio=3)
    simulation = pf.Simulation(capsule, pf.Fluid(shear), pf.Numerics(accuracy=1e-2))
    simulation.record([0.3])
    twin = duplicate(simulation)
    assert twin.time == 0.3
    assert twin.record([0.6])[0] == simulation.record([0.6])[0]


def test_warnings_come_back_with_a_pickle_and_a_result_folder(tmp_path):
    simulation = pf.Simulation(WARNED)
    with pytest.warns(pf.SimulationWarning):
        simulation.record([WARNED.to_dict()["end_time"]])
    assert pickle.loads(pickle.dumps(simulation)).warnings == simulation.warnings
    for _ in range(2):
        with pytest.warns(pf.SimulationWarning) as issued:
            pf.run(WARNED, tmp_path, resume=True)
        assert [str(w.message) for w in issued] == pf.Results(tmp_path).warnings


def test_pickles_of_the_first_release_open():
    stored = pickle.loads((ROOT / "tests/data/python_0_1/objects.pickle").read_bytes())
    simulation = stored["simulation"]
    assert simulation.measures().moments == pytest.approx(np.array(stored["moments"]), abs=1e-12)
    assert simulation.record([0.02])[0]["resolution"] == 24
    assert list(stored["sweep"].final["flow.rate"]) == [2]
    assert stored["fit"].values["shear_modulus"] == pytest.approx(1, rel=0.1)
    assert len(stored["fit"].plot().axes) == 1


def test_pickled_statistics_of_the_first_release_are_whole():
    counts = dict(steps=5, rejected_steps=1, stiff_steps=0, evaluations=37, iterations=0)
    stored = object.__new__(pf.Statistics)
    vars(stored).update(counts)
    assert pickle.loads(pickle.dumps(stored)) == pf.Statistics(**counts, refinements=0)


def test_pickles_that_name_former_modules_open():
    former = {
        "_case": "Case",
        "_deformation": "DeformationInShear DeformationInTime",
        "_domains": "Channel Periodic Slit Tube Vessel",
        "_errors": "FitWarning InputError Interrupted RunError SimulationWarning",
        "_fit": "Fit fit",
        "_flows": "LinearFlow PlanarExtension Poiseuille PressureDriven Ramp Shear Sine TimeTable",
        "_functions": "FlowFunction LawFunction Opaque",
        "_laws": "Hooke MooneyRivlin NeoHookean NoElasticity Skalak Vesicle",
        "_measurement": "Prediction",
        "_meshes": "Triangles",
        "_outline": "ChannelOutline",
        "_results": "Results",
        "_run": "run",
        "_setup": "Capsule Fluid FluidGrid ForcePatch Numerics Placement healthy_red_cell",
        "_shapes": "Ellipsoid FourBumps Mesh RedCell Sphere Spheroid",
        "_simulation": "Measures Simulation Snapshot Statistics",
        "_surface": "FluidField Surface",
        "_sweep": "Sweep SweepCase sweep",
        "_table": "Table",
        "_tweezers": "TweezersDiameters",
    }
    for module, names in former.items():
        for name in names.split():
            found = pickle.loads(f"cpouflow.{module}\n{name}\n.".encode())
            assert found is getattr(pf if name in pf.__all__ else pf._pickles, name)


def test_new_pickles_do_not_name_the_layout():
    mesh = pf.Mesh(vertices=np.eye(3), triangles=[[0, 1, 2]])
    case = pf.Case(pf.Capsule(shape=mesh, law=skalak), pf.Fluid(shear)).replace(wall=object())
    stored = pickle.loads((ROOT / "tests/data/python_0_1/objects.pickle").read_bytes())
    content = pickle.dumps([case, stored, [getattr(pf, name) for name in pf.__all__]], protocol=0)
    assert set(re.findall(rb"c(pouflow[\w.]*)\n", content)) == {b"pouflow", b"pouflow._pickles"}
    assert repr(pickle.loads(content)[0]) == repr(case)


def test_an_assignment_that_would_do_nothing_raises():
    case, simulation = pf.Case(SOFT, SHEAR, COARSE), pf.Simulation(SOFT, SHEAR, COARSE)
    for owner, name in [
        (case, "end_time"),
        (simulation, "fluid"),
        (simulation, "time"),
        (simulation.diagnostics(), "time"),
        (pf.Results(ROOT / "tests/data/version_1"), "end_time"),
        (pf.DeformationInTime([1], [0.1]), "sigma"),
        (pf.SweepCase({}), "rate"),
        (SOFT, "radius"),
    ]:
        with pytest.raises(AttributeError, match=name):
            setattr(owner, name, 0.5)

    class Labelled(pf.Simulation):
        pass

    own = Labelled(case)
    own.label = "first"
    assert own.label == "first"


def test_checkpoints_of_the_first_release_open_and_start_new_runs(tmp_path):
    folder = ROOT / "tests/data/version_1"
    last = pf.Results(folder).diagnostics[-1]
    simulation = pf.Simulation(pf.Case.read(folder / "settings.toml"))
    simulation.load_checkpoint(folder)
    simulation.save_checkpoint(tmp_path / "state.bin")
    fresh = pf.Simulation(simulation.case.replace(start_from=tmp_path / "state.bin"))
    assert (simulation.time, fresh.time) == (last["time"], 0)
    assert fresh.measures(last["capsule"]).area == pytest.approx(last["area"], rel=1e-9)


def test_replace_leaves_the_case_as_it_was():
    case = pf.Case([SOFT, SOFT], SHEAR, COARSE)
    other = case.replace({"capsule.1.skalak_c": 3, "Flow.Rate": 2}, bending_modulus=None).to_dict()
    assert [capsule["skalak_c"] for capsule in other["capsule"]] == [1, 3]
    assert other["flow"]["rate"] == 2 and "bending_modulus" not in other["capsule"][0]
    assert case.to_dict() == pf.Case([SOFT, SOFT], SHEAR, COARSE).to_dict()


def test_a_case_file_reads_as_toml_does():
    for path in (ROOT / "examples/cases").glob("*.toml"):
        assert pf.Case.read(path).to_dict() == tomllib.loads(path.read_text())


def test_parts_print_as_they_are_made():
    parts = [pf.healthy_red_cell(1e-3), pf.Fluid(pf.Shear(2), domain=pf.Slit(3)), COARSE]
    for part in parts:
        assert eval(repr(part), vars(pf)) == part == pickle.loads(pickle.dumps(part))
        assert hash(part) == hash(copy.deepcopy(part))
    assert repr(pf.Simulation(SOFT, SHEAR, COARSE)) == "Simulation(capsules=1, time=0)"


def test_all_that_is_public_has_a_docstring():
    for name in pf.__all__:
        item = getattr(pf, name)
        assert item.__doc__ and not item.__doc__.startswith(f"{name}("), name
        for member, value in inspect.getmembers(item, inspect.isfunction):
            assert member.startswith("_") or value.__doc__, f"{name}.{member}"


def test_the_stub_has_the_names_of_the_compiled_module():
    stub = (ROOT / "python/pouflow/_core.pyi").read_text()
    core = pf._loader.load()
    public = {n for owner in (core, core.Model) for n in dir(owner) if not n.startswith("_")}
    declared = re.findall(r"^\s*(?:def|class) ([^_]\w*)", stub, re.M)
    assert {*declared, *re.findall(r"^([a-z]\w*):", stub, re.M)} == public


def test_a_bar_shows_the_time(capsys):
    simulation = pf.Simulation(SOFT, SHEAR, COARSE)
    simulation.advance_to(0.25, progress=False)
    assert capsys.readouterr().err == ""
    simulation.advance_to(0.5, progress=True)
    assert "0.5 of 0.5" in capsys.readouterr().err


def test_a_log_shows_progress_within_the_first_run(capsys, monkeypatch):
    monkeypatch.setattr(pf.running.work, "FIRST_WAIT", 0)
    monkeypatch.setattr(pf.running.work, "LONGEST_WAIT", 0)
    pf.Simulation(SOFT, SHEAR, COARSE, progress=False).record([0.1, 0.2])
    assert "time: 0.1 of 0.2 [" in capsys.readouterr().err

    shown, seen = [], threading.Event()

    def halfway():
        pf.running.work.announce_end(0.2)
        pf.Simulation(SOFT, SHEAR, COARSE).advance_to(0.1)
        seen.wait(60)

    def show(done):
        shown.append(done)
        if done == 0.5:
            seen.set()

    pf.running.pool.Pool(None, 1).run(halfway, [()], show)
    assert 0.5 in shown and shown[-1] == 1 and capsys.readouterr().err == ""
