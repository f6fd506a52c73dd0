"""Where an assessment's tables come from: files in a folder, or DataFrames from Python."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pandalus.errors import InputError, as_path
from pandalus.inputs.cells.delimited import split_text
from pandalus.inputs.cells.grid import Grid, frame_grid, with_year_named
from pandalus.inputs.cells.layout import lay_out
from pandalus.inputs.cells.transposing import transposed
from pandalus.inputs.cells.workbook import is_workbook, read_sheet
from pandalus.inputs.options import ReadOptions
from pandalus.inputs.table import Table
from pandalus.inputs.text import decode, read_bytes

__all__ = ["ReadOptions", "Source", "split_sheet"]

_WITH_SHEET = re.compile(r"(.+?\.(?:xls[xmb]?|ods))#([^/\\]*)", re.IGNORECASE)


@dataclass(frozen=True)
class Source:
    """`frames` holds DataFrames under the names of the [data] settings whose files they replace."""

    folder: Path
    frames: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    tells_roles: bool = False  # before a fit: say what each column is, and look for slips

    def has(self, key: str, file: object) -> bool:
        """Whether an optional table was given. A named file that is absent fails in `table`."""
        return key in self.frames or bool(file)

    def table(self, key: str, file: str | None, options: ReadOptions) -> Table:
        """`file` may end in the sheet to read, as in "shrimp.xlsx#effort"."""
        if key in self.frames:
            grid = frame_grid(self.frames[key], f"the DataFrame '{key}'", options.columns)
        elif file:
            grid = self._file_grid(file, options)
        else:
            raise InputError(f"No table is given for '{key}'. Set {key} = \"...\" under [data].")
        grid = transposed(grid, options.columns, options.skip_rows)
        renamed = with_year_named(grid.rows, options.columns)
        layout = lay_out(grid, renamed, options.skip_rows)
        return Table(grid, layout, options.replace(columns=renamed))

    def _file_grid(self, file: str, options: ReadOptions) -> Grid:
        name, sheet = split_sheet(file)
        path = self.folder / as_path(name, "file")
        if "\\" in name and not os.path.lexists(path):  # an assessment file written on Windows
            path = self.folder / as_path(name.replace("\\", "/"), "file")
        content = read_bytes(path)
        if is_workbook(content):
            return read_sheet(content, name, sheet or options.sheet, options.columns)
        return split_text(decode(content, name, options.encoding), name, options.columns)


def split_sheet(file: str) -> tuple[str, str]:
    """'book.xlsx#Data' gives ('book.xlsx', 'Data'). Any other name has no sheet."""
    found = _WITH_SHEET.fullmatch(file)
    return (found[1], found[2]) if found else (file, "")
