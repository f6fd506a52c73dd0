"""The rows of cells of a file or a DataFrame, and where the years are, however they are written."""

import datetime
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from pandalus.errors import InputError
from pandalus.inputs import limits
from pandalus.inputs.cells import number_parsing
from pandalus.inputs.cells.number_parsing import Cell, as_text, is_missing, is_number, is_year
from pandalus.inputs.names import column_name, says_only, split_header, words_of
from pandalus.inputs.units import weight_unit

HEAD_ROWS = 200  # the header is looked for among this many rows
_YEAR = r"([12]\d{3})"
_FISHING_YEAR = re.compile(rf"{_YEAR} ?[/\-–—_] ?(\d{{4}}|\d\d?)")
_TIME = r"(?:[ T]\d\d?:\d\d[\d:.]*(?: ?(?:[AP]M|Z|UTC|[+-][\d:]+))?)?"
_MONTH = r"(?:\d\d?|[^\W\d]{3,9}\.?)"
_DATES = (
    re.compile(rf"{_YEAR}[-/.]\d\d?[-/.]\d\d?{_TIME}"),
    re.compile(rf"{_MONTH}(?:[-/. ]|\. ){_MONTH}(?:[-/. ]|, ){_YEAR}{_TIME}"),
    re.compile(rf"(?:jan|dec|des|déc)[^\W\d]*\.?[- ]{_YEAR}", re.IGNORECASE),
)
_R_INTEGER_NA = -(2**31)  # as it arrives in a DataFrame from R
_EXCEL_DAY_ZERO = datetime.date(1899, 12, 30)


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Cell]

    def at(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else ""

    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


@dataclass(frozen=True)
class Grid:
    name: str
    rows: list[Row]  # without the empty ones
    delimiter: str | None = None
    line: str = "row"  # what its rows are in the file: "column" once it has been transposed
    hides_errors: bool = False  # whether a cell such as #DIV/0! comes as an empty one


def check_size(name: str, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for what, count, limit in (
        ("rows", rows, limits.MAX_ROWS),
        ("columns", columns, limits.MAX_COLUMNS),
        ("cells", cells, limits.MAX_CELLS),
    ):
        if count > limit:
            raise InputError(
                f"{name}: the table is above the limit of {limit:,} {what}. "
                "Save only what the assessment needs."
            )


def year_position(cells: Sequence[Cell], renamed: Mapping[str, str]) -> int | None:
    for position, cell in enumerate(cells[: limits.MAX_COLUMNS]):
        short = isinstance(cell, str) and len(cell) <= limits.MAX_NAME_LENGTH
        if short and column_name(str(cell), renamed) == "year":
            return position
    return None


def find_year_header(rows: Sequence[Row], renamed: Mapping[str, str]) -> int | None:
    """The last row to name a year column before the years begin; a title may say 'year' too."""
    named, position, likeliest = None, 0, None
    for index, row in enumerate(rows[:HEAD_ROWS]):
        filled = [cell for cell in row.cells if not is_missing(cell)]
        found = year_position(row.cells, renamed)
        has_units = named == index - 1 and any(weight_unit(str(cell)) for cell in filled)
        if found is not None and len(filled) > 1 and not has_units:
            named, position = index, found
        elif named is not None and (year_of(row.at(position)) or is_year(row.at(position + 1))):
            if 2 * sum(map(is_number, filled)) >= len(filled) > 1:
                return named
            likeliest = named  # the rows may be mostly text, as with several columns of remarks
    return named if likeliest is None else likeliest


def with_year_named(rows: Sequence[Row], renamed: Mapping[str, str]) -> dict[str, str]:
    """`renamed`, with a column such as 'date' for the year where none is named so outright."""
    if find_year_header(rows, renamed) is None:
        for index, row in enumerate(rows[:HEAD_ROWS]):
            for position, cell in enumerate(row.cells[:20]):
                named = isinstance(cell, str) and len(cell) < 40 and len(row.filled()) > 1
                below = (year_of(other.at(position)) for other in rows[index + 1 : index + 3])
                if named and any(below) and says_only(words_of(split_header(str(cell))[0]), "year"):
                    return {**renamed, str(cell): "year"}
    return dict(renamed)


def find_header(rows: Sequence[Row], renamed: Mapping[str, str]) -> int:
    """Without a year column, the header is the last row with text before the numbers begin."""
    if (index := find_year_header(rows, renamed)) is not None:
        return index
    for index, (row, below) in enumerate(pairwise(rows[:HEAD_ROWS])):
        if len(row.filled()) >= max(2, len(below.filled()) - 1) and _is_numeric(below):
            return index
    return 0


def _is_numeric(row: Row) -> bool:
    filled = row.filled()
    numbers = sum(map(is_number, filled))
    return numbers >= 2 or (numbers == 1 and (len(filled) <= 2 or is_number(filled[0])))


def year_of(cell: Cell) -> int | None:
    """The year that a cell stands for. A fishing year counts as the year in which it starts."""
    if is_year(cell):
        return int(max(number_parsing.readings(cell).values()))
    if not isinstance(cell, str) or not 4 < len(cell) < 40:
        return None
    text = number_parsing.YEAR_MARK.sub("", cell)
    if re.fullmatch(_YEAR, text):
        return int(text)
    if span := _FISHING_YEAR.fullmatch(text):
        return int(span[1]) if str(int(span[1]) + 1).endswith(span[2]) else None
    date = next(filter(None, (form.fullmatch(text) for form in _DATES)), None)
    # New Year's midnight in another time zone falls late on the last day of the year before.
    is_doubtful = re.search(r"(12\D31|31\D12\D\d{4})[ T]2\d:", text)
    return int(date[1]) if date and not is_doubtful else None


def header_year(name: Cell) -> int | None:
    """The year that heads a column, which R will have given an X."""
    return year_of(re.sub(r"^[xX](?=\d)", "", name) if isinstance(name, str) else name)


def years_of_serials(cells: list[Cell]) -> list[int] | None:
    """A spreadsheet counts days: it may show 1996 as a day in 1905, or 1 January 1996 as 35065."""
    with suppress(ValueError, OverflowError):
        days = [int(float(cell)) for cell in cells]
        if min(days) > 9999 and {b - a for a, b in pairwise(sorted(days))} & {365, 366}:
            return [(_EXCEL_DAY_ZERO + datetime.timedelta(day)).year for day in days]
    with suppress(ValueError):
        days = [(datetime.date.fromisoformat(str(c)[:10]) - _EXCEL_DAY_ZERO).days for c in cells]
        if len(days) > 1 and all(1830 <= day <= 2190 for day in days):
            return days
    return None


def frame_grid(frame: pd.DataFrame, name: str, renamed: Mapping[str, str]) -> Grid:
    """The header is row 0. The index joins the columns if it has a name, years or series."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name}: a pandas DataFrame is needed, not {type(frame).__name__}.")
    check_size(name, len(frame), len(frame.columns), frame.size)
    headers = [as_text(as_cell(header)) for header in frame.columns]
    columns = [[as_cell(value) for value in values] for _, values in frame.items()]
    for level, label in reversed(list(enumerate(frame.index.names))):
        cells = [as_cell(value) for value in frame.index.get_level_values(level)]
        if label is None and year_position(headers, renamed) is None:
            names_rows = all(map(header_year, headers)) and frame.index.inferred_type == "string"
            label = "year" if all(map(year_of, cells)) or names_rows else None
        if label is not None and str(label) not in headers and cells != list(range(len(frame))):
            headers.insert(0, str(label))
            columns.insert(0, cells)
    rows = [[re.sub(r"^Unnamed: \d+$", "", name) for name in headers], *zip(*columns, strict=True)]
    return Grid(name, [Row(number, list(cells)) for number, cells in enumerate(rows)])


def as_cell(value: object) -> Cell:
    """A value from a workbook or a DataFrame as a number, or else as text."""
    if pd.api.types.is_scalar(value) and (pd.isna(value) or value == _R_INTEGER_NA):
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        # By way of text, a float32 5.6 stays 5.6 and an enormous integer does not overflow.
        return float(str(value)) if isinstance(value, int | np.floating) else float(value)
    return str(value).strip()
