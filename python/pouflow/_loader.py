"""Loads the compiled module that suits this processor."""

import functools
import importlib
import importlib.util
import os
import warnings
from types import ModuleType


@functools.cache
def load() -> ModuleType:
    """Runs at the module's first use, so that results can be read and drawn without it."""
    if importlib.util.find_spec("pouflow._processor") is None:
        raise ImportError("pouflow's compiled part is missing: install pouflow with pip")
    runnable = importlib.import_module("pouflow._processor").instruction_sets()
    usable = [name for name in runnable if importlib.util.find_spec(f"pouflow._core_{name}")]
    if not usable:
        raise ImportError(f"pouflow was built for none of {runnable}, which this processor has")
    name = os.environ.get("POUFLOW_INSTRUCTION_SET") or usable[-1]
    if name not in usable:
        raise ImportError(f"POUFLOW_INSTRUCTION_SET is {name}, but here it must be one of {usable}")
    core = importlib.import_module(f"pouflow._core_{name}")
    if not core.has_openmp:  # pip hides the build's own warning
        warnings.warn(
            "pouflow was built without OpenMP, so it computes on one thread. "
            "Install OpenMP for your compiler, and then pouflow again",
            RuntimeWarning,
            stacklevel=2,
        )
    # A forked child would wait for ever for the OpenMP threads that it has not inherited.
    os.register_at_fork(after_in_child=lambda: core.exchange_threads(1))
    return core
