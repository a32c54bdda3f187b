"""Keeps pickles independent of the package's layout.

A pickle names each class by its module. New pickles name only `pouflow` and this module, so this
module must keep its name.
"""

import sys
from collections.abc import Mapping
from types import ModuleType

from .fitting.measurement import Prediction
from .model.opaque import FlowFunction, LawFunction, Opaque, Triangles

# The private classes that public objects hold.
HELD = (FlowFunction, LawFunction, Opaque, Prediction, Triangles)

# The modules that pickles of release 0.1 name, and that no longer exist.
FORMER_MODULES = (
    *("_case", "_domains", "_flows", "_functions", "_laws", "_meshes", "_setup", "_shapes"),
    *("_results", "_run", "_simulation", "_surface", "_sweep"),
    *("_deformation", "_fit", "_measurement", "_outline", "_tweezers"),
)


def register(public: Mapping[str, object]) -> None:
    """Gives the classes and functions their lasting names, and lets their former ones resolve."""
    for item in public.values():
        item.__module__ = "pouflow"
    for kind in HELD:
        kind.__module__ = __name__
    former = ModuleType(f"{__name__}.former")
    vars(former).update(public, **{kind.__name__: kind for kind in HELD})
    sys.modules.update({f"pouflow.{name}": former for name in FORMER_MODULES})
