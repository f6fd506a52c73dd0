"""The number in a cell, read in the light of the settings and of the table's other cells."""

import math
import re
from collections.abc import Sequence

from pandalus.inputs.cells.grid import as_text
from pandalus.inputs.cells.numerals import (
    MARKS,
    Cell,
    DecimalMarks,
    has_joined_digit,
    parse,
    parse_decimal,
    without_footnote,
)
from pandalus.inputs.names import quote

# Such as 8.1, <0.1, ca. 7, 12 t, a formula, or #DIV/0!; but not "2 vessels".
MEANT_AS_NUMBER = re.compile(
    r"[=#]|(?:ca\.?)?\W{0,3}\d(?:[\W\d]|[^\W\d]{1,2}(?![^\W\d])|tonn[es]*)*+$"
)
RECALCULATE = "Open it in a spreadsheet, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it."


class DoubtfulNumberError(ValueError):
    """Its message has the cause and the remedy, and lacks the cell's place."""


class Figures:
    def __init__(
        self, columns: Sequence[Sequence[Cell]], delimiter: str | None, decimal: str | None
    ) -> None:
        self.columns = [list(map(without_footnote, cells)) for cells in columns]
        self._marks = DecimalMarks(self.columns, delimiter)
        self._delimiter, self._decimal = delimiter, decimal

    def read(self, position: int, row: int, may_be_percent: bool) -> float | None:
        """None for text that is no number."""
        cell = self.columns[position][row]
        if not isinstance(cell, str):
            value: float | None = cell
        elif may_be_percent and cell.endswith("%"):
            value = (percent := parse_decimal(cell[:-1].rstrip())) and percent / 100
        else:
            value = self._parse(cell, position, row)
        if value and (not math.isfinite(value) or abs(value) > 1e100):
            raise DoubtfulNumberError(f"{quote(cell)} is too large a number. Correct it.")
        return value

    def _parse(self, cell: str, position: int, row: int) -> float | None:
        if cell.isascii() and cell.isdigit():  # most cells, and far quicker than the patterns
            if self._delimiter is None and has_joined_digit(self.columns[position], row):
                raise DoubtfulNumberError(
                    f"{quote(cell)} is text, and far above the numbers around it. A footnote's "
                    "raised digit may have joined it. Type it as a plain number."
                )
            return float(cell)
        if cell.startswith("="):
            raise DoubtfulNumberError(
                f"{quote(cell)} is a formula that has not been calculated. {RECALCULATE}"
            )
        readings = {mark: value for mark in MARKS if (value := parse(cell, mark)) is not None}
        if not readings or (self._decimal is None and len(set(readings.values())) == 1):
            return next(iter(readings.values()), None)
        mark = self._decimal or self._marks.settle(position, row)
        if mark is None:
            raise DoubtfulNumberError(
                f"{quote(cell)} is ambiguous: it could be {as_text(readings['.'])} or "
                f'{as_text(readings[","])}. Set decimal = "." for the first or decimal = "," for '
                "the second, under [data] in an assessment file."
            )
        if mark not in readings:
            raise DoubtfulNumberError(
                f"{quote(cell)} is not a number with a decimal {MARKS[mark]}. Correct it, or "
                f'take out decimal = "{mark}" under [data].'
            )
        return readings[mark]
