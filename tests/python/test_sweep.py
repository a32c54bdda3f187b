import dataclasses
import multiprocessing
import os
import pickle
import shutil
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pouflow as pf
import pytest
from conftest import ROOT
from test_python_robustness import Clock, interrupt_when
from test_python_simulation import COARSE, SHEAR, SOFT, WARNED, moments_after, shear

pytestmark = pytest.mark.filterwarnings("ignore:.*cases warned")

CASE = pf.Case(SOFT, SHEAR, COARSE, end_time=0.2, output_interval=0.1, vtk_every=0)


class Counted:
    """A flow that counts its calls after time zero."""

    calls = 0

    def __call__(self, points, time):
        self.calls += len(points) > 1 and time > 0
        return shear(points, time)


def deadly(points, time):
    os._exit(1)


def processes(count):
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))


@pytest.mark.parametrize("is_stored", [False, True])
def test_it_runs_each_combination(tmp_path, is_stored):
    values = {"flow.rate": np.array([1, 2]), "viscosity_ratio": (1, 3)}
    done = pf.sweep(CASE, values, tmp_path if is_stored else None, workers=2)
    assert len(done.diagnostics) == 12 and list(done.final["time"]) == [0.2] * 4
    for row in done.final:
        alone = moments_after(0.2, CASE.replace({key: row[key] for key in values}))
        assert row["moment_xy"] == pytest.approx(alone[0, 1], abs=1e-3)
    assert list(done.final.to_pandas()["viscosity_ratio"]) == [1, 3, 1, 3]
    assert len(list(tmp_path.iterdir())) == 4 * is_stored


def test_a_parameter_and_a_diagnostic_of_one_name_are_both_kept():
    def make(gap, time):
        pair = [dataclasses.replace(SOFT, center=(s * (1 + gap / 2), 0, 0)) for s in (1, -1)]
        return pf.Case(pair, pf.Fluid(pf.PlanarExtension(0.5)), COARSE, end_time=time / 100)

    done = pf.sweep(make, {"gap": [1.0, 2.0], "time": [5]})
    assert list(done.final["gap"]) == [1, 1, 2, 2] and list(done.final["time"]) == [5] * 4
    assert list(done.final["diagnostics.time"]) == [0.05] * 4
    start = done.diagnostics[done.diagnostics["diagnostics.time"] == 0]
    assert start["diagnostics.gap"] == pytest.approx(start["gap"], abs=0.01)


def test_warnings_come_back_with_a_stored_sweep(tmp_path):
    found = []
    for _ in range(2):
        with pytest.warns(pf.SimulationWarning, match="1 of 1 cases warned"):
            found += pf.sweep(WARNED, {"flow.rate": [2]}, tmp_path).cases
    assert found[0].warnings == found[1].warnings == found[1].results.warnings


@pytest.mark.filterwarnings("ignore:.*cases failed")
@pytest.mark.parametrize("is_stored", [False, True])
def test_a_failed_case_keeps_its_warnings(tmp_path, is_stored):
    def flow(points, time):
        if time > 2.05:
            raise LookupError
        return 2 * shear(points, time)

    values = [{"end_time": 0.01}, {"flow": {"type": flow}, "end_time": 3}]
    (failed,) = pf.sweep(WARNED, values, tmp_path if is_stored else None).failed
    assert isinstance(failed.error, LookupError) and failed.warnings


def test_a_sweep_of_the_first_release_resumes(tmp_path):
    shutil.copytree(ROOT / "tests/data/python_0_1/sweep", tmp_path, dirs_exist_ok=True)
    (folder,) = tmp_path.iterdir()
    rows = list(pf.Results(folder).diagnostics["moment_xy"])
    assert pf.Results(folder).warnings == []
    case = CASE.replace(numerics=pf.Numerics(resolution=6, tolerance=1e-3))
    (done,) = pf.sweep(case, {"flow.rate": [2]}, tmp_path).cases
    assert done.directory == folder and list(done.diagnostics["time"]) == [0, 0.1, 0.2]
    assert list(done.diagnostics["moment_xy"][:2]) == rows


