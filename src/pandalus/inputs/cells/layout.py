"""Finds the table in a grid: its header and rows, without titles and notes."""

import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from pandalus.errors import InputError
from pandalus.inputs.cells.grid import Grid, Row, check_size, find_header, year_of, year_position
from pandalus.inputs.cells.number_parsing import Cell, as_text, is_missing, is_number, is_year
from pandalus.inputs.names import column_name, has, quote, split_header, tidy, words_of
from pandalus.inputs.units import weight_unit
from pandalus.progress import notices

TOTAL = re.compile(
    r"(grand |sub)?(total[tes]?|totaux|sum|summa|somme|i ?alt|samtals|alls|mean|average|moyenne"
    r"|gjennomsnitt|gennemsnit|meðaltal)\b",
    re.IGNORECASE,
)
# What R, readr and pandas call a column of row names once it has been read and saved again.
_ROW_NAMES = re.compile(r"x|\.\.\.1|unnamed: 0|row\.?names?", re.IGNORECASE)
_SERIES = ("catch", "index", "rate")
_RULE = re.compile(r"[-=_ ]+")
_BRACKETS = re.compile(r"[(\[].*[)\]]")
_EXCEL_ERROR = re.compile(r"#[A-ZÆØÅ/0]+[!?]?$|#+$")  # #REF!, #VERDI!, or a column too narrow
_FIGURE = re.compile(r"\W{0,2}\d[\d\s.,]*(?:[eE][+-]?\d+)?\W{0,3}")  # perhaps starred, as 8.1*


class Layout(NamedTuple):
    header_row: int
    headers: list[str]
    row_numbers: Sequence[int]
    columns: list[list[Cell]]
    row_names: str = ""  # the header of a column of them, which was left out
    groups: Mapping[str, str] = {}  # by a column's header, the header that spans it and others


def lay_out(grid: Grid, renamed: Mapping[str, str], skipped: Sequence[str]) -> Layout:
    if not grid.rows:
        raise InputError(f"{grid.name}: the file is empty. It needs a header and rows of numbers.")
    first = find_header(grid.rows, renamed)
    header = grid.rows[first]
    header_rows, year = [header], year_position(header.cells, renamed)
    _refuse_data_above(grid, first, year)
    body = [row for row in grid.rows[first + 1 :] if not is_skipped(row, skipped)]
    headers = [as_text(cell) for cell in header.cells]
    groups: dict[str, str] = {}
    if len(body) > 1 and _continues_header(body[0], year):
        header_rows.append(body.pop(0))
        headers, groups = _joined_headers(headers, header_rows[1])
    if first and not groups and _is_group_header(above := grid.rows[first - 1], year):
        header_rows.append(above)
        headers, groups = _grouped_headers(above, headers)
    while body and _is_note(body[-1], year):
        body.pop()
    _report_rows_left_out(grid, header_rows, body)
    if not body:
        raise InputError(
            f"{grid.name}: there are no rows of numbers below row {header.number}. A table needs "
            "a row of column names, such as year and catch, with the data below it."
        )
    for row in body:
        _refuse_total(grid, row, header, year)
    if _has_unnamed_row_names(headers, body, year):
        headers.insert(0, "")
    check_widths(grid, len(headers), body)
    width = max(len(headers), *(len(row.cells) for row in body))
    check_size(grid.name, columns=width, cells=width * len(body))
    headers += [""] * (width - len(headers))
    columns = [[row.at(position) for row in body] for position in range(width)]
    found = Layout(header.number, headers, [row.number for row in body], columns, groups=groups)
    return _drop_unnamed(grid.name, found, has_year=year is not None)


def place(name: str, line: str, number: int | None, column: str | None) -> str:
    """Such as: catch.csv, row 7, column 'catch'. In a transposed table, the two words swap."""
    where = name if number is None else f"{name}, {line} {number}"
    across = "column" if line == "row" else "row"
    return where if column is None else f"{where}, {across} {quote(column)}"


def is_skipped(row: Row, labels: Sequence[str]) -> bool:
    """An empty row, a ruled line, a comment, or a row that the user names by its first cell."""
    if all(is_missing(cell) or _RULE.fullmatch(str(cell)) for cell in row.cells):
        return True
    label = as_text(row.filled()[0])
    if label.startswith("#") and not _EXCEL_ERROR.match(label):
        return True
    return any(tidy(label).lower() == tidy(other).lower() for other in labels)


