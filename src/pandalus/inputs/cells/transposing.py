"""Transposes a table that has its years across the top, so that each year is a row."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from pandalus.inputs.cells.grid import HEAD_ROWS, Grid, Row, check_size, header_year, year_position
from pandalus.inputs.cells.layout import check_widths, is_skipped
from pandalus.inputs.cells.number_parsing import as_text, is_missing, is_number
from pandalus.inputs.names import column_name
from pandalus.inputs.units import UNIT_HEADERS
from pandalus.progress import notices


def transposed(grid: Grid, renamed: Mapping[str, str], skipped: Sequence[str]) -> Grid:
    """Any other grid comes back as it is, and so do lengths with a column for each year."""
    if (found := find_years_across(grid.rows, renamed)) is None:
        return grid
    index, first = found
    top, rest = grid.rows[index], grid.rows[index + 1 :]
    if not any(top.cells[:first]) and all(len(row.cells) == len(top.cells) + 1 for row in rest):
        top, first = Row(top.number, ["", *top.cells]), first + 1  # R leaves out the corner
    rows = [r for r in rest if any(map(is_number, r.cells[first:])) and not is_skipped(r, skipped)]
    has_units = first > 1 and column_name(as_text(top.at(first - 1))) in UNIT_HEADERS
    label = first - 1 - has_units
    names = [as_text(row.at(label)) for row in rows]
    corner = [column_name(as_text(cell), renamed) for cell in top.cells[:first]]
    if label < 0 or not rows or any(map(is_number, names)) or "length" in corner:
        return grid
    if has_units:
        units = [row.at(first - 1) for row in rows]
        names = [n if is_missing(u) else f"{n} ({u})" for n, u in zip(names, units, strict=True)]
    check_widths(grid, len(top.cells), rows)
    notices.info(f"{grid.name}: the years are across the top, in row {top.number}.")
    if left := [str(row.number) for row in rest if row not in rows]:
        notices.info(f"{grid.name}: left out for holding no data: row {', '.join(left[:10])}.")
    width = max(len(row.cells) for row in (top, *rows))
    check_size(grid.name, columns=len(rows), cells=width * len(rows))
    lines = [Row(label + 1, ["year", *names])]
    for position in range(first, width):
        year = top.at(position)
        year = year.lstrip("xX") if isinstance(year, str) else year  # as R writes it
        lines.append(Row(position + 1, [year, *(row.at(position) for row in rows)]))
    return replace(grid, rows=[line for line in lines if line.filled()], line="column")


def find_years_across(rows: Sequence[Row], renamed: Mapping[str, str]) -> tuple[int, int] | None:
    """The row and the place where three or more years in a row begin, above any other header."""
    for index, row in enumerate(rows[:HEAD_ROWS]):
        years = [header_year(cell) for cell in row.cells[:12]]
        first = next((position for position, year in enumerate(years) if year), len(years))
        run = [year for year in years[first : first + 3] if year]
        steps = [after - before for before, after in pairwise(run)]
        if len(steps) == 2 and steps[0] * steps[1] > 0 and max(map(abs, steps)) <= 10:
            below = (other.cells for other in rows[index + 1 : index + 3])
            is_title = any(year_position(cells, renamed) is not None for cells in below)
            return None if is_title else (index, first)
        if len(row.filled()) > 1 and year_position(row.cells, renamed) is not None:
            return None
    return None
