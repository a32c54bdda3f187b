"""The numbers in a table's cells, with either decimal mark."""

import math
import re
from collections.abc import Sequence

from ..._errors import InputError

# A number's pattern for each decimal mark. The other mark, a space or ' may group thousands.
NUMBERS = {
    mark: re.compile(
        rf"[+\u2212-]?(([1-9][0-9]{{0,2}}([{group}\s'\u2019][0-9]{{3}})+|[0-9]+)"
        rf"([{mark}][0-9]+|\.(?![0-9]))?|[{mark}][0-9]+)([eE][+\u2212-]?[0-9]+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"}


def marks_of(cell: str) -> set[str]:
    """The decimal marks with which the cell is a number; empty if it is text."""
    return {mark for mark, number in NUMBERS.items() if number.fullmatch(cell)}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def decimal_mark(cells: Sequence[tuple[int, str]], separator: str) -> str:
    """Finds the mark that suits all (line, cell) pairs, so that 1,234 reads like the others."""
    marks = {".", ","}
    for line, cell in cells:
        if not marks & marks_of(cell):
            raise InputError(f"line {line}: {cell} has another decimal mark than the lines above")
        marks &= marks_of(cell)
    doubtful = [
        (line, cell) for line, cell in cells if "," in cell or (separator == ";" and "." in cell)
    ]
    if len(marks) == 2 and doubtful:
        line, cell = doubtful[0]
        raise InputError(f'line {line}: {cell} may be read in two ways: give decimal="." or ","')
    return max(marks)


def number_of(line: int, cell: str, mark: str) -> float:
    if mark not in marks_of(cell):
        raise InputError(f"line {line}: {cell} is no number with the decimal mark {mark!r}")
    digits = re.sub(rf"[^0-9eE+{mark}-]", "", cell.replace("\u2212", "-"))
    if not math.isfinite(value := float(digits.replace(",", "."))):
        raise InputError(f"line {line}: {cell} is too large")
    return value
