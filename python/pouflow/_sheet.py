"""Splits text into rows and cells, and tells its titles from its data."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile

from ._errors import InputError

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
HASH = r"#(?!N/A|[A-Z/0]+[!?])"  # of a comment, and not of a spreadsheet's error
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

    def begins_with_a_word(self) -> bool:
        return self.cells[0][:1].isalpha() and self.cells[0].lower() not in MISSING

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def cleaned(cell: str) -> str:
    cell = cell.strip().strip("'").replace("\u2212", "-")
    return re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))", "", cell)  # as in 1 000


def split(text: str, separator: str) -> list[Row]:
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        is_comment = bool(re.match(rf"\s*(%|//|{HASH})", line))
        line = line.lstrip().lstrip("#%/") if is_comment else re.sub(rf"\s{HASH}.*", "", line)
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
        common = [k for k, count in tally.items() if count > len(data) / 2]
        self.numeric = sorted(common or tally)
        clean = next((row for row in data if self.is_data(row)), data[0])
        first = self.first_row(rows, clean, header)
        self.titles = [row for row in rows if row.line < first.line]
        self.body = [row for row in rows if row.line >= first.line and not row.is_comment]
        self.width = Counter(len(row.cells) for row in data).most_common(1)[0][0]

    def first_row(self, rows: Sequence[Row], clean: Row, header: int) -> Row:
        """A damaged row above the first `clean` one must not pass for a title."""
        above = [row for row in rows if header < row.line < clean.line and not row.is_comment]
        run = list(takewhile(lambda row: set(row.numbers()) & set(self.numeric), reversed(above)))
        is_below_header = header > 0 or any(
            len(row.cells) > 1 for row in above[: len(above) - len(run)]
        )
        if not is_below_header:
            run = list(takewhile(lambda row: not row.begins_with_a_word(), run))
        return run[-1] if run else clean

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
