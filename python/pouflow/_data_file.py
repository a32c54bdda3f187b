"""Columns of numbers, from text as spreadsheets and instruments save it."""

import csv
import math
import re
import warnings
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from . import _core
from ._errors import InputError
from ._types import Array, PathLike, as_path, require_type

Columns: TypeAlias = Mapping[str, str | int]
Decimal: TypeAlias = Literal[".", ","]

# A comma comes last, since it may be a decimal one.
SEPARATORS = ("\t", ";", "|", " ", ",")
# By its decimal mark. The other mark may group thousands.
NUMBERS = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}([{group}]\d{{3}})+|\d+)([{mark}]\d+|\.(?!\d))?|[{mark}]\d+)"
        r"([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


def spellings(cell: str) -> set[str]:
    """The decimal marks with which it is a number, if any."""
    return {mark for mark, number in NUMBERS.items() if number.fullmatch(cell)}


@dataclass
class Row:
    line: int
    cells: list[str]
    is_comment: bool

    def numbers(self) -> list[int]:
        return [k for k, cell in enumerate(self.cells) if spellings(cell)]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def cleaned(cell: str) -> str:
    cell = cell.strip().strip("'").replace("\u2212", "-")
    return re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))", "", cell)  # as in 1 000


def split(text: str, separator: str) -> list[Row]:
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        is_comment = line.lstrip().startswith(("#", "%", "//")) and not line.startswith("#N/A")
        line = line.lstrip().lstrip("#%/") if is_comment else re.sub(r"\s#(?!N/A).*", "", line)
        if separator == " ":
            line = UNIT.sub("", line).replace("\t", " ").strip()
        cells = [
            cleaned(c)
            for c in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        ]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells, is_comment))
    return rows


def with_numbers(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if not row.is_comment and len(row.numbers()) >= 2]


def separator_of(splits: Mapping[str, list[Row]]) -> str:
    def counts(row: Row, separator: str) -> bool:
        words = [cell for cell in row.cells if not spellings(cell)]
        return separator != " " or not any(re.search(r"\d,|,\d", word) for word in words)

    scores = {s: sum(counts(row, s) for row in with_numbers(rows)) for s, rows in splits.items()}
    most = max(scores.values())
    if most == 0:
        raise InputError("it has no row with two numbers or more")
    # A title with numbers in it may count for a wrong separator, but the data count for more.
    return next(s for s in SEPARATORS if scores[s] > most / 2)


class Sheet:
    """The rows of a file: its titles, and its body from the first row of data on."""

    def __init__(self, text: str, known: Collection[str]) -> None:
        """No row above the first one with a `known` header is data."""
        splits = {separator: split(text, separator) for separator in SEPARATORS}
        self.separator = separator_of(splits)
        rows = splits[self.separator]
        data = with_numbers(rows)
        headed = (r for r in rows if not r.is_comment and not r.numbers() and len(r.cells) > 1)
        header = next((r.line for r in headed if any(folded(c) in known for c in r.cells)), 0)
        data = [row for row in data if row.line > header] or data
        tally = Counter(k for row in data for k in row.numbers())
        self.numeric = sorted(k for k, count in tally.items() if count > len(data) / 2) or sorted(
            tally
        )
        first = next((row for row in data if self.is_data(row)), data[0])
        self.titles = [row for row in rows if row.line < first.line]
        self.body = [row for row in rows if row.line >= first.line and not row.is_comment]
        self.width = Counter(len(row.cells) for row in data).most_common(1)[0][0]

    def is_data(self, row: Row) -> bool:
        cells = [row.cell(k) for k in self.numeric]
        return all(spellings(cell) or cell.lower() in MISSING for cell in cells)

    def headers(self) -> list[list[str]]:
        """The titles that have a cell for each column, the nearest first."""
        rows = [row.cells for row in reversed(self.titles)]
        if self.separator == " ":  # a name with a space in it would shift the others
            return [cells for cells in rows if len(cells) == self.width]
        return [cells for cells in rows if len(cells) >= 2]


def folded(name: str) -> str:
    """Without its unit, its case and its punctuation."""
    return re.sub(r"[\W_]", "", re.split(r"/| in ", UNIT.sub("", name))[0]).lower()


