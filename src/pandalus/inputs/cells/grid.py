"""A file's rows of cells, before anything is known about titles, headers or notes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from pandalus.errors import InputError
from pandalus.inputs import limits
from pandalus.inputs.cells.numerals import Cell, is_missing, is_number, is_year
from pandalus.inputs.cells.years import year_of
from pandalus.inputs.names import column_name, split_header
from pandalus.inputs.units import weight_unit
from pandalus.inputs.words import says_only, words_of

HEAD_ROWS = 200  # the header is looked for among this many rows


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
    line: str = "row"  # what its rows are in the file: "column" once it has been turned


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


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
