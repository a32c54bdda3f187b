import copy
import ctypes
import gc
import math
import os
import platform
import random
import re
import signal
import subprocess
import sys
import threading
import time
import weakref
from pathlib import Path

import numpy as np
import pouflow as pf
import pytest
from PIL import Image
from test_python_simulation import COARSE, SHEAR, SOFT, moments_after, shear, skalak

pytestmark = pytest.mark.filterwarnings("ignore::pouflow.SimulationWarning")

TWO_THREADS = {"OMP_NUM_THREADS": "2", "OMP_DYNAMIC": "false", "OMP_WAIT_POLICY": "passive"}


def python(program, env=TWO_THREADS, launcher=()):
    """In an interpreter of its own, which must end well. Returns what it printed."""
    command = [*launcher, sys.executable, "-W", "ignore", "-c", f"import pouflow as pf\n{program}"]
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | env, timeout=200
    )
    errors = re.sub(r"(?m)^(time|setting up): .*\n", "", done.stderr)  # all but the progress
    assert (done.returncode, errors) == (0, "")
    return done.stdout


def test_a_simulation_loads_none_of_the_slow_libraries():
    program = """
import sys, pouflow._cli
pf.Simulation(pf.Capsule(), None, pf.Numerics(resolution=6)).record([0])
print({"charset_normalizer", "matplotlib", "pandas", "scipy"} & set(sys.modules))
"""
    assert python(program) == "set()\n"


def small(capsule=SOFT, fluid=SHEAR):
    return pf.Simulation(capsule, fluid, COARSE)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("radius", lambda: pf.Sphere(-1)),
        ("radius", lambda: pf.Tube("wide")),
        ("semi_axes", lambda: pf.Ellipsoid([1, 2])),
        ("shear_modulus", lambda: pf.NeoHookean(math.nan)),
        ("gradient", lambda: pf.LinearFlow(np.eye(3))),
        ("triangles", lambda: pf.Mesh(vertices=np.eye(3), triangles=[[0, 1, 3]])),
        ("shape", lambda: pf.Capsule(shape="sphere")),
        ("law", lambda: pf.Capsule(law=pf.Skalak)),
        ("flow", lambda: pf.Fluid(flow=1)),
        ("capsules", lambda: pf.Simulation([])),
        ("fluid", lambda: pf.Simulation(SOFT, pf.Shear())),
        ("center", lambda: small(pf.Capsule(center=np.zeros((2, 3))))),
        ("viscosity_ratio", lambda: small(pf.Capsule(viscosity_ratio=-1))),
        ("stress_free_shape", lambda: small(pf.Capsule(stress_free_shape=pf.RedCell()))),
        ("viscosity", lambda: small(SOFT, pf.Fluid(viscosity=0))),
        ("resolution", lambda: pf.Simulation(SOFT, None, pf.Numerics(resolution=7.5))),
        (
            "shear_modulus",
            lambda: pf.Simulation(pf.Case(SOFT).replace({"capsule.shear_modulos": 1})),
        ),
        ("end_time", lambda: pf.run(pf.Case(SOFT), "never")),
        ("time", lambda: small().advance_to(-1)),
        ("times", lambda: small().record([2, 1])),
        ("capsule", lambda: small().measures(1)),
        ("points", lambda: small().velocity_at(np.zeros((3, 2)))),
        ("points", lambda: small().velocity_at([[0, 0, math.nan]])),
        ("color", lambda: small().plot("never.png", color="red")),
        ("path", lambda: small().film("never.avi", [1])),
        ("flow", lambda: small(SOFT, pf.Fluid(lambda x, t: x.T)).advance_to(1)),
        ("flow", lambda: small(SOFT, pf.Fluid(lambda x, t: None)).advance_to(1)),
        ("law", lambda: small(pf.Capsule(law=lambda i1, i2: i1))),
        ("law", lambda: small(pf.Capsule(law=lambda i1, i2: (i1, [0.5], i2))).advance_to(1)),
    ],
)
def test_a_value_error_names_the_argument(name, call):
    with pytest.raises(ValueError, match=name):
        call()


def test_odd_arguments_anywhere_give_a_result_or_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    loop = []
    loop.append(loop)
    odd = [
        None,
        True,
        -1,
        0,
        10**400,
        2**63,
        1e308,
        1e-320,
        math.nan,
        -math.inf,
        1j,
        "",
        "\udcff",
        b"x",
    ]
    odd += [
        [],
        [[]],
        [1, None, 3],
        {},
        {1: 2},
        loop,
        object(),
        print,
        np.zeros((0, 3)),
        np.ones((3, 3, 3)),
    ]
    base = pf.Case(SOFT, SHEAR, pf.Numerics(resolution=6, tolerance=1e-2), end_time=1)
    keys = [f"capsule.{key}" for key in pf._core.capsule_keys()]
    keys += ["", "flow", "flow.type", "flow.rate", "capsule", "capsule.9.law", "wall", "gravity"]
    keys += ["domain", "numerics", "numerics.tolerance", "output_times", "start_from", "fluid_grid"]
    simulation = small()
    calls = [lambda v, key=key: pf.Simulation(base.replace({key: v})) for key in keys]
    calls += [pf.Sphere, pf.Ellipsoid, pf.Mesh, pf.Skalak, pf.Shear, pf.LinearFlow, pf.Sine]
    calls += [pf.TimeTable, pf.Vessel, pf.Periodic, pf.Simulation, pf.Results, pf.Case.read]
    calls += [simulation.measures, simulation.snapshot, simulation.velocity_at, simulation.step]
    calls += [simulation.load_checkpoint, pf.healthy_red_cell]
    refused = 0
    for call in calls:
        for value in odd:
            try:
                call(value)
            except (pf.InputError, pf.RunError):
                refused += 1
    assert refused > len(calls) * len(odd) * 0.8


