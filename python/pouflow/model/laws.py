"""The elastic laws of membranes. Each `shear_modulus` is Gs, so that Ca = μ rate a / Gs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from numpy.typing import ArrayLike

from .._types import Array
from .part import Choice

OwnLaw: TypeAlias = Callable[[Array, Array], Sequence[ArrayLike]]


class Law(Choice):
    """Any of the built-in laws."""

    _kind = "law"
    _renamed = {"c": "skalak_c", "psi": "mooney_rivlin_psi"}


@dataclass(frozen=True)
class Skalak(Law):
    """It hardens with strain. Its area modulus is Gs (1 + 2 c), and `c` may be infinite."""

    _word = "skalak"
    shear_modulus: float = 1.0
    c: float = 1.0


@dataclass(frozen=True)
class NeoHookean(Law):
    """A thin sheet of rubber, which softens with strain."""

    _word = "neo_hookean"
    shear_modulus: float = 1.0


@dataclass(frozen=True)
class Hooke(Law):
    """Hooke's law in the Green-Lagrange strain."""

    _word = "hooke"
    shear_modulus: float = 1.0
    poisson_ratio: float = 0.5


@dataclass(frozen=True)
class MooneyRivlin(Law):
    """`psi` is its neo-Hookean share."""

    _word = "mooney_rivlin"
    shear_modulus: float = 1.0
    psi: float = 1.0


@dataclass(frozen=True)
class Vesicle(Law):
    """A fluid, inextensible membrane. Its capsule needs a `bending_modulus`."""

    _word = "vesicle"


@dataclass(frozen=True)
class NoElasticity(Law):
    """With a `surface_tension`, a drop."""

    _word = "none"
