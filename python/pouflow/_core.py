"""Stands for the compiled module, whose signatures are in `_core.pyi`."""

from ._loader import load


def __getattr__(name: str) -> object:
    if name.startswith("__"):  # tools that inspect modules must not load it
        raise AttributeError(name)
    return getattr(load(), name)