def _continues_header(row: Row, year: int | None) -> bool:
    """A row of units or of further names has no year and no figure."""
    figures = (_FIGURE.fullmatch(as_text(cell)) and cell != "'000" for cell in row.filled())
    brackets = all(_BRACKETS.fullmatch(str(cell)) for cell in row.filled())
    undated = year is not None and not re.search(r"\d", str(row.at(year)))
    return undated and (brackets or not any(figures)) and not TOTAL.match(str(row.filled()[0]))


def _joined_headers(upper: list[str], row: Row) -> tuple[list[str], dict[str, str]]:
    """The second row has units, or else names the columns under a header that spans several."""
    lower = ["" if is_missing(cell) else as_text(cell) for cell in row.cells]
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    spans = any(below and (not name or upper.count(name) > 1) for name, below in pairs[1:])
    headers: list[str] = []
    above, groups = "", {}
    for name, below in pairs:
        above = name or above
        if not below or (not name and not headers):
            headers.append(name)
        elif _BRACKETS.fullmatch(below):
            headers.append(f"{name} {below}".strip())
        elif spans and not weight_unit(below) and column_name(above) != "year":
            headers.append(f"{above} {below}")
            groups[headers[-1]] = above
        else:
            headers.append(f"{name} ({re.sub(r'[][()]', '', below)})" if name else below)
    return headers, groups


def _is_group_header(row: Row, year: int | None) -> bool:
    """Unlike a title, it has one short name away from the years, or several names with a gap."""
    places = [place for place, cell in enumerate(row.cells) if cell != "" and place != year]
    if year is None or is_skipped(row, ()) or any(map(is_number, row.cells)) or not places:
        return False
    is_short = len(split_header(str(row.cells[places[0]]))[0].split()) < 4
    return (row.at(year) == "" and is_short) or places[-1] - places[0] >= len(places)


def _grouped_headers(row: Row, lower: list[str]) -> tuple[list[str], dict[str, str]]:
    """A group runs up to the next, or to a column that names a series. Repeated names gain it."""
    names, headers, groups, above = list(map(column_name, lower)), [], {}, ""
    for position, (name, header) in enumerate(zip(names, lower, strict=True)):
        above = as_text(row.at(position)) or (above if name else "")
        is_repeated = name and name != "year" and names.count(name) > 1
        headers.append(f"{above.split('(')[0].strip()} {header}" if is_repeated else header)
        own, after = words_of(name), words_of("".join(names[position + 1 : position + 2]))
        is_series = has(own, "index", "weak") or any(has(own, role) for role in _SERIES)
        has_error = row.at(position) and (has(after, "cv") or has(after, "se", "weak"))
        above = "" if is_series and not (is_repeated or has_error) else above
        groups[headers[-1]] = as_text(row.at(position)) or above
    return headers, groups


def _refuse_data_above(grid: Grid, first: int, year: int | None) -> None:
    for row in grid.rows[:first] if year is not None else ():
        numbers = [cell for cell in row.cells if is_number(cell)]
        if is_year(row.at(year or 0)) and not all(map(is_year, numbers)):
            raise InputError(
                f"{grid.name}, row {row.number}: there is data above the column names in row "
                f"{grid.rows[first].number}. Move the names to the top of the table."
            )


def _is_note(row: Row, year: int | None) -> bool:
    """Prose below the table. A row that may be data is kept, and then has to pass as data."""
    label, *rest = map(as_text, row.filled())
    is_prose = (":" in label or len(label.split()) > 2) and not year_of(label)
    if len(rest) == 1 and is_year(rest[0]) and is_prose and not TOTAL.match(label):
        return True  # cut at its comma, as "Source: ICES, 2013" is
    if year is not None and year_of(row.at(year)) and any(map(_FIGURE.fullmatch, rest)):
        return False
    if year is not None and is_year(row.at(year)):
        return False
    pieces = [piece for piece in re.split(r"[\s;,|]+", label) if not is_missing(piece)]
    is_footnote = len(label) == 1 and len(rest) == 1 and " " in rest[0]  # a digit and a sentence
    if all(map(is_number, pieces)) and not is_footnote:
        return False
    figures = [cell for cell in rest if _FIGURE.fullmatch(cell)]
    if not figures:
        return True
    if TOTAL.match(label) or re.match(r"\W?\d\w\w\w", label):
        return False
    has_words = any(not _FIGURE.fullmatch(cell) and not is_missing(cell) for cell in rest)
    return (is_prose and has_words and len(figures) == 1) or (len(rest) == 1 and is_year(rest[0]))