@pytest.mark.parametrize("failure", [ZeroDivisionError, KeyboardInterrupt, SystemExit])
def test_an_exception_in_any_call_of_a_function_leaves_a_state_that_goes_on(failure):
    left = math.inf

    def failing(function):
        def call(*arguments):
            nonlocal left
            left -= 1
            if left == 0:
                raise failure("of the user")
            return function(*arguments)

        return call

    capsule = pf.Capsule(law=failing(skalak), membrane_shear_viscosity=0.1, bending_modulus=0.01)
    setup = capsule, pf.Fluid(failing(shear)), pf.Numerics(accuracy=1e-2)
    expected = moments_after(1, *setup)
    simulation, chance, failures = pf.Simulation(*setup), random.Random(1), 0
    while simulation.time < 1:
        left = chance.randint(1, 40)
        try:
            simulation.record([1])
        except failure as error:
            failures += error.args == ("of the user",)
    left = math.inf
    assert failures > 3
    assert simulation.record([1])["moment_xy"] == pytest.approx(expected[0, 1], abs=2e-3)


@pytest.mark.parametrize("failure", [ZeroDivisionError, KeyboardInterrupt])
def test_a_record_or_a_film_that_is_cut_short_keeps_what_it_has(failure, tmp_path):
    def flow(points, time):
        if time > last:
            raise failure
        return shear(points, time)

    times, last = [0, 0.1, 0.2, 0.3], 0.15
    simulation = small(SOFT, pf.Fluid(flow))
    with pytest.raises(failure):
        simulation.record(times)
    assert (
        list(simulation.recorded["time"])
        == list(copy.copy(simulation).recorded["time"])
        == [0, 0.1]
    )
    with pytest.raises(failure):
        small(SOFT, pf.Fluid(flow)).film(tmp_path / "film.gif", times)
    assert Image.open(tmp_path / "film.gif").n_frames == 2
    with pytest.raises(pf.InputError, match="times must rise"):
        simulation.record([0.05, 0.1, 0.3])
    last = math.inf
    whole = small().record(times)["moment_xy"]
    assert simulation.record(times)["moment_xy"] == pytest.approx(whole, abs=1e-3)


def test_functions_may_raise_on_the_threads_of_a_cloud():
    program = """
import threading
def law(i1, i2):
    if threading.current_thread() is not threading.main_thread():
        raise LookupError("on a worker")
    return i1 / 2, 0.5, -0.5
cloud = pf.Placement(count=16, low=(0, 0, 0), high=(12, 12, 12))
capsules = pf.Capsule(law=law, cloud=cloud)
simulation = pf.Simulation(capsules, pf.Fluid(pf.Shear()), pf.Numerics(resolution=6))
try:
    simulation.advance_to(5)
except LookupError as error:
    print(error)
"""
    assert python(program) == "on a worker\n"


def test_a_flow_of_nan_stops_the_run_and_a_nested_call_is_refused():
    simulation = small(SOFT, pf.Fluid(lambda x, t: shear(x, t) * (1 if t < 0.1 else math.nan)))
    with pytest.raises(pf.RunError, match="NaN"):
        simulation.advance_to(1)
    assert 0 < simulation.time <= 0.1 and np.isfinite(simulation.measures().moments).all()
    nested = small(SOFT, pf.Fluid(lambda x, t: nested.velocity_at(x) if t > 0 else shear(x, t)))
    with pytest.raises(RuntimeError, match="busy"):
        nested.advance_to(1)


