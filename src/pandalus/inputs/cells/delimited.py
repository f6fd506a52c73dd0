"""Splits a text table into cells, at its delimiters or at the spaces that align its columns."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice

from pandalus.errors import InputError
from pandalus.inputs import limits
from pandalus.inputs.cells import grid
from pandalus.inputs.cells.grid import Grid, Row, check_size, year_of, year_position
from pandalus.inputs.cells.layout import TOTAL
from pandalus.inputs.cells.number_parsing import Cell, is_missing, is_number

_DELIMITERS = "\t;,|"
_HEAD_CHARACTERS = 200_000
_END = "\uffff"  # a last line, which ends up inside a cell if a quotation mark is left open
_DECLARATION = re.compile(r'\s*"?sep=(.)"?[;,\t ]*(?=\n)', re.IGNORECASE)
# A quoted cell, or a word with the unit in brackets that follows it.
_WORD = re.compile(r'"[^"]{0,999}"|[^ \t\n]+(?: {1,2}[(\[][^()\[\]]{0,99}[)\]])?')
_PHRASE = re.compile(r"[^ ]+(?: [^ ]+)*")
_THOUSANDS = re.compile(r"(?<![^ ])[1-9]\d{0,2} \d{3}(?!\d)")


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
    return Grid(name, list(_split(text, delimiter, name)), delimiter)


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
    return cell.endswith(_END) or any(cells[1:] and any(map(is_number, cells)) for cells in lines)


def _find_delimiter(text: str, renamed: Mapping[str, str]) -> str:
    """The one that sets a year column apart; failing that, the one that splits most evenly."""
    heads = {}
    for delimiter in _DELIMITERS:
        head: list[Row] = []
        with suppress(InputError):  # the rows so far tell enough; the full reading reports it
            head.extend(islice(_split(text, delimiter, ""), grid.HEAD_ROWS))
        heads[delimiter] = head
    heads[" "] = list(islice(split_words(text), grid.HEAD_ROWS))
    with_year = [
        delimiter
        for delimiter, head in heads.items()
        if (index := grid.find_year_header(head, renamed)) is not None
        and any(any(map(is_number, row.cells)) for row in head[index + 1 : index + 4])
    ]
    if with_year:
        return with_year[0]
    widths = {d: Counter(len(r.cells) for r in head if r.cells[1:]) for d, head in heads.items()}
    evenness = {delimiter: max(counts.values(), default=0) for delimiter, counts in widths.items()}
    best = max(evenness.values())
    return next(delimiter for delimiter, score in evenness.items() if score >= 0.8 * best)


def split_words(text: str) -> Iterator[Row]:
    for number, line in enumerate(io.StringIO(text), start=1):
        if line.strip():
            words = islice(_WORD.finditer(line), limits.MAX_COLUMNS + 1)
            yield Row(number, [_unquote(word[0]) for word in words])


def split_aligned(text: str, name: str, renamed: Mapping[str, str]) -> list[Row]:
    """Titles and notes come back as rows of one cell."""
    rows, cells = [], 0
    for row in split_words(text):
        cells += len(row.cells)
        check_size(name, cells=cells)
        rows.append(row)
    if not rows:
        return []
    lines = text.split("\n")
    first = grid.find_header(rows, renamed)
    year = year_position(rows[first].cells, renamed)
    table = [rows[first], *(row for row in rows[first + 1 :] if _is_data(row, rows[first], year))]
    table = _cut(table, [lines[row.number - 1].expandtabs().rstrip() for row in table], name)
    found = {row.number: row for row in table}
    return [found.get(row.number, Row(row.number, [lines[row.number - 1].strip()])) for row in rows]


def _unquote(word: str) -> str:
    return (word[1:-1] if len(word) > 1 and word[0] == word[-1] == '"' else word).strip()


def _is_data(row: Row, header: Row, year: int | None) -> bool:
    if str(row.cells[0]).startswith("#"):
        return False
    values = sum(_is_value(str(cell).rstrip("*")) for cell in row.cells)
    if TOTAL.match(str(row.cells[0])) and values == len(row.cells) - 1 > 0:
        return True
    fits = 0 <= len(row.cells) - len(header.cells) <= 1
    dated = year is not None and bool(year_of(row.at(year)) or year_of(row.at(year + 1)))
    if year is not None and re.match(r"\W?\d\w\w\w\W?$", str(row.cells[0])) and values > 1:
        return True
    return 2 * values > len(row.cells) or (values > 0 and fits and (dated or year is None))


def _cut(table: list[Row], lines: list[str], name: str) -> list[Row]:
    """Word by word where that fills every row; else at the wide gaps, or by position."""
    width = len(table[0].cells)
    widths = {len(row.cells) for row in table[1:]}
    padded = any("  " in line for line in lines)
    maybe_thousands = padded and any(_THOUSANDS.search(line) for line in lines[1:])
    even = widths <= {width} or widths == {width + 1}  # R writes no name above its row names
    # Row names and one empty cell in each row also give as many words as the header has.
    indented = len(lines) > 1 and _indent(lines[0]) > _indent(lines[1]) + len(str(table[1].at(0)))
    if even and not maybe_thousands and not (indented and widths == {width}):
        return table
    by_gaps = _by_gaps(lines) if padded and not indented else None
    if even and by_gaps and len(by_gaps[0]) < width:
        raise InputError(
            f"{name}, row {table[1].number}: a single space may part two columns here, or "
            "thousands. Save the table as CSV."
        )
    if cut := by_gaps or (_by_position(lines) if padded else None):
        return [Row(row.number, cells) for row, cells in zip(table, cut, strict=True)]
    if even:
        return table
    odd = next(row for row in table[1:] if len(row.cells) != width)
    raise InputError(
        f"{name}, row {odd.number}: there are {len(odd.cells)} values for {width} column names, "
        "and the spaces do not show which belongs where. Write NA in each empty cell, or save the "
        "table as CSV."
    )


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _by_gaps(lines: list[str]) -> list[list[Cell]] | None:
    cut: list[list[Cell]] = [[_unquote(cell) for cell in _PHRASE.findall(line)] for line in lines]
    even = len({len(cells) for cells in cut}) == 1
    return cut if even and len(cut[0]) > 1 and _holds_single_values(cut) else None


def _by_position(lines: list[str]) -> list[list[Cell]] | None:
    """Cut at the gutters that run from the header to the last row."""
    width = max(map(len, lines))
    if width * len(lines) > limits.MAX_FILE_BYTES:
        return None
    solid = (_WORD.sub(lambda word: "x" * len(word[0]), line).ljust(width) for line in lines)
    shadow = "".join(" " if set(column) == {" "} else "x" for column in zip(*solid, strict=True))
    spans: list[tuple[int, int]] = []
    for block in re.finditer("x+", shadow):
        start, end = block.span()
        # A gutter one space wide may run through a name or between thousands.
        if spans and start - spans[-1][1] == 1 and _are_one_column(lines, spans[-1], (start, end)):
            start = spans.pop()[0]
        spans.append((start, end))
        if len(spans) > limits.MAX_COLUMNS or shadow.count(" x", start, end) > 20:
            return None
    cut: list[list[Cell]] = [[_unquote(line[a:b].strip()) for a, b in spans] for line in lines]
    return cut if len(spans) > 1 and _holds_single_values(cut) else None


def _are_one_column(lines: list[str], left: tuple[int, int], right: tuple[int, int]) -> bool:
    named = [bool(lines[0][a:b].strip()) for a, b in (left, right)]
    if all(named):
        return not all(any(line[a:b].strip() for line in lines[1:]) for a, b in (left, right))
    cells = (line[left[0] : right[1]].strip() for line in lines[1:])
    return all(is_number(cell) or is_missing(cell) for cell in cells)


def _holds_single_values(cut: list[list[Cell]]) -> bool:
    """Columns that have run together leave several numbers in a cell."""
    return all(
        is_number(cell) or " " not in str(cell) or not all(map(_is_value, str(cell).split()))
        for cells in cut[1:]
        for cell in cells
    )


def _is_value(word: str) -> bool:
    return is_number(word) or is_missing(word)
