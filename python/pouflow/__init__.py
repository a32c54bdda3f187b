"""Elastic capsules, red cells and drops in Stokes flow.

>>> import pouflow as pf
>>> simulation = pf.Simulation(pf.Capsule(), pf.Fluid(pf.Shear(1)), pf.Numerics(accuracy=1e-4))
>>> simulation.advance_to(1)
>>> round(simulation.measures().taylor_deformation, 3)
0.379

`run` fills a result folder, `sweep` runs many cases, and `fit` finds moduli from measurements.
"""

from typing import TYPE_CHECKING

from . import _core, _pickles
from ._errors import FitWarning, InputError, Interrupted, RunError, SimulationWarning
from ._table import Table
from .fitting.deformation import DeformationInShear, DeformationInTime
from .fitting.fit import Fit, fit
from .fitting.measurement import Measurement
from .fitting.outline import ChannelOutline
from .fitting.tweezers import TweezersDiameters
from .model.case import Case
from .model.domains import Channel, Domain, Periodic, Slit, Tube, Vessel
from .model.flows import (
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
from .model.laws import Hooke, Law, MooneyRivlin, NeoHookean, NoElasticity, Skalak, Vesicle
from .model.setup import (
    Capsule,
    Fluid,
    FluidGrid,
    ForcePatch,
    Numerics,
    Placement,
    healthy_red_cell,
)
from .model.shapes import Ellipsoid, FourBumps, Mesh, RedCell, Shape, Sphere, Spheroid
from .running.results import Results
from .running.run import run
from .running.simulation import Measures, Simulation, Snapshot, Statistics
from .running.surface import FluidField, Surface
from .running.sweep import Sweep, SweepCase, sweep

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
    """Returns the processor's instruction set that pouflow uses here, such as "AVX2"."""
    return _core.instruction_set()


_pickles.register({name: globals()[name] for name in __all__})

if TYPE_CHECKING:
    __version__: str
else:

    def __getattr__(name: str) -> str:
        if name == "__version__":
            return _core.version
        raise AttributeError(f"module 'pouflow' has no attribute {name!r}")
