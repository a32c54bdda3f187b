"""The elastic laws of membranes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from numpy.typing import ArrayLike

from .._types import Array
from .part import Choice

OwnLaw: TypeAlias = Callable[[Array, Array], Sequence[ArrayLike]]


class Law(Choice):
    """The base class of the built-in membrane laws.

    A law gives the energy W per stress-free area. With the principal stretches λ1 and λ2, its
    variables are J = λ1 λ2, I1 = λ1² + λ2² - 2 and I2 = J² - 1. `shear_modulus` is Gs, so that a
    capsule of radius a in shear has the capillary number Ca = μ rate a / Gs.
    """

    _kind = "law"
    _renamed = {"c": "skalak_c", "psi": "mooney_rivlin_psi"}


@dataclass(frozen=True)
class Skalak(Law):
    """Skalak's strain-hardening law, W = Gs (I1² + 2 I1 - 2 I2 + c I2²) / 4.

    The area modulus is Gs (1 + 2 c). An infinite `c` makes the membrane inextensible.
    """

    _word = "skalak"
    shear_modulus: float = 1.0
    c: float = 1.0


@dataclass(frozen=True)
class NeoHookean(Law):
    """The strain-softening law of a thin rubber sheet, W = Gs (I1 - 1 + 1/J²) / 2."""

    _word = "neo_hookean"
    shear_modulus: float = 1.0


@dataclass(frozen=True)
class Hooke(Law):
    """Hooke's law in the Green-Lagrange strain, W = Gs (I1² / (1 - ν) + 2 I1 - 2 I2) / 4."""

    _word = "hooke"
    shear_modulus: float = 1.0
    poisson_ratio: float = 0.5


@dataclass(frozen=True)
class MooneyRivlin(Law):
    """The Mooney-Rivlin law, which is neo-Hookean at `psi` = 1.

    W = Gs psi (I1 - 1 + 1/J²) / 2 + Gs (1 - psi) ((I1 + 2)/J² + I2 - 2) / 2.
    """

    _word = "mooney_rivlin"
    shear_modulus: float = 1.0
    psi: float = 1.0


@dataclass(frozen=True)
class Vesicle(Law):
    """A fluid, inextensible membrane. Its capsule needs a `bending_modulus`."""

    _word = "vesicle"


@dataclass(frozen=True)
class NoElasticity(Law):
    """An interface without elasticity. With a `surface_tension`, its capsule is a drop."""

    _word = "none"
