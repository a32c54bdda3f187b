"""Elastic capsules, red cells and drops in Stokes flow.

>>> import pouflow as pf
>>> simulation = pf.Simulation(pf.Capsule(), pf.Fluid(pf.Shear(1)), pf.Numerics(accuracy=1e-4))
>>> simulation.advance_to(1)
>>> round(simulation.measures().taylor_deformation, 3)
0.379

`run` fills a result folder, `sweep` runs many cases, and `fit` finds moduli from measurements.
"""

from typing import TYPE_CHECKING

from . import _core
from ._case import Case
from ._deformation import DeformationInShear, DeformationInTime
from ._domains import Channel, Domain, Periodic, Slit, Tube, Vessel
from ._errors import FitWarning, InputError, Interrupted, RunError, SimulationWarning
from ._fit import Fit, fit
from ._flows import (
    Flow,
    LinearFlow,
    Modulation,
    PlanarExtension,
    Poiseuille,
    PressureDriven,
    Ramp,
    Shear,
    Sine,
    Still,
    TimeTable,
)
from ._laws import Hooke, Law, MooneyRivlin, NeoHookean, NoElasticity, Skalak, Vesicle
from ._measurement import Measurement
from ._outline import ChannelOutline
from ._results import Results
from ._run import run
from ._setup import Capsule, Fluid, FluidGrid, ForcePatch, Numerics, Placement, healthy_red_cell
from ._shapes import Ellipsoid, FourBumps, Mesh, RedCell, Shape, Sphere, Spheroid
from ._simulation import Measures, Simulation, Snapshot, Statistics
from ._surface import FluidField, Surface
from ._sweep import Sweep, SweepCase, sweep
from ._table import Table
from ._tweezers import TweezersDiameters

__all__ = [
    "Capsule",
    "Case",
    "Channel",
    "ChannelOutline",
    "DeformationInShear",
    "DeformationInTime",
    "Domain",
    "Ellipsoid",
    "Fit",
    "FitWarning",
    "Flow",
    "Fluid",
    "FluidField",
    "FluidGrid",
    "ForcePatch",
    "FourBumps",
    "Hooke",
    "InputError",
    "Interrupted",
    "Law",
    "LinearFlow",
    "Measurement",
    "Measures",
    "Mesh",
    "Modulation",
    "MooneyRivlin",
    "NeoHookean",
    "NoElasticity",
    "Numerics",
    "Periodic",
    "Placement",
    "PlanarExtension",
    "Poiseuille",
    "PressureDriven",
    "Ramp",
    "RedCell",
    "Results",
    "RunError",
    "Shape",
    "Shear",
    "Simulation",
    "SimulationWarning",
    "Sine",
    "Skalak",
    "Slit",
    "Snapshot",
    "Sphere",
    "Spheroid",
    "Statistics",
    "Still",
    "Surface",
    "Sweep",
    "SweepCase",
    "Table",
    "TimeTable",
    "Tube",
    "TweezersDiameters",
    "Vesicle",
    "Vessel",
    "fit",
    "healthy_red_cell",
    "instruction_set",
    "run",
    "sweep",
]


def instruction_set() -> str:
    """The one that this process computes with, such as "AVX2"."""
    return _core.instruction_set()


if TYPE_CHECKING:
    __version__: str
else:

    def __getattr__(name: str) -> str:
        if name == "__version__":
            return _core.version
        raise AttributeError(f"module 'pouflow' has no attribute {name!r}")
