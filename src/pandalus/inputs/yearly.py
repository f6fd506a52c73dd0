"""The columns of a table by year, whether its layout is wide, long, or SPiCT's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from pandalus.arrays import Array, BoolArray, IntArray
from pandalus.inputs import limits
from pandalus.inputs.cells.number_parsing import is_number
from pandalus.inputs.names import column_name, quote, split_header, words_of
from pandalus.inputs.table import Table, no_such_column
from pandalus.progress import notices

# In long form, one column names the series and another holds its values.
_NAME_COLUMNS = ("index", "series", "name", "survey", "fleet", "source", "variable", "index_name")
_VALUE_COLUMNS = ("value", "obs", "observation", "estimate", "cpue", "index")
_CATCH_COLUMNS = ("catch", "landings", "discards")
_COMPANIONS = ("se", "cv", "timing")


@dataclass
class YearlyColumn:
    """One series. Its cells are parsed only if it is used, so other columns may hold text."""

    table: Table
    column: str
    header: str  # as the file has it; in long form, the series' label
    rows: IntArray
    years: IntArray
    read: Callable[[], Array]  # the values of these rows
    is_period: bool = False  # in SPiCT's layout, which makes it a catch

    @classmethod
    def of(
        cls, table: Table, column: str, years: IntArray, rows: IntArray, header: str = ""
    ) -> Self:
        read = partial(_numbers_in, table, column, rows)
        return cls(table, column, header or table.header(column), rows, years[rows], read)

    @cached_property
    def values(self) -> Array:
        return self.read()

    @property
    def unit(self) -> str | None:
        return split_header(self.header)[1] or self.table.unit(self.column)

    def glance(self) -> pd.Series:
        """By year, with NaN for what cannot be read."""
        return pd.Series(self.table.glance(self.column)[self.rows], self.years)

    def at(self, years: IntArray) -> Array:
        return pd.Series(self.values, self.years).reindex(years).to_numpy()

    def holding(self, values: Array) -> Self:
        """Values that were worked out from these rows, whose faults are reported there."""
        return replace(self, read=values.view)

    def check(self, ok: BoolArray, message: str) -> None:
        """As `Table.check`; the message may show the `{year}`."""
        if not ok.all():
            first = int(np.argmin(ok))
            others = np.arange(len(self.table)) != self.rows[first]
            self.table.check(others, self.column, message.replace("{year}", str(self.years[first])))


def _numbers_in(table: Table, column: str, rows: IntArray) -> Array:
    return table.numbers(column)[rows]


def yearly_columns(table: Table) -> dict[str, YearlyColumn]:
    """Every series of the table, by the name that it goes by."""
    spelled = {words_of(table.header(column)): column for column in table.columns}
    if not table.find("year") and {"time start", "time end"} <= set(spelled):
        return _spict_columns(table, spelled["time start"], spelled["time end"])
    years = table.years()
    if long_form := _find_long_form(table, repeated=len(set(years)) < len(years)):
        return _long_columns(table, years, *long_form)
    table.check_unique({"year": years})
    rows = np.arange(len(table))
    return {c: YearlyColumn.of(table, c, years, rows) for c in table.columns if c != "year"}


def named_columns(table: Table, names: Sequence[str]) -> pd.DataFrame:
    """Just these series, indexed by year. The years may have gaps."""
    columns, series = yearly_columns(table), {}
    for name in names:
        if (column := columns.get(column_name(name))) is None:
            table.fail(no_such_column(name, list(columns)))
        series[name] = pd.Series(column.values, column.years)
    return pd.DataFrame(series).sort_index()


def _merge(columns: dict[str, YearlyColumn], added: dict[str, YearlyColumn]) -> None:
    for name, column in added.items():
        if name in columns:
            column.table.fail(
                f"{quote(name)} is given twice, here and in {columns[name].table.name}. "
                "Rename or delete one of the two."
            )
        columns[name] = column


def _find_long_form(table: Table, repeated: bool) -> tuple[str, str] | None:
    """The columns of names and of values, if the table has a row per year and series."""
    for name in filter(table.find, _NAME_COLUMNS):
        values = (*_VALUE_COLUMNS, *(_CATCH_COLUMNS[:2] if repeated and name == "fleet" else ()))
        value = next((v for v in values if v != name and table.find(v)), None)
        if value is None:
            continue
        if not table.holds_text(name):  # numbered series
            named = repeated and value == "value" and table.filled(name).all()
            if named and 2 * len(set(table.labels(name))) <= len(table):
                return name, value
        # With a row per year, a column 'source' beside 'cpue' is a remark on a wide table.
        elif repeated or value == "value" or name not in ("source", "name"):
            return name, value
    return None


def _series_names(table: Table, column: str) -> list[str]:
    labels = table.labels(column)
    table.check([len(label) <= limits.MAX_NAME_LENGTH for label in labels], column, "shorten this.")
    meanings = {label: column_name(label) for label in set(labels)}
    if len(meanings) > limits.MAX_SERIES + 1:
        table.fail(f"there are more series than the limit of {limits.MAX_SERIES}.", column=column)
    names = [meanings[label] for label in labels]
    table.check([name != "year" for name in names], column, "a series cannot have this name.")
    return names


def _companions(table: Table, value: str) -> dict[str, str]:
    """By the ending that each gives to a series' name, the columns that go with the values."""
    names = ((kind, name) for kind in _COMPANIONS for name in (kind, f"{value}_{kind}"))
    return {f"_{kind}": name for kind, name in names if table.find(name)}


