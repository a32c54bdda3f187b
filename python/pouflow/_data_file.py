"""Columns of numbers, from text as spreadsheets and instruments save it."""

import csv
import math
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np

from . import _core
from ._errors import InputError
from ._sheet import MISSING, Sheet, folded, spellings
from ._types import Array, PathLike, as_path, require_type

Columns: TypeAlias = Mapping[str, str | int]
Decimal: TypeAlias = Literal[".", ","]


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
        is_note = (len(row.cells) == 1 and not row.numbers()) or not re.search(r"\d", "".join(own))
        if is_note or any(row.cells == title.cells for title in sheet.titles):
            continue
        if (
            sheet.separator in ", "
            and len(row.cells) > (widest or sheet.width)
            and len(row.numbers()) == len(row.cells)
        ):
            raise InputError(f"line {row.line} has too many cells. Does a number hold a separator?")
        # With spaces, nothing shows which cell is lacking.
        if sheet.separator == " " and len(row.cells) < sheet.width:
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
