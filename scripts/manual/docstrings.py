"""Prepares the docstrings for the Python reference."""

import re
from typing import Any

import griffe

EXAMPLE = re.compile(r"^>>> .*(\n.+)*", re.M)


class FenceExamples(griffe.Extension):
    """Marks each doctest as code. Markdown would read its >>> as three nested quotes."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = EXAMPLE.sub(r"```pycon\n\g<0>\n```", obj.docstring.value)