def interrupt_when(condition):
    """From a thread, which can only run if the GIL is released."""

    def watch():
        while not condition():
            time.sleep(0.002)
        os.kill(os.getpid(), signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    threading.Thread(target=watch, daemon=True).start()


class Clock:
    """A shear flow that notes how far its run has come."""

    time = 0

    def __call__(self, points, time):
        self.time = max(self.time, time)
        return shear(points, time)


def test_ctrl_c_keeps_the_state_to_the_bit():
    interrupted, steady = small(), small()
    interrupt_when(lambda: interrupted.time > 0)
    with pytest.raises(KeyboardInterrupt):
        interrupted.advance_to(1e3)
    interrupted.step(1e3)
    while steady.time < interrupted.time:
        steady.step(1e3)
    assert steady.time == interrupted.time < 1e3
    assert np.array_equal(steady.measures().moments, interrupted.measures().moments)


def test_ctrl_c_is_answered_within_a_step():
    program = """
import signal
cloud = pf.Placement(count=100, low=(0, 0, 0), high=(20, 20, 20))
simulation = pf.Simulation(pf.Capsule(cloud=cloud), None, pf.Numerics(resolution=16))
signal.signal(signal.SIGALRM, signal.default_int_handler)
try:
    signal.setitimer(signal.ITIMER_REAL, 0.01)
    simulation.advance_to(5)
except KeyboardInterrupt:
    print(simulation.statistics().steps)
"""
    assert python(program) == "0\n"


def test_ctrl_c_in_a_run_leaves_a_checkpoint_of_its_last_step(tmp_path):
    flow = Clock()
    case = pf.Case(SOFT, pf.Fluid(flow), COARSE, end_time=1e3, output_interval=1e3)
    interrupt_when(lambda: flow.time > 2)
    with pytest.raises(KeyboardInterrupt):
        pf.run(case, tmp_path)
    simulation = pf.Simulation(case)
    simulation.load_checkpoint(tmp_path)
    assert 0 < simulation.time < 1e3


def test_ctrl_c_within_a_call_of_a_flow_leaves_a_folder_that_resumes(tmp_path):
    def flow(points, time):
        nonlocal left
        left -= 1
        if left == 0:
            raise KeyboardInterrupt
        return shear(points, time)

    numerics = pf.Numerics(resolution=6, tolerance=0.01, estimate_error=False)
    case = pf.Case(SOFT, pf.Fluid(flow), numerics, end_time=0.1, output_interval=0.1, vtk_every=0)
    left = 0
    pf.run(case, tmp_path / "whole")
    for calls in range(-left, 0, -9):
        left = calls
        with pytest.raises(KeyboardInterrupt):
            pf.run(case, tmp_path / str(calls))
        assert list(pf.run(case, tmp_path / str(calls), resume=True).diagnostics["time"]) == [
            0,
            0.1,
        ]


def test_a_thousand_simulations_do_not_grow_the_memory():
    # The resident size would also count how the earlier tests have cut up the heap.
    class Mallinfo(ctypes.Structure):
        _fields_ = [("counts", ctypes.c_size_t * 10)]

    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = Mallinfo

    def in_use():
        """The bytes from malloc, mapped or not, and the number of Python's own blocks."""
        gc.collect()
        counts = mallinfo().counts
        return np.array([counts[4] + counts[7], sys.getallocatedblocks()])

    def simulate(count):
        for i in range(count):
            fluid = pf.Fluid(shear if i % 2 else pf.Shear(1))
            simulation = pf.Simulation(SOFT, fluid, pf.Numerics(resolution=6, tolerance=0.01))
            simulation.advance_to(0.01)
            simulation.snapshot()

    simulate(100)
    before = in_use()
    simulate(1000)
    # One lost allocation in each simulation would exceed these.
    assert np.all(in_use() - before < [32_000, 1000])


def test_a_simulation_that_its_own_flow_holds_is_collected():
    class Experiment:
        def flow(self, points, time):
            return shear(points, time)

    experiment = Experiment()
    experiment.simulation = small(SOFT, pf.Fluid(experiment.flow))
    watched = weakref.ref(experiment.simulation)
    del experiment
    gc.collect()
    assert watched() is None


def test_a_forked_child_and_a_daemon_thread_end_well():
    program = """
import os, threading, time
def simulate(end):
    pf.Simulation(pf.Capsule(), pf.Fluid(pf.Shear()), pf.Numerics(resolution=12)).advance_to(end)
simulate(0.1)
if os.fork() == 0:
    simulate(0.1)
    os._exit(7)
print(os.waitstatus_to_exitcode(os.wait()[1]))
threading.Thread(target=simulate, args=[1e3], daemon=True).start()
time.sleep(0.3)
"""
    assert python(program) == "7\n"


SHORT_RUN = """
numerics = pf.Numerics(resolution=8, tolerance=1e-4)
simulation = pf.Simulation(pf.Capsule(), pf.Fluid(pf.Shear()), numerics)
simulation.advance_to(0.2)
print(pf.instruction_set(), simulation.measures().moments[0, 1])
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it has only one instruction set")
def test_the_wheel_picks_what_the_processor_has():
    flags = Path("/proc/cpuinfo").read_text().split()
    widest = "AVX-512" if "avx512vl" in flags else "AVX2" if "avx2" in flags else "SSE2"
    expected = moments_after(0.2, pf.Capsule(), SHEAR, COARSE)[0, 1]
    # numpy itself needs a Nehalem, and its OpenBLAS must be free to choose for one.
    qemu = ["qemu-x86_64", "-U", "OPENBLAS_CORETYPE", "-cpu"]
    emulated = {"SSE2": "Nehalem", "AVX2": "max,-avx512f"}
    launchers = [(name, [*qemu, cpu]) for name, cpu in emulated.items()]
    for name, launcher in [(widest, []), *launchers]:
        chosen, moment = python(SHORT_RUN, {}, launcher).split()
        assert (chosen, float(moment)) == (name, pytest.approx(expected, abs=1e-5))
    assert len(list(Path(pf.__file__).parent.glob("_core_*.so"))) == 3
