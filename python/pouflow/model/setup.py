"""Capsules, their fluid and the numerics. The manual's page on case files explains each field."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from .. import _core
from .._errors import InputError
from .._types import finite_number, require_type
from .document import plain
from .domains import Domain
from .flows import Flow, Modulation, OwnFlow, Still
from .laws import Law, OwnLaw, Skalak
from .part import Record, Vector
from .shapes import Mesh, RedCell, Shape, Sphere, Spheroid


def require_part_or_function(value: object, kind: type, name: str) -> None:
    if isinstance(value, type) or not (isinstance(value, kind) or callable(value)):
        raise InputError(f"{name} must be a {kind.__name__} or a function, but is {value!r}")


@dataclass(frozen=True, repr=False)
class ForcePatch(Record):
    """A total `force` on a patch of the membrane, as from optical tweezers.

    The patch is the material around the shape's point in `direction`. At a distance d from that
    point, the load falls like exp(-d² / radius²). A `modulation` varies the force in time.
    """

    direction: Vector
    force: Vector
    radius: float
    modulation: Modulation | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Placement(Record):
    """Places copies of a capsule at random, in the box from the corner `low` to `high`.

    Give either their `count` or their `volume_fraction`. In a periodic domain the box may be left
    out. `gap` is the least distance between surfaces, and `seed` makes the places repeatable.
    """

    count: int | None = None
    volume_fraction: float | None = None
    low: Vector | None = None
    high: Vector | None = None
    gap: float = 0.0
    seed: int = 1
    orientation: Literal["same", "random"] = "same"


@dataclass(frozen=True, repr=False, kw_only=True)
class Capsule(Record):
    """A capsule, a cell, a drop or a rigid particle.

    Attributes:
        law: A built-in law, or a function `law(i1, i2)` of two arrays of strain invariants that
            returns the energy per stress-free area and its derivatives, `(w, dw_di1, dw_di2)`.
        stress_free_shape: A shape; "itself" for `shape`; or "sphere" for the sphere of equal area.
        inflation: The stress-free shape is shrunk by the factor 1 + inflation.
        bending_modulus: κ in the bending energy per area, κ (2 H - c0)² / 2.
        spontaneous_curvature: c0 in that energy, where H is the mean curvature.
        viscosity_ratio: The inner viscosity over the outer. Infinity makes a rigid particle.
        density_difference: The inner density minus the outer, on which gravity acts.
        resolution: Overrides that of `Numerics` for this capsule.
        rotation: An axis times an angle in radians. It turns the capsule about its centroid.
        cloud: Replaces the capsule by many copies.
    """

    shape: Shape = Sphere()
    center: Vector = (0, 0, 0)
    law: Law | OwnLaw = Skalak()
    stress_free_shape: Shape | Literal["itself", "sphere"] = "itself"
    inflation: float = 0.0
    bending_modulus: float = 0.0
    spontaneous_curvature: float = 0.0
    surface_tension: float = 0.0
    viscosity_ratio: float = 1.0
    density_difference: float = 0.0
    patches: Sequence[ForcePatch] = ()
    resolution: int | None = None
    membrane_shear_viscosity: float = 0.0
    membrane_dilatational_viscosity: float = 0.0
    rotation: Vector = (0, 0, 0)
    cloud: Placement | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_type(self.shape, Shape, "shape", "a shape, such as Sphere(1)")
        require_part_or_function(self.law, Law, "law")
        require_type(self.patches, tuple, "patches", "a list of ForcePatch")
        for patch in self.patches:
            require_type(patch, ForcePatch, "each of patches", "a ForcePatch")
        require_type(self.cloud, Placement | None, "cloud", "a Placement")

    def _keys(self) -> dict[str, Any]:
        keys = self._given() | self.shape._keys()
        if isinstance(self.law, Law):
            keys |= self.law._keys()
        if self.patches:
            keys["patch"] = keys.pop("patches")
        if isinstance(self.stress_free_shape, Shape):
            keys |= self.stress_free_shape._stress_free_keys()
        if isinstance(self.stress_free_shape, Spheroid):
            axis = self.stress_free_shape.axis
            if isinstance(self.shape, Mesh):
                keys["axis"] = axis
            elif np.cross(axis, keys.get("axis", (0, 0, 1))).any():
                raise InputError(
                    "stress_free_shape must have the axis of shape, or z if it has none"
                )
        return keys


@dataclass(frozen=True, repr=False)
class Fluid(Record):
    """The fluid around the capsules, with its ambient flow and its boundaries.

    Attributes:
        flow: A built-in flow, or a function `flow(points, time)` that takes and returns arrays of
            shape (n, 3). The flow must be free of divergence, and zero on any wall.
        flow_stop_time: The time at which the flow is switched off.
        wall: The y of a no-slip plane below the fluid. It does not combine with a `domain`.
        modulation: A time-dependent factor on the flow.
    """

    flow: Flow | OwnFlow = Still()
    _: KW_ONLY
    viscosity: float = 1.0
    flow_stop_time: float = math.inf
    gravity: Vector = (0, 0, 0)
    wall: float | None = None
    modulation: Modulation | None = None
    domain: Domain | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_part_or_function(self.flow, Flow, "flow")
        require_type(self.modulation, Modulation | None, "modulation", "a Sine, Ramp or TimeTable")
        require_type(self.domain, Domain | None, "domain", "a domain, such as Tube(2)")

    def _keys(self) -> dict[str, Any]:
        keys = self._given()
        keys["flow"] = self.flow._keys() if isinstance(self.flow, Flow) else {"type": self.flow}
        for name in ("flow_stop_time", "modulation"):
            if name in keys:
                keys["flow"][name.removeprefix("flow_")] = keys.pop(name)
        if "wall" in keys:
            keys["wall"] = {"y": self.wall}
        return keys


@dataclass(frozen=True, repr=False, kw_only=True)
class Numerics(Record):
    """The numerical settings. The manual's page on case files explains each.

    `accuracy` is the wanted error of the results, in radii, and chooses the settings left as None.
    It is 1e-4 unless you give a `resolution`, a `tolerance` or the paper's scheme. Without an
    accuracy, the resolution defaults to 24, and the tolerance of a time step to 1e-6.
    """

    accuracy: float | None = None
    resolution: int | None = None
    tolerance: float | None = None
    scheme: Literal["default", "paper"] = "default"
    stepper: Literal["automatic", "dormand_prince", "fehlberg", "bogacki_shampine", "chebyshev"] = (
        "automatic"
    )
    conserve_volume: bool = True
    estimate_error: bool = True
    repulsion: bool = True
    repulsion_range: float | None = None
    max_iterations: int | None = None
    deflate: bool = True
    backend: Literal["automatic", "cpu", "fmm", "single_level", "scalar", "cuda"] = "automatic"
    fmm_tolerance: float | None = None
    wall_tolerance: float | None = None
    ewald_tolerance: float | None = None
    clusters: int | None = None


@dataclass(frozen=True, repr=False)
class FluidGrid(Record):
    """A grid of (nx, ny, nz) `points` from `low` to `high`, on which a run writes the velocity."""

    low: Vector
    high: Vector
    points: Sequence[int]


def healthy_red_cell(viscosity: float, axis: Vector = (0, 0, 1)) -> Capsule:
    """Returns a human red cell in SI units. `dataclasses.replace` gives a changed copy.

    `viscosity` is that of the outer fluid, in Pa s; plasma has 1.2e-3. `axis` is the cell's axis.
    """
    keys = plain(_core.healthy_red_cell(finite_number(viscosity, "viscosity")))
    keys["shape"] = RedCell(keys.pop("radius"), axis)
    return Capsule(law=Skalak(keys.pop("shear_modulus"), keys.pop("skalak_c")), **keys)