def test_an_executor_that_takes_calls_for_pure_runs_a_failed_case_again(tmp_path):
    class Caching(ThreadPoolExecutor):
        """As Dask's does."""

        futures = {}

        def submit(self, *call):
            if (key := pickle.dumps(call)) not in self.futures:
                self.futures[key] = super().submit(*call)
            return self.futures[key]

    values = {"start_from": [tmp_path / "start.bin"]}
    with Caching(1) as executor:
        with pytest.raises(pf.InputError, match="start.bin"):
            pf.sweep(CASE, values, executor=executor)
        pf.Simulation(CASE).save_checkpoint(tmp_path / "start.bin")
        assert not pf.sweep(CASE, values, executor=executor).failed


def test_a_failed_case_loses_no_other(tmp_path):
    def make(kind):
        flows = {
            "raises": lambda x, t: 1 / 0,
            "blows up": lambda x, t: x * (np.nan if t else 0),
            "good": shear,
        }
        return pf.Case(SOFT, pf.Fluid(flows[kind]), COARSE, end_time=0.1)

    with pytest.warns(pf.SimulationWarning, match="3 of 5 cases failed.*raises"):
        done = pf.sweep(make, {"kind": ["raises", "good", "blows up", "unknown", "good"]}, tmp_path)
    assert [type(case.error) for case in done.failed] == [ZeroDivisionError, pf.RunError, KeyError]
    assert list(done.final["kind"]) == ["good", "good"]
    assert done.cases[1].results.surface().time == 0.1
    with pytest.raises(pf.InputError, match="shear_modulus"):
        pf.sweep(CASE, {"capsule.sheer_modulus": [1, 2]})


def test_functions_of_one_name_are_different_cases(tmp_path):
    flows = [{"type": lambda x, t, rate=rate: rate * shear(x, t)} for rate in (1, -1)]
    ahead, back = pf.sweep(CASE, {"flow": flows}, tmp_path).final["moment_xy"]
    assert ahead == pytest.approx(-back, rel=1e-3) and ahead > 0.1
    with pytest.raises(pf.InputError, match="flow"):
        pf.sweep(CASE, {"flow": flows[::-1]}, tmp_path)


def test_it_resumes_grows_and_is_never_stale(tmp_path):
    flow = Counted()
    case = CASE.replace({"flow": {"type": flow}})

    def calls_of(case, moduli):
        flow.calls = 0
        return pf.sweep(case, {"shear_modulus": moduli}, tmp_path, workers=1), flow.calls

    first, whole = calls_of(case, [1, 2])
    again, repeated = calls_of(case, [2.0, 1.0])
    assert repeated <= 4 < whole / 5  # each checks the right-hand side in its checkpoint
    assert again.cases[1].diagnostics[-1] == first.cases[0].diagnostics[-1]
    longer, _ = calls_of(case.replace(end_time=0.3), [1, 2, 3])
    assert list(longer.final["time"]) == [0.3] * 3 and len(list(tmp_path.iterdir())) == 3
    finer, _ = calls_of(case.replace({"numerics.resolution": 10}), [1])
    assert set(finer.diagnostics["resolution"]) == {10}


def test_ctrl_c_stops_all_cases_with_their_checkpoints(tmp_path):
    endless = CASE.replace(end_time=1e3, output_interval=1e3)
    flows = [Clock() for _ in range(4)]
    interrupt_when(lambda: min(flows[0].time, flows[1].time) > 2)
    with pytest.raises(KeyboardInterrupt):
        pf.sweep(endless, {"flow": [{"type": flow} for flow in flows]}, tmp_path, workers=2)
    assert len(list(tmp_path.iterdir())) == 2
    for folder in tmp_path.iterdir():
        simulation = pf.Simulation(CASE)
        simulation.load_checkpoint(folder)
        assert 0 < simulation.time < 1e3


def test_processes_serve_too_and_one_that_dies_loses_no_finished_case(tmp_path):
    flows = [{"flow": pf.Shear(1)}, {"flow": {"type": shear}}, {"flow": {"type": deadly}}]
    with processes(1) as executor, pytest.warns(pf.SimulationWarning, match="1 of 3 cases failed"):
        done = pf.sweep(CASE, flows, tmp_path, executor=executor)
    assert done.final["moment_xy"] == pytest.approx([moments_after(0.2, CASE)[0, 1]] * 2, abs=1e-3)
