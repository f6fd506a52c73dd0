"""Text tables: finds what separates the cells, and splits the lines."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice

from pandalus.errors import InputError
from pandalus.inputs.cells.aligned import split_aligned, split_words
from pandalus.inputs.cells.grid import HEAD_ROWS, Grid, Row, check_size, find_year_header
from pandalus.inputs.cells.numerals import is_number

_DELIMITERS = "\t;,|"
_HEAD_CHARACTERS = 200_000
_END = "\uffff"  # a last line, which ends up inside a cell if a quotation mark is left open
_DECLARATION = re.compile(r'\s*"?sep=(.)"?[;,\t ]*(?=\n)', re.IGNORECASE)


def split_text(text: str, name: str, renamed: Mapping[str, str]) -> Grid:
    # Excel may save a million rows of bare delimiters below the table.
    if (end := text.find("\n", len(text.rstrip(" \t\n;,")))) >= 0:
        text = text[: end + 1]
    check_size(name, rows=text.count("\n"))
    declared = _DECLARATION.match(text)
    if declared and declared[1] in _DELIMITERS + " :":
        delimiter = declared[1]
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        delimiter = _find_delimiter(text[:_HEAD_CHARACTERS], renamed)
    if delimiter == " ":
        return Grid(name, split_aligned(text, name, renamed), delimiter)
    check_size(name, cells=text.count(delimiter))
    rows = list(_split(text, delimiter, name))
    return Grid(name, rows, delimiter)


def _split(text: str, delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if any("\n" in cell and _swallows_rows(cell, delimiter) for cell in cells):
                raise csv.Error
            if cells != [_END] and any(stripped := [cell.strip() for cell in cells]):
                yield Row(number, list(stripped))
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, row {number}: a quotation mark is not closed, or a cell is far too long. "
            "Mend this row."
        ) from None


def _swallows_rows(cell: str, delimiter: str) -> bool:
    """A cell may have line breaks, but rows of numbers in it betray a stray quotation mark."""
    lines = (line.split(delimiter) for line in cell.split("\n")[1:])
    return cell.endswith(_END) or any(
        len(cells) > 1 and any(map(is_number, cells)) for cells in lines
    )


def _find_delimiter(text: str, renamed: Mapping[str, str]) -> str:
    """The one that sets a year column apart; failing that, the one that splits most evenly."""
    heads = {}
    for delimiter in _DELIMITERS:
        head: list[Row] = []
        with suppress(InputError):  # the rows so far tell enough; the full reading reports it
            head.extend(islice(_split(text, delimiter, ""), HEAD_ROWS))
        heads[delimiter] = head
    heads[" "] = list(islice(split_words(text), HEAD_ROWS))
    with_year = [
        delimiter
        for delimiter, head in heads.items()
        if (index := find_year_header(head, renamed)) is not None
        and any(any(map(is_number, row.cells)) for row in head[index + 1 : index + 4])
    ]
    if with_year:
        return with_year[0]
    evenness = {delimiter: _evenness(head) for delimiter, head in heads.items()}
    best = max(evenness.values())
    return next(delimiter for delimiter, score in evenness.items() if score >= 0.8 * best)


def _evenness(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    return max(widths.values(), default=0)