def _report_rows_left_out(grid: Grid, header: list[Row], body: list[Row]) -> None:
    kept = {row.number for row in (*header, *body)}
    left = [str(row.number) for row in grid.rows if row.number not in kept]
    if left and body:
        shown = ", ".join(left[:10]) + (" and more" if len(left) > 10 else "")
        notices.info(f"{grid.name}: left out as titles or notes: {grid.line} {shown}.")


def _refuse_total(grid: Grid, row: Row, header: Row, year: int | None) -> None:
    label = as_text(row.filled()[0])
    dated = year is not None and (is_number(row.at(year)) and (year > 0 or is_number(label)))
    if TOTAL.match(label) and not dated:
        column = as_text(header.at(row.cells.index(label))) or "year"
        raise InputError(
            f"{place(grid.name, grid.line, row.number, column)}: {quote(label)} marks totals or "
            f'means, not data. Delete the {grid.line}, or set skip_rows = ["{tidy(label)[:60]}"] '
            "under [data]."
        )


def _has_unnamed_row_names(headers: list[str], body: list[Row], year: int | None) -> bool:
    """R's write.table starts each row with its name, but leaves no place for it in the header."""
    if any(len(row.cells) != len(headers) + 1 for row in body):
        return False
    first = [row.cells[0] for row in body]
    if year is None:
        is_named = _counts_rows(first) or all(map(is_year, first))
        return is_named and any(row.cells[-1] != "" for row in body)
    shifted = sum(
        bool(year_of(row.cells[year + 1]))
        and (not year_of(row.cells[year]) or row.cells[year] == row.cells[year + 1])
        for row in body
    )
    return shifted > len(body) / 2 or (shifted > 0 and _counts_rows(first))


def _counts_rows(cells: Sequence[Cell]) -> bool:
    """From 0 or 1; or, for rows cut from a longer table, from anywhere."""
    numbers = {float(c) for c in cells if re.fullmatch(r"\d{1,9}(\.0)?", str(c))}
    lowest = min(numbers, default=0)
    starts = (0, 1, int(lowest)) if len(cells) > 5 and lowest < 1000 else (0, 1)
    return any(numbers == set(range(start, start + len(cells))) for start in starts)


def check_widths(grid: Grid, width: int, body: list[Row]) -> None:
    """In a text file, a row of another length may have its cells under the wrong names."""
    if grid.delimiter is None or grid.line != "row":
        return
    uneven = len({len(row.cells) for row in body}) > 1
    for row in body if grid.delimiter == "," else ():
        extra = row.cells[width:]
        if any(map(is_number, extra)) or (uneven and extra and all(map(is_missing, extra))):
            raise InputError(
                f"{grid.name}, row {row.number}: there are {len(row.cells)} cells for {width} "
                "column names. If a number has a comma in it, write it with a decimal point and "
                "no thousands separator; otherwise name the extra column."
            )
    if short := [row for row in body if len(row.cells) < width and len(row.filled()) > 1]:
        notices.warning(
            f"{grid.name}: {len(short)} row(s), from row {short[0].number}, have fewer cells than "
            "the header. The last columns were taken as empty there; check that none has moved."
        )


def _drop_unnamed(name: str, found: Layout, has_year: bool) -> Layout:
    """Leave out empty columns, row names and remarks in the margin; numbers need a name."""
    headers, columns, leading = [], [], True
    for position, (header, cells) in enumerate(zip(found.headers, found.columns, strict=True)):
        named = bool(tidy(header)) and not header.lower().startswith("unnamed: ")
        if not named and all(map(is_missing, cells)):
            continue
        is_first, leading = leading, False
        if is_first and not named and not has_year and all(map(year_of, cells)):
            header = "year"
        elif is_first and _is_row_names(header, named, cells):
            found = found._replace(row_names=tidy(header))
            continue
        elif not named:
            # Each saving by R or pandas adds another column of row numbers.
            rows = [row for row, cell in enumerate(cells) if is_number(cell)]
            if rows and not (len(cells) > 2 and _counts_rows(cells)):
                raise InputError(
                    f"{name}, row {found.row_numbers[rows[0]]}, column {position + 1}: a number "
                    "stands in a column with no name. Name the column, or delete it."
                )
            continue
        headers.append(header)
        columns.append(cells)
    return found._replace(headers=headers, columns=columns)


def _is_row_names(header: str, named: bool, cells: list[Cell]) -> bool:
    if named:
        return bool(_ROW_NAMES.fullmatch(header)) and _counts_rows(cells)
    whole = all(not is_number(cell) or as_text(cell).isdigit() for cell in cells)
    return whole and len(set(cells)) == len(cells)
