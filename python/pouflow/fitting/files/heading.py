"""What a column's heading says: a name, a unit, and whether the column holds errors."""

import re
import unicodedata
from dataclasses import dataclass

BRACKETS = r"\([^()]*\)|\[[^\[\]]*\]"
UNITS = {
    "time": r"[mun]?s(ec(onds?)?)?|min|h",
    "rate": r"1?/s(ec)?|s(ec)?\^?-1|hz",
    "length": r"[cmun]?m|microns?|px|pixels?",
    "force": r"[munp]?n",
    "stress": r"[mk]?pa|dyn/cm\^?2",
    "temperature": r"°?c|k",
    "percentage": r"%",
    "none": r"-+|1|a\.?u\.?",
}
LAST_UNIT = re.compile(
    rf"(?: ?/ ?| in |[ _])({'|'.join(u for name, u in UNITS.items() if name != 'none')})$"
)
DEVIATION_WORDS = re.compile(
    r"uncertaint(y|ies)|err(ors?)?|sigma|σ|sd|se|sem|std|dev|deviation|std?(dev|err)|"
    r"standard(error|deviation)"
)
FILLER_WORDS = {"standard", "st", "of", "the", "mean"}
# These measure scatter too, but are not standard deviations.
SCATTER_WORDS = {"ci", "cv", "rsd", "var", "variance"}


@dataclass(frozen=True)
class Quantity:
    """What a measurement needs from a column."""

    # Its usual names, as `Heading.name` spells them.
    names: tuple[str, ...]
    # A key of UNITS.
    dimension: str


def normalized(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).lower()
    return text.replace("μ", "u").replace("\u2212", "-")


def dimension_of(unit: str) -> str | None:
    """The key of UNITS that the unit belongs to, or None for an unknown unit."""
    return next((name for name, units in UNITS.items() if re.fullmatch(units, unit)), None)


def is_unit(cell: str) -> bool:
    return bool(re.fullmatch(BRACKETS, text := normalized(cell)) or dimension_of(text))


class Heading:
    """Reads "Axial diameter (μm)", "time / s", "time in s" and "time_s" alike."""

    def __init__(self, text: str) -> None:
        self.text = text
        plain = re.sub(r"±|\+/-", " sd ", normalized(text))
        notes = [note.strip("()[] ") for note in re.findall(BRACKETS, plain)]
        label = " ".join(re.sub(BRACKETS, " ", plain).split())
        if unit := LAST_UNIT.search(label):
            label, notes = label[: unit.start()], [*notes, unit[1]]
        words = re.findall(r"[^\W_]+|%", re.sub(r"\b(\w)\.(?=\w\b)", r"\1", label))  # as in S.D.
        words += [note for note in notes if DEVIATION_WORDS.fullmatch(note)]  # as in "D (SD)"
        self.name = "".join(words)
        self.unit = next((note for note in notes if dimension_of(note)), "")
        self.dimension = dimension_of(self.unit)
        rest = [word for word in words if not DEVIATION_WORDS.fullmatch(word)]
        self.is_error = rest != words or not SCATTER_WORDS.isdisjoint(words)
        # For a column of errors, the name of what they belong to, if it gives one.
        self.subject = "".join(word for word in rest if word not in FILLER_WORDS)

    def may_be(self, dimension: str) -> bool:
        return self.dimension in (None, "none", dimension)

    def names(self, quantity: Quantity) -> bool:
        """Whether this is the quantity's heading. The unit tells "T (°C)" from "t (s)"."""
        return self.name in quantity.names and self.may_be(quantity.dimension)
