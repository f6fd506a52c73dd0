"""Numbers as people write them: with a decimal point or comma, thousands and footnote marks."""

import math
import re
import statistics
from collections.abc import Iterable, Sequence

from pandalus.inputs.names import quote

Cell = str | float  # a workbook or a DataFrame holds numbers that need no parsing

MARKS = {".": "point", ",": "comma"}
_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "-", "--", "–", "—", ".", ".."}
_MISSING |= {"-2147483648", "-2147483648.0"}  # R's integer NA, saved by way of Python
_FOOTNOTE_MARKS = "*†‡§⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾ᵃᵇᶜᵈᵉᵖ"
_PRELIMINARY = r"(?:[Pp]r[eé]l|[Pp]rov|[Ff]orel|[Bb]ráðab|[Ee]st)[^\W\d]*\.?"
# A letter that may be a unit or a multiple, as in 7 t or 8k, is no mark.
_NUMBER_MARK = re.compile(
    rf" ?[{_FOOTNOTE_MARKS}][{_FOOTNOTE_MARKS}), ]*$| ?[(\[]?(?:[a-fprPR]|{_PRELIMINARY})[.)\]]?$"
)
YEAR_MARK = re.compile(
    rf"^[*†]+ ?| ?(?:[{_FOOTNOTE_MARKS}]+\)?|[(\[](?:\w|\*+|{_PRELIMINARY})[)\]]|{_PRELIMINARY})$"
    r"|(?<=\d{4})(?: ?[a-z]\)?| \d\))$",
    re.IGNORECASE,
)
_SPACES = " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'’"
# Such as 8.1, <0.1, ca. 7, 12 t, a formula, or #DIV/0!; but not "2 vessels".
MEANT_AS_NUMBER = re.compile(
    r"[=#]|(?:ca\.?)?\W{0,3}\d(?:[\W\d]|[^\W\d]{1,2}(?![^\W\d])|tonn[es]*)*+$"
)
RECALCULATE = "Open it in a spreadsheet, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it."


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{_SPACES}]\d{{3}})+|(?:[{separator}]\d{{3}})+)"
    return re.compile(
        rf"[+\-−]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?|{grouped}(?:[{mark}]\d*)?)",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("−", "-", _SPACES + ","),
    ",": str.maketrans("−,", "-.", _SPACES + "."),
}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def parse(cell: Cell, mark: str) -> float | None:
    """The cell's value if `mark` is the decimal mark, and None if it is then no number."""
    if not isinstance(cell, str):
        return cell
    return float(cell.translate(_TO_PYTHON[mark])) if _PATTERNS[mark].fullmatch(cell) else None


def parse_decimal(cell: Cell) -> float | None:
    """For a value too small for thousands, such as a length class: either mark is decimal."""
    return parse(cell, "," if isinstance(cell, str) and "," in cell else ".")


def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number."""
    return {mark: value for mark in MARKS if (value := parse(cell, mark)) is not None}


def is_number(cell: Cell) -> bool:
    return bool(readings(cell))


def is_year(cell: Cell) -> bool:
    return any(1000 <= value <= 2999 and value % 1 == 0 for value in readings(cell).values())


def without_footnote(cell: Cell) -> Cell:
    """10794¹, 8.1* and 8602 p without their marks. 10³ may be a power, and stays as it is."""
    if not isinstance(cell, str) or cell[-1:] in "0123456789" or len(cell) > 40:
        return cell
    bare = _NUMBER_MARK.sub("", cell)
    return bare if is_number(bare) and (bare != "10" or cell.isascii()) else cell


def numbers_near(cells: Sequence[Cell], row: int, typed_too: bool) -> list[float]:
    """The nearest four in a column whose size is beyond doubt; none if there are not two."""
    rows = sorted(range(max(row - 8, 0), min(row + 9, len(cells))), key=lambda r: abs(r - row))
    near = (cells[other] for other in rows[1:])
    plain = (c for c in near if not isinstance(c, str) or (typed_too and c.isdecimal()))
    values = [value for value in map(float, plain) if 0 < value < math.inf][:4]
    return values if len(values) > 1 else []


def has_joined_digit(cells: Sequence[Cell], row: int) -> bool:
    """Text among a sheet's numbers that is far above them, and fits without its last digit."""
    near, value = numbers_near(cells, row, typed_too=False), float(cells[row])
    return bool(near) and value > 3 * max(near) and min(near) / 2 < value / 10 < 2 * max(near)


