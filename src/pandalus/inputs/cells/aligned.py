"""Tables whose cells are set apart by spaces, as R prints them and as people type them."""

import io
import re
from collections.abc import Iterator, Mapping
from itertools import islice

from pandalus.errors import InputError
from pandalus.inputs import limits
from pandalus.inputs.cells.grid import Row, check_size, find_header, year_position
from pandalus.inputs.cells.layout import TOTAL
from pandalus.inputs.cells.numerals import Cell, is_missing, is_number
from pandalus.inputs.cells.years import year_of

# A quoted cell, or a word with the unit in brackets that follows it.
_WORD = re.compile(r'"[^"]{0,999}"|[^ \t\n]+(?: {1,2}[(\[][^()\[\]]{0,99}[)\]])?')
_PHRASE = re.compile(r"[^ ]+(?: [^ ]+)*")
_THOUSANDS = re.compile(r"(?<![^ ])[1-9]\d{0,2} \d{3}(?!\d)")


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
    first = find_header(rows, renamed)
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
    shadow = "".join(
        "x" if "".join(column).strip(" ") else " " for column in zip(*solid, strict=True)
    )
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