def places_of(
    sheet: Sheet, names: Mapping[str, Sequence[str]], optional: Sequence[str], given: Columns
) -> dict[str, int]:
    """Columns are found as the caller says, or else by their usual names, or else in order."""
    headers = sheet.headers()
    seen = f"the columns are {headers[0]}" if headers else "the columns have no names"
    places = {}
    for quantity, column in given.items():
        named = [h.index(column) for h in headers if column in h] + [
            k for h in headers for k, cell in enumerate(h) if folded(cell) == folded(str(column))
        ]
        if quantity not in names:
            raise InputError(f"columns has {quantity!r}, which is none of {list(names)}")
        if not (column in range(sheet.width) if isinstance(column, int) else named):
            raise InputError(f"there is no column {column!r} for {quantity}: {seen}")
        places[quantity] = column if isinstance(column, int) else named[0]

    def matches(header: list[str]) -> dict[str, list[int]]:
        free = [k for k in sheet.numeric if k < len(header) and k not in places.values()]
        found = {
            q: [k for k in free if folded(header[k]) in names[q]] for q in names if q not in places
        }
        return {quantity: columns for quantity, columns in found.items() if columns}

    for quantity, columns in max(map(matches, headers), key=len, default={}).items():
        if len(columns) > 1:
            raise InputError(
                f"{quantity} may be any of the columns {columns}: say which in columns"
            )
        places[quantity] = columns[0]
    lacking = [q for q in names if q not in places and q not in optional]
    spare = [k for k in sheet.numeric if k not in places.values()]
    if lacking and len(spare) != len(lacking):
        example = {quantity: k for k, quantity in enumerate(lacking)}
        raise InputError(
            f"it has {len(sheet.numeric)} columns of numbers, and {seen}. Say which hold "
            f"{' and '.join(lacking)}, by name or from 0, as in columns={example}"
        )
    return places | dict(zip(lacking, spare, strict=False))


def decimal_mark(sheet: Sheet, cells: Sequence[tuple[int, str]]) -> str:
    """One for the whole file, so that 1,234 is read like its neighbours."""
    marks = {".", ","}
    for line, cell in cells:
        if not marks & spellings(cell):
            raise InputError(f"line {line}: {cell} has another decimal mark than the lines above")
        marks &= spellings(cell)
    doubtful = [
        (line, cell)
        for line, cell in cells
        if "," in cell or (sheet.separator == ";" and "." in cell)
    ]
    if len(marks) == 2 and doubtful:
        line, cell = doubtful[0]
        raise InputError(f'line {line}: {cell} may be read in two ways: give decimal="." or ","')
    return max(marks)


def values_of(
    sheet: Sheet, places: Mapping[str, int], decimal: str | None
) -> tuple[Array, list[int]]:
    """A column for each place, and the lines that lack a value."""
    widest = max(map(len, sheet.headers()), default=0)
    cells, incomplete = [], []
    for row in sheet.body:
        own = [row.cell(k) for k in places.values()]
        if not any(re.match(r"[+-]?[.,]?\d", cell) for cell in own):  # a note, or the header again
            continue
        if (
            sheet.separator in ", "
            and len(row.cells) > (widest or sheet.width)
            and len(row.numbers()) == len(row.cells)
        ):
            raise InputError(f"line {row.line} has too many cells. Does a number hold a separator?")
        if (
            sheet.separator == " " and len(row.cells) < sheet.width
        ):  # nothing shows which is lacking
            own = [""]
        for cell in own:
            if not spellings(cell) and cell.lower() not in MISSING:
                raise InputError(f"line {row.line}: {cell!r} is no number")
        if any(cell.lower() in MISSING for cell in own):
            incomplete.append(row.line)
        else:
            cells += [(row.line, cell) for cell in own]
    mark = decimal or decimal_mark(sheet, cells)
    values = []
    for line, cell in cells:
        if mark not in spellings(cell):
            raise InputError(f"line {line}: {cell} is no number with the decimal mark {mark!r}")
        values.append(float(cell.replace("," if mark == "." else ".", "").replace(",", ".")))
        if not math.isfinite(values[-1]):
            raise InputError(f"line {line}: {cell} is too large")
    if not values:
        raise InputError(f"no row has all of {', '.join(places)}")
    return np.reshape(values, (-1, len(places))), incomplete


def read_columns(
    path: PathLike,
    names: Mapping[str, Sequence[str]],
    optional: Sequence[str],
    columns: Columns | None,
    decimal: Decimal | None,
) -> dict[str, Array]:
    """`names` has the folded headers under which each quantity is known."""
    require_type(columns, Mapping | None, "columns", "a dict")
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal must be "." or ",", but is {decimal!r}')
    content = as_path(path, "path").read_bytes()
    try:
        if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
            raise InputError("it is a workbook: save the sheet as CSV")
        sheet = Sheet(
            _core.plain_text(content).replace("\0", "").rstrip("\x1a"), set().union(*names.values())
        )
        places = places_of(sheet, names, optional, columns or {})
        values, incomplete = values_of(sheet, places, decimal)
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
    if incomplete:
        warnings.warn(f"{path}: left out the lines {incomplete}, which lack a value", stacklevel=4)
    return dict(zip(places, values.T, strict=True))