class Evidence:
    """What the cells that can be read in only one way say about the decimal mark."""

    def __init__(self, cells: Iterable[Cell]) -> None:
        self.marks: set[str] = set()
        self.separators: set[str] = set()  # seen between thousands, as in 1,234.5 or 1.234.567
        self.has_whole_numbers = False  # such as 950, beside which 1.020 may be 1020
        self.has_numbers = False  # that are not text
        for cell in cells:
            if not isinstance(cell, str):
                self.has_numbers = True
                continue
            self.has_whole_numbers |= cell.isdigit() and cell != "0"
            if ("." in cell or "," in cell) and len(valid := set(readings(cell))) == 1:
                self.marks |= valid
                self.separators |= set(MARKS).intersection(cell) - valid


class DoubtfulNumberError(ValueError):
    """Its message has the cause and the remedy, and lacks the cell's place."""


class NumberParser:
    """Reads a cell in the light of the settings and of the table's other cells."""

    def __init__(
        self, columns: Sequence[Sequence[Cell]], delimiter: str | None, decimal: str | None
    ) -> None:
        self.columns = [list(map(without_footnote, cells)) for cells in columns]
        self._delimiter, self._decimal = delimiter, decimal
        self._evidence = [Evidence(cells) for cells in self.columns]
        self._marks = {mark for column in self._evidence for mark in column.marks}
        self._separators = {mark for column in self._evidence for mark in column.separators}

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
        values = readings(cell)
        if not values or (self._decimal is None and len(set(values.values())) == 1):
            return next(iter(values.values()), None)
        mark = self._decimal or self._decimal_mark(position, row)
        if mark is None:
            raise DoubtfulNumberError(
                f"{quote(cell)} is ambiguous: it could be {as_text(values['.'])} or "
                f'{as_text(values[","])}. Set decimal = "." for the first or decimal = "," for '
                "the second, under [data] in an assessment file."
            )
        if mark not in values:
            raise DoubtfulNumberError(
                f"{quote(cell)} is not a number with a decimal {MARKS[mark]}. Correct it, or "
                f'take out decimal = "{mark}" under [data].'
            )
        return values[mark]

    def _decimal_mark(self, position: int, row: int) -> str | None:
        """The decimal mark of a cell that can be read in two ways; None if it stays in doubt."""
        cells, column = self.columns[position], self._evidence[position]
        seen = "," if "," in str(cells[row]) else "."
        mark = self._by_other_cells(column, seen)
        if mark == seen and not column.marks and (near := numbers_near(cells, row, True)):
            # 7.247 between 5713 and 8847 is nearer to them as thousands.
            level = statistics.geometric_mean(near)
            return None if abs(parse(cells[row], seen) or 0) * 1000**0.5 < level else mark
        return mark

    def _by_other_cells(self, column: Evidence, seen: str) -> str | None:
        if self._marks == {seen} or column.marks == {seen}:
            return seen
        if self._marks:
            # A stray 1,234 among decimal points may be a slip of the hand, so it takes a cell
            # that plainly separates thousands to make it 1234.
            separates = len(self._marks) == 1 and seen in self._separators
            return next(iter(self._marks)) if separates else None
        if seen == "." and self._delimiter == ",":
            return seen
        if self._delimiter is None:  # a sheet's text may come from anywhere
            usual = "." if column.has_numbers else None
        else:
            usual = "," if self._delimiter == ";" else "."
        return seen if seen == usual and not column.has_whole_numbers else None


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")
