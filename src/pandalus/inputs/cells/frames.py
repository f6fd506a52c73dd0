"""A DataFrame as cells. Its header is known, so it has no titles or notes to find."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from pandalus.errors import InputError
from pandalus.inputs.cells.grid import Grid, Row, as_text, check_size, year_position
from pandalus.inputs.cells.layout import (
    Layout,
    continues_header,
    drop_unnamed,
    is_skipped,
    joined_headers,
)
from pandalus.inputs.cells.numerals import Cell
from pandalus.inputs.cells.years import header_year, year_of


def frame_grid(frame: pd.DataFrame, name: str, renamed: Mapping[str, str]) -> Grid:
    """The header is row 0. The index joins the columns if it has a name, years or series."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name}: a pandas DataFrame is needed, not {type(frame).__name__}.")
    check_size(name, len(frame), len(frame.columns), frame.size)
    headers = [as_text(_cell(header)) for header in frame.columns]
    columns = [[_cell(value) for value in values] for _, values in frame.items()]
    for level, label in reversed(list(enumerate(frame.index.names))):
        cells = [_cell(value) for value in frame.index.get_level_values(level)]
        if label is None and year_position(headers, renamed) is None:
            names_rows = all(map(header_year, headers)) and frame.index.inferred_type == "string"
            label = "year" if all(map(year_of, cells)) or names_rows else None
        if label is not None and str(label) not in headers and cells != list(range(len(frame))):
            headers.insert(0, str(label))
            columns.insert(0, cells)
    rows = [headers, *zip(*columns, strict=True)]
    return Grid(name, [Row(number, list(cells)) for number, cells in enumerate(rows)])


def lay_out_frame(grid: Grid, renamed: Mapping[str, str], skipped: Sequence[str]) -> Layout:
    headers = [as_text(cell) for cell in grid.rows[0].cells]
    year = year_position(headers, renamed)
    body = [row for row in grid.rows[1:] if not is_skipped(row, skipped)]
    if len(body) > 1 and continues_header(body[0], year):
        named = ["" if name.startswith("Unnamed: ") else name for name in headers]
        headers = joined_headers(named, body.pop(0))
    if not body:
        raise InputError(f"{grid.name}: there are no rows. Pass the table with its data.")
    columns = [[row.at(position) for row in body] for position in range(len(headers))]
    found = Layout(None, headers, [row.number for row in body], columns)
    return drop_unnamed(grid.name, found, has_year=year is not None)


def _cell(value: object) -> Cell:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        # By way of text, a float32 5.6 stays 5.6 and an enormous integer does not overflow.
        return float(str(value)) if isinstance(value, int | np.floating) else float(value)
    return str(value).strip()
