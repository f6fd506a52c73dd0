"""Where an assessment's tables come from: files in a folder, or DataFrames from Python."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd

from pandalus.errors import InputError
from pandalus.inputs.delimited import split_text
from pandalus.inputs.grid import Row, check_size, year_position
from pandalus.inputs.layout import Layout, as_text, drop_unnamed, is_skipped, lay_out
from pandalus.inputs.numerals import Cell, is_year
from pandalus.inputs.options import ReadOptions
from pandalus.inputs.table import Table
from pandalus.inputs.text import decode, read_bytes
from pandalus.inputs.workbook import is_workbook, read_sheet

__all__ = ["ReadOptions", "Source"]


@dataclass(frozen=True)
class Source:
    """`frames` holds DataFrames under the names of the [data] settings whose files they replace."""

    folder: Path
    frames: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def has(self, key: str, file: object) -> bool:
        """Whether an optional table was given. A named file that is absent fails in `table`."""
        return key in self.frames or bool(file)

    def table(self, key: str, file: str | None, options: ReadOptions) -> Table:
        """`file` may end in the sheet to read, as in "shrimp.xlsx#effort"."""
        if key in self.frames:
            return _frame_table(self.frames[key], f"the DataFrame '{key}'", options)
        if not file:
            raise InputError(f"No table is given for '{key}'. Set {key} = \"...\" under [data].")
        book, _, sheet = file.partition("#")
        if not book.lower().endswith((".xlsx", ".xlsm")):
            book, sheet = file, ""
        path = self.folder / book
        if "\\" in book and not _exists(path):  # an assessment file written on Windows
            path = self.folder / book.replace("\\", "/")
        content = read_bytes(path)
        if is_workbook(content):
            grid = read_sheet(content, book, sheet or options.sheet, options.columns)
        else:
            grid = split_text(decode(content, book, options.encoding), book, options.columns)
        layout = lay_out(grid, options.columns, options.skip_rows)
        return Table(grid.name, layout, options, grid.delimiter)


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False


def _frame_table(frame: pd.DataFrame, name: str, options: ReadOptions) -> Table:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name}: a pandas DataFrame is needed, not {type(frame).__name__}.")
    check_size(name, len(frame), len(frame.columns), frame.size)
    headers = [as_text(_cell(header)) for header in frame.columns]
    columns = [[_cell(value) for value in values] for _, values in frame.items()]
    for level, label in reversed(list(enumerate(frame.index.names))):
        cells = [_cell(value) for value in frame.index.get_level_values(level)]
        has_year = year_position(headers, options.columns) is not None
        if label is None and not has_year and all(map(is_year, cells)):
            label = "year"
        if label is not None and str(label) not in headers and cells != list(range(len(frame))):
            headers.insert(0, str(label))
            columns.insert(0, cells)
    rows = [
        position
        for position, cells in enumerate(zip(*columns, strict=True))
        if not is_skipped(Row(position, list(cells)), options.skip_rows)
    ]
    if not rows:
        raise InputError(f"{name}: there are no rows. Pass the table with its data.")
    columns = [[cells[row] for row in rows] for cells in columns]
    found = Layout(None, headers, [row + 1 for row in rows], columns)
    has_year = year_position(headers, options.columns) is not None
    return Table(name, drop_unnamed(name, found, has_year), options)


def _cell(value: object) -> Cell:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        # By way of text, a float32 5.6 stays 5.6 and an enormous integer does not overflow.
        return float(str(value)) if isinstance(value, int | np.floating) else float(value)
    return str(value).strip()
