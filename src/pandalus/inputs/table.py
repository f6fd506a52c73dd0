"""A table whose columns are read on demand, and whose faults are reported by file and row."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from functools import cache
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from pandalus.arrays import Array, BoolArray, IntArray
from pandalus.errors import InputError, suggest
from pandalus.inputs import limits
from pandalus.inputs.cells import number_parsing
from pandalus.inputs.cells.grid import Grid, year_of, years_of_serials
from pandalus.inputs.cells.layout import Layout, place
from pandalus.inputs.cells.number_parsing import Cell, as_text, is_missing, is_number
from pandalus.inputs.names import column_name, has, quote, split_header, tidy, words_of
from pandalus.inputs.options import ReadOptions
from pandalus.progress import notices

_NEGATIVE_CODE = re.compile(r"-9+(\.9+)?")
_NEVER_PERCENT = ("year", "catch", "landings", "discards")
_POSITIVE_CODES = (999.0, 9999.0, 99999.0, 999999.0)


class Table:
    """`columns` are in lower case, without their units, and in English where we know the word."""

    def __init__(self, grid: Grid, layout: Layout, options: ReadOptions) -> None:
        self.name, self.hides_errors = grid.name, grid.hides_errors
        self.row_numbers, self.row_names = layout.row_numbers, layout.row_names
        self._grid, self._layout, self._options = grid, layout, options
        self._parser = number_parsing.NumberParser(layout.columns, grid.delimiter, options.decimal)
        codes = options.missing or ()
        self._missing_text = {as_text(code).strip().lower() for code in codes}
        self._missing_values = np.array([*map(number_parsing.parse_decimal, codes)], dtype=float)
        # Each is worked out and announced once, though in long form every series asks for it.
        self.filled, self.glance = cache(self._filled), cache(self._glance)
        self._numbers = cache(self._read_numbers)
        self.has_codes_set = options.missing is not None
        self._positions: dict[str, int] = {}
        for position, header in enumerate(layout.headers):
            self._add_column(position, header)
        self.columns = list(self._positions)

    def _add_column(self, position: int, header: str) -> None:
        where = place(self.name, self._grid.line, self._layout.header_row or None, None)
        if len(header) > limits.MAX_NAME_LENGTH:
            raise InputError(
                f"{where}: the column name {quote(header)} is above the limit of "
                f"{limits.MAX_NAME_LENGTH} characters. Shorten it."
            )
        name = column_name(header, self._options.columns)
        if name in self._positions and has(words_of(name), "remark"):
            return
        if name == "year" and name in self._positions:  # of a second table beside the first
            name = f"year {position + 1}"
        if name in self._positions:
            other = self._layout.headers[self._positions[name]]
            remedy = "Rename or delete one of them"
            if tidy(other).lower() != tidy(header).lower():
                remedy += f', or set columns = {{ "{tidy(header)}" = "another name" }} under [data]'
            raise InputError(
                f"{where}: two columns, {quote(other)} and {quote(header)}, are both named "
                f"{quote(name)}. {remedy}."
            )
        self._positions[name] = position

    def __len__(self) -> int:
        return len(self.row_numbers)

    def find(self, name: str) -> str | None:
        """The column that `name` means, in whatever case or language it is given."""
        if name in self._positions:
            return name
        found = column_name(name[: 2 * limits.MAX_NAME_LENGTH])
        return found if found in self._positions else None

    def require(self, name: str) -> str:
        if (found := self.find(name)) is None:
            self.fail(no_such_column(name, self.columns))
        return found

    def header(self, column: str) -> str:
        """As the file has it."""
        return tidy(self._layout.headers[self._positions[self.require(column)]])

    def group(self, column: str) -> str:
        """The header that spans this column and others, or ""."""
        return self._layout.groups.get(self._layout.headers[self._positions[column]], "")

    def unit(self, column: str) -> str | None:
        return split_header(self.header(column))[1]

    def texts(self, column: str) -> list[str]:
        """The cells in lower case, with "" where one is missing."""
        return ["" if self._is_missing(cell) else _label(cell) for cell in self._cells(column)]

    def _filled(self, column: str) -> BoolArray:
        return np.array([not self._is_missing(cell) for cell in self._cells(column)])

    def holds_text(self, column: str) -> bool:
        """Whether the column has names in it rather than numbers."""
        return 2 * sum(map(is_number, self.texts(column))) < self.filled(column).sum()

    def holds_only_words(self, column: str) -> bool:
        """Whether it has text, and nothing that may have been meant as a number."""
        texts = self.texts(column)
        return any(texts) and not any(map(number_parsing.MEANT_AS_NUMBER.match, texts))

    def _glance(self, column: str) -> Array:
        """The numbers that can be read, and NaN for the rest: enough to tell what a column is."""
        values = np.full(len(self), np.nan)
        position = self._positions[self.require(column)]
        for row in np.flatnonzero(self.filled(column)).tolist():
            with suppress(number_parsing.DoubtfulNumberError):
                values[row] = self._parser.read(position, row, may_be_percent=True)
        return np.where(np.isin(values, self._missing_values), np.nan, values)

    def numbers(self, column: str) -> Array:
        """The column's values, with NaN where one is missing."""
        return self._numbers(self.require(column)).copy()

    def _read_numbers(self, column: str) -> Array:
        values = np.array([self._number(row, column) for row in range(len(self))])
        if (coded := np.isin(values, self._missing_values)).any():
            values[coded] = np.nan
            notices.info(f"{self.where(column=column)}: {coded.sum()} value(s) set missing.")
        self._report_readings(column, self._parser.columns[self._positions[column]])
        self._refuse_undeclared_codes(values, column)
        return values + 0.0  # no negative zero

    def years(self, needed: BoolArray | None = None) -> IntArray:
        """A row that is not `needed` may have no year, and is then given the last."""
        cells = self._cells("year")
        read = years_of_serials(cells) or [0 if is_number(c) else year_of(c) or 0 for c in cells]
        self._report_readings("year", [year or cells[row] for row, year in enumerate(read)])
        values = np.array([year or self._number(row, "year") for row, year in enumerate(read)])
        if needed is not None and not np.isnan(values).all():
            values[np.isnan(values) & ~needed] = np.nanmax(values)
        dated = ~np.isnan(values) & ~np.isin(values, self._missing_values)
        self.check(dated, "year", "the row has no year. Fill it in, or delete a row of totals.")
        self.check(values % 1 == 0, "year", "this should be a whole number. Correct it.")
        self.check((values >= 0) & (values <= 9999), "year", "this is not a year. Correct it.")
        years = values.astype(np.int64)
        if years.max() - years.min() >= limits.MAX_YEARS:
            self.fail(
                f"the years run from {years.min()} to {years.max()}, above the limit of "
                f"{limits.MAX_YEARS:,} years. Correct the year, or shorten the table.",
                int(np.argmax(np.abs(years - np.median(years)))),
                "year",
            )
        return years

    def labels(
        self, column: str, choices: Iterable[str] | Mapping[str, str] | None = None
    ) -> list[str]:
        """Text in lower case, or as `choices` spell it; a mapping gives each label's meaning."""
        column = self.require(column)
        cells = self._cells(column)
        meanings = choices if isinstance(choices, Mapping) else {c: c for c in choices or ()}
        known = {_label(label): meaning for label, meaning in meanings.items()}
        renamed = {_label(old): _label(new) for old, new in self._options.labels.items()}
        found: dict[Cell, str] = {}
        for cell in dict.fromkeys(cells):
            label = renamed.get(_label(cell), _label(cell))
            if label not in known and is_missing(label):
                self.fail("the cell is empty. Fill it in.", cells.index(cell), column)
            if choices is not None and label not in known:
                self.fail(
                    f"{quote(as_text(cell))} is not known here. {suggest(label, meanings)} Correct "
                    f'it, or translate it under [data]: labels = {{ "{label[:60]}" = "..." }}.',
                    cells.index(cell),
                    column,
                )
            found[cell] = known.get(label, label)
        return [found[cell] for cell in cells]

    def where(self, row: int | None = None, column: str | None = None) -> str:
        """'catch.csv, row 7, column 'catch'', for the row at a position counted from 0."""
        number = None if row is None else self.row_numbers[row]
        return place(self.name, self._grid.line, number, column)

    def fail(self, message: str, row: int | None = None, column: str | None = None) -> NoReturn:
        raise InputError(f"{self.where(row, column)}: {message}")

    def check(self, ok: ArrayLike, column: str | None, message: str) -> None:
        """Fail at the first row that is not `ok`, and show what its cell holds."""
        if not (bad := np.flatnonzero(~np.asarray(ok, dtype=bool))).size:
            return
        row = int(bad[0])
        where = self.where(row, column)
        found = self.find(column) if column else None
        if found and (cell := self._cells(found)[row]) != "":
            where += f", value {quote(as_text(cell))}"
        raise InputError(f"{where}: {message}")

    def check_unique(
        self, keys: Mapping[str, Sequence[object] | Array | IntArray], otherwise: str = ""
    ) -> None:
        """Refuse two rows that agree in all of these columns, given as name -> values."""
        seen: dict[tuple[object, ...], int] = {}
        for row, key in enumerate(zip(*keys.values(), strict=True)):
            if (first := seen.setdefault(key, row)) != row:
                what = ", ".join(f"{name} {value}" for name, value in zip(keys, key, strict=True))
                self.fail(
                    f"{what} is repeated: it is also in {self._grid.line} "
                    f"{self.row_numbers[first]}. If that is a slip, correct it.{otherwise}",
                    row,
                    "year" if "year" in keys else None,
                )

    def _cells(self, column: str) -> list[Cell]:
        return self._layout.columns[self._positions[self.require(column)]]

    def _is_missing(self, cell: Cell) -> bool:
        return is_missing(cell) or (isinstance(cell, str) and cell.lower() in self._missing_text)

    def _report_readings(self, column: str, read: Sequence[Cell]) -> None:
        pairs = zip(self._cells(column), read, strict=True)
        if changed := [(written, value) for written, value in pairs if written is not value]:
            written, value = changed[0]
            others = f", and {len(changed) - 1} more alike" if changed[1:] else ""
            reading = f"{quote(written)} is read as {as_text(value)}{others}"
            notices.info(f"{self.where(column=column)}: {reading}.")

    def _number(self, row: int, column: str) -> float:
        position = self._positions[column]
        if self._is_missing(cell := self._layout.columns[position][row]):
            return math.nan
        try:
            value = self._parser.read(position, row, column not in _NEVER_PERCENT)
        except number_parsing.DoubtfulNumberError as error:
            raise InputError(f"{self.where(row, column)}: {error}") from None
        if value is None:
            shown = tidy(as_text(cell)[:60])
            remedy = f'set missing = ["{shown}"] under [data] if it means no value.'
            if column == "year":
                remedy = f'leave the row out with skip_rows = ["{shown}"] under [data].'
            elif self.holds_text(column):
                remedy += " If the column holds remarks, name it so."
            self.fail(f"{quote(cell)} is not a number. Correct it, or {remedy}", row, column)
        return value

    def _refuse_undeclared_codes(self, values: Array, column: str) -> None:
        low = np.flatnonzero(values <= -9)
        rows = [row for row in low if _NEGATIVE_CODE.fullmatch(as_text(float(values[row])))]
        otherwise = "otherwise correct it"
        if not rows and not self.has_codes_set:
            # 9999 can be a real count, so it is suspect only far above all the other values.
            nines = np.isin(values, _POSITIVE_CODES)
            others = values[~nines & (values > 0)]
            if others.size >= 3:
                rows = list(np.flatnonzero(nines & (values > 10 * others.max())))
                otherwise = "if it is a real value, set missing = []"
        if rows:
            code = as_text(float(values[rows[0]]))
            self.fail(
                f"{code} looks like a code for a missing value. If it is, set missing = [{code}] "
                f"under [data] in an assessment file; {otherwise}.",
                int(rows[0]),
                column,
            )


def no_such_column(name: str, columns: Sequence[str], likely: Sequence[str] | None = None) -> str:
    near = get_close_matches(name.lower(), columns if likely is None else likely, cutoff=0.65)
    offer = f"Did you mean {quote(near[0])}? " if near else ""
    return (
        f"there is no column {quote(name)}. {offer}Known: {', '.join(columns[:40])}. Add it, or "
        f'say which it is under [data]: columns = {{ "its header" = "{tidy(name)}" }}.'
    )


def _label(cell: Cell) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", tidy(as_text(cell)).lower())
