"""A base class that refuses assignments which would have no effect."""

import inspect
from typing import TYPE_CHECKING, ClassVar


class Sealed:
    """Only private attributes and annotated fields can be set. A user's subclass may add others."""

    _advice: ClassVar[str] = ""

    if not TYPE_CHECKING:  # or a type checker would allow any attribute

        def __setattr__(self, name: str, value: object) -> None:
            kind = type(self)
            if (
                not name.startswith("_")
                and kind.__module__.partition(".")[0] == __package__
                and not any(name in inspect.get_annotations(base) for base in kind.__mro__)
            ):
                advice = self._advice and f": {self._advice}"
                raise AttributeError(f"cannot assign to {name!r} of a {kind.__name__}{advice}")
            super().__setattr__(name, value)