def _long_columns(table: Table, years: IntArray, name: str, value: str) -> dict[str, YearlyColumn]:
    """A row per year and series. The catch is one of the series, or a column of its own."""
    series = np.array(_series_names(table, name))
    table.check_unique({"year": years, name: series.tolist()})
    parts = {"": value} | _companions(table, value)
    columns: dict[str, YearlyColumn] = {}
    for label in dict.fromkeys(series.tolist()):
        rows = np.flatnonzero(series == label)
        for ending, column in parts.items():
            if not ending or table.filled(column)[rows].any():
                found = YearlyColumn.of(table, column, years, rows, label + ending)
                _merge(columns, {label + ending: found})
    catches = [column for column in _CATCH_COLUMNS if table.find(column) and column != value]
    _merge(columns, {column: _once_a_year(table, years, column) for column in catches})
    notices.info(f"{table.name} is read in long form, with each series named in {quote(name)}.")
    _report_unread(table, ["year", name, *parts.values(), *catches])
    return columns


def _once_a_year(table: Table, years: IntArray, column: str) -> YearlyColumn:
    values = table.numbers(column)
    chosen: dict[int, int] = {}
    for row, year in enumerate(years.tolist()):
        first = chosen.setdefault(year, row)
        if np.isnan(values[first]):
            chosen[year] = row
        elif not np.isnan(values[row]) and values[row] != values[first]:
            table.fail(
                f"{year} has another {column} in row {table.row_numbers[first]}. Give the year's "
                "total in both rows, or in one only.",
                row,
                column,
            )
    return YearlyColumn.of(table, column, years, np.array(list(chosen.values())))


def _report_unread(table: Table, read: Sequence[str]) -> None:
    if unread := [column for column in table.columns if column not in read]:
        notices.warning(
            f"{table.name}: in this layout only {', '.join(read)} are read. Left out: "
            f"{', '.join(unread)}."
        )


def _spict_columns(table: Table, begins: str, ends: str) -> dict[str, YearlyColumn]:
    """A row per observation, in decimal years. A period is a catch, and an instant an index."""
    name = next(filter(table.find, _NAME_COLUMNS), None) or table.require("fleet")
    value = next(filter(table.find, _VALUE_COLUMNS[:4]), None) or table.require("obs")
    start, end = table.numbers(begins), table.numbers(ends)
    table.check((start >= 0) & (start < 9999), begins, "a year is needed here. Correct it.")
    table.check(~(end < start), ends, "this is before the start. Correct it.")
    is_period = end > start
    # Fishing years may begin at any time of the calendar's, and timings count from then.
    first_day = start[is_period].min() % 1 if is_period.any() else 0.0
    start, end = (start - first_day).round(9), (end - first_day).round(9)
    years, fleets = np.floor(start).astype(np.int64), np.array(_series_names(table, name))
    table.check_unique({begins: np.where(is_period, start, years), name: fleets.tolist()})
    parts = {"": value} | _companions(table, value)
    columns: dict[str, YearlyColumn] = {}
    for fleet in dict.fromkeys(fleets.tolist()):
        periods = bool(is_period[fleets == fleet][0])
        table.check(
            (fleets != fleet) | (is_period == periods),
            ends,
            "a fleet has either periods, for a catch, or instants, for an index. Correct it.",
        )
        rows, label = np.flatnonzero(fleets == fleet), fleet
        if is_number(fleet):
            is_alone = len(set(fleets[is_period == periods])) == 1
            label = ("catch" if periods else "survey") + ("" if is_alone else f"_{fleet}")
        found = {
            label + ending: YearlyColumn.of(table, column, years, rows, label + ending)
            for ending, column in parts.items()
            if not ending
            or (table.filled(column)[rows].any() and len(set(years[rows])) == len(rows))
        }
        if periods:
            found[label] = _by_whole_years(found[label], start[rows], end[rows])
        else:
            timing = YearlyColumn.of(table, begins, years, rows, f"{label}_timing")
            found[f"{label}_timing"] = timing.holding((start - years)[rows].round(9))
        _merge(columns, found)
    notices.info(f"{table.name} is read in SPiCT's layout: periods are catches, instants indices.")
    _report_unread(table, [begins, ends, name, *parts.values()])
    return columns


def _by_whole_years(column: YearlyColumn, start: Array, end: Array) -> YearlyColumn:
    """Seasons' catches are added up, if they cover their year."""
    covered = pd.Series(end - start).groupby(column.years).transform("sum").to_numpy()
    column.check(
        (np.abs(covered - 1) < 0.02) & (end < column.years + 1.02),
        "the periods of {year} do not make one whole year. Complete it, or delete its rows.",
    )
    years, first, which = np.unique(column.years, return_index=True, return_inverse=True)
    totals = np.bincount(which, column.values).astype(float)
    return replace(column, rows=column.rows[first], years=years, is_period=True).holding(totals)
