"""The columns of a table by year, whether its layout is wide, long, in parts or SPiCT's."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import takewhile
from typing import Self

import numpy as np
import pandas as pd

from pandalus.arrays import Array, BoolArray, IntArray
from pandalus.inputs import limits
from pandalus.inputs.cells.grid import year_of
from pandalus.inputs.cells.number_parsing import is_number
from pandalus.inputs.names import column_name, has, quote, says_only, split_header, words_of
from pandalus.inputs.table import Table, no_such_column
from pandalus.inputs.units import UNIT_HEADERS, weight_unit
from pandalus.progress import notices

# In long form, one column names the series and another holds its values.
_NAME_COLUMNS = ("index", "series", "name", "survey", "fleet", "source", "variable", "index_name")
_VALUE_COLUMNS = ("value", "obs", "observation", "estimate", "cpue", "index")
_CATCH_COLUMNS = ("catch", "landings", "discards")
_COMPANIONS = ("se", "cv", "timing")
_SERIES = ("catch", "landings", "discards", "effort", "index", "rate")
_IN_PARTS = (
    " If the rows are parts of the year's catch, say which column tells them apart under [data]: "
    'columns = { "its header" = "fleet" }.'
)


@dataclass
class YearlyColumn:
    """One series. Its cells are parsed only if it is used, so other columns may hold text."""

    table: Table
    column: str
    header: str  # as the file has it; in long form, the series' label
    rows: IntArray
    years: IntArray
    read: Callable[[], Array]  # the values of these rows
    group: str = ""  # a header that spans it, or "catch" or "index" where the layout says so
    parts: Sequence["YearlyColumn"] = ()  # by quarter or country: a catch is their sum

    @classmethod
    def of(
        cls, table: Table, column: str, years: IntArray, rows: IntArray, header: str = ""
    ) -> Self:
        read = partial(_numbers_in, table, column, rows)
        header, group = header or table.header(column), table.group(column)
        return cls(table, column, header, rows, years[rows], read, group)

    @cached_property
    def values(self) -> Array:
        return self.read()

    @property
    def unit(self) -> str | None:
        return split_header(self.header)[1] or self.table.unit(self.column)

    def glance(self) -> pd.Series:
        """By year, with NaN for what cannot be read."""
        if self.parts:
            cells = pd.concat([part.glance() for part in self.parts], axis=1).reindex(self.years)
            if (cells.nunique(axis=1) > 1).any():
                return cells.sum(axis=1, min_count=1)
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

    def require(self, years: IntArray, message: str) -> None:
        """Refuse the first of these years that has no value, or no row."""
        self.check(~np.isnan(self.values) | ~np.isin(self.years, years), message)
        if (absent := np.setdiff1d(years, self.years)).size:
            self.table.fail(message.replace("{year}", str(absent[0])))


def _numbers_in(table: Table, column: str, rows: IntArray) -> Array:
    values = table.numbers(column)[rows]
    known = np.flatnonzero(~np.isnan(values))
    if table.hides_errors and (gaps := known[:-1][np.diff(known) > 1] + 1).size:
        notices.warning(
            f"{table.where(int(rows[gaps[0]]), column)}: the series has a gap here. In this kind "
            "of workbook an error such as #DIV/0! reads as an empty cell, so check its gaps."
        )
    return values


def yearly_columns(table: Table) -> dict[str, YearlyColumn]:
    """Every series of the table, by the name that it goes by."""
    spelled = {words_of(table.header(column)): column for column in table.columns}
    if not table.find("year") and {"time start", "time end"} <= set(spelled):
        return _spict_columns(table, spelled["time start"], spelled["time end"])
    apart = _with_own_years(table)
    names = [column for column in table.columns if column != "year" and column not in apart]
    years = table.years(np.any([*map(table.filled, names)], axis=0) if apart and names else None)
    rows = np.flatnonzero(table.filled("year"))
    is_repeated = len(set(years[rows])) < len(rows)
    if not apart and (long_form := _find_long_form(table, is_repeated)):
        return _long_columns(table, years, *long_form)
    _one_unit(table, rows)
    keys = [column for column in names if has(words_of(column), "part", "weak")]
    keys = [k for k in keys if not any(has(words_of(k), r) for r in _SERIES)]
    if is_repeated and keys and not apart:
        return _columns_in_parts(table, years, keys)
    if is_repeated:
        table.check_unique({"year": years}, _IN_PARTS)
    found = {name: YearlyColumn.of(table, name, years, rows) for name in names} | apart
    return {name: found[name] for name in table.columns if name != "year"}


def _with_own_years(table: Table) -> dict[str, YearlyColumn]:
    """The columns of a second table beside the first, such as SPiCT's obsI beside its timeI."""
    found, clocks = {}, {c: t for c in table.columns if (t := _times(table, c)) is not None}
    for clock, times in clocks.items() if "year" in clocks else ():
        shifts = set((np.floor(times) - np.floor(clocks["year"]))[~np.isnan(times)].tolist())
        later = table.columns[table.columns.index(clock) + 1 :]
        own = [c for c in table.columns if c != clock and c == clock.replace("time", "obs")]
        if not own and shifts != {0}:
            own = list(takewhile(lambda column: column not in clocks, later))
        # A year before or after each row's own may just as well be that of the advice.
        is_ambiguous = shifts in ({1}, {-1}) and clock.replace("time", "obs") not in own
        if clock == "year" or not own or is_ambiguous and not has(words_of(clock), "index"):
            continue
        rows, years = np.flatnonzero(~np.isnan(times)), np.nan_to_num(times).astype(np.int64)
        table.check_unique({clock: [year or -row for row, year in enumerate(years.tolist())]})
        for column in (clock, *own):
            table.check(~table.filled(column) | (years > 0), column, f"fill in its {quote(clock)}.")
            found[column] = YearlyColumn.of(table, column, years, rows)
            found[column].group = found[column].group or table.header(clock)
    return found


def _times(table: Table, column: str) -> Array | None:
    """The years, whole or decimal, of a column that is named for them and has nothing else."""
    words = words_of(re.sub(r"\d", " ", column))
    if not any(says_only(words, role, *_SERIES) for role in ("timing", "year")):
        return None
    times = np.array([year_of(text) or np.nan for text in table.texts(column)])
    times = np.where(np.isnan(times), table.glance(column), times)
    known = times[table.filled(column)]
    return times if known.size and ((known > 1800) & (known < 2200)).all() else None


def _one_unit(table: Table, rows: IntArray, labels: str = "") -> str:
    """The unit that these rows have in a column of units, or in brackets after their `labels`."""
    cells = [table.texts(column) for column in filter(table.find, UNIT_HEADERS)]
    cells += [[split_header(text)[1] or "" for text in table.texts(labels)]] if labels else []
    units = sorted({weight_unit(own[row]) or own[row] for own in cells for row in rows} - {""})
    if units[1:]:
        table.fail(f"one series is in both {quote(units[0])} and {quote(units[1])}. Convert it.")
    return f" ({units[0]})" if units else ""


def _columns_in_parts(table: Table, years: IntArray, keys: list[str]) -> dict[str, YearlyColumn]:
    """A row per year and quarter, country or the like. A part named Total stands for them all."""
    labels = np.array([" ".join(texts) for texts in zip(*map(table.texts, keys), strict=True)])
    table.check_unique({"year": years, " and ".join(keys): labels.tolist()})
    parts = {label: np.flatnonzero(labels == label) for label in _few(table, labels.tolist())}
    totals = [label for label in parts if says_only(words_of(label), "total")]
    if totals and set(years[parts[totals[0]]]) == set(years):
        parts = {totals[0]: parts[totals[0]]}
    columns = {c: _once_a_year(table, years, c) for c in table.columns if c not in ("year", *keys)}
    for name, column in columns.items():
        column.parts = [YearlyColumn.of(table, name, years, at, part) for part, at in parts.items()]
    notices.info(f"{table.name} has a row for each {' and '.join(keys)}: catches are added up.")
    return columns


def _few(table: Table, labels: list[str]) -> list[str]:
    if len(distinct := list(dict.fromkeys(labels))) > limits.MAX_SERIES + 1:
        table.fail(f"there are more series than the limit of {limits.MAX_SERIES}. Join some.")
    return distinct


def named_columns(table: Table, names: Sequence[str]) -> pd.DataFrame:
    """Just these series, indexed by year. The years may have gaps."""
    columns, series = yearly_columns(table), {}
    for name in names:
        if (column := columns.get(column_name(name))) is None:
            table.fail(no_such_column(name, list(columns)))
        series[name] = values = pd.Series(column.values, column.years)
        rest = values[~(is_code := values.astype(str).str.fullmatch(r"9{2,}\.(0|9+)|-?9\.99+"))]
        far = values[is_code & ((values - rest.median()).abs() > 2 * (rest.max() - rest.min()))]
        if len(far) and not table.has_codes_set:
            notices.warning(
                f"{table.where(column=name)}: {far.iloc[0]:g} in {far.index[0]} looks like a code "
                "for a missing value, but is used as a real one. If it is a code, replace it."
            )
    return pd.DataFrame(series).sort_index()


def _merge(columns: dict[str, YearlyColumn], added: dict[str, YearlyColumn]) -> None:
    for name in sorted(added.keys() & columns.keys()):
        added[name].table.fail(f"{quote(name)} is given twice. Rename or delete one of the two.")
    columns.update(added)


def _find_long_form(table: Table, repeated: bool) -> tuple[str, str] | None:
    """The columns of names and of values, if the table has a row per year and series."""
    for name in filter(table.find, _NAME_COLUMNS):
        if not (value := next((v for v in _VALUE_COLUMNS if v != name and table.find(v)), None)):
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
    meanings = {label: column_name(label) for label in _few(table, labels)}
    names = [meanings[label] for label in labels]
    table.check([name != "year" for name in names], column, "a series cannot have this name.")
    return names


def _companions(table: Table, value: str) -> dict[str, str]:
    """By the ending that each gives to a series' name, the values and the columns beside them."""
    names = ((kind, name) for kind in _COMPANIONS for name in (kind, f"{value}_{kind}"))
    return {"": value} | {f"_{kind}": name for kind, name in names if table.find(name)}


def _series_in_rows(
    table: Table, label: str, read: dict[str, str], years: IntArray, rows: IntArray
) -> dict[str, YearlyColumn]:
    own = {label + end: c for end, c in read.items() if not end or table.filled(c)[rows].any()}
    return {name: YearlyColumn.of(table, c, years, rows, name) for name, c in own.items()}


def _long_columns(table: Table, years: IntArray, name: str, value: str) -> dict[str, YearlyColumn]:
    """A row per year and series. The catch is one of the series, or a column of its own."""
    series = np.array(_series_names(table, name))
    table.check_unique({"year": years, name: series.tolist()})
    read = _companions(table, value)
    group = "index" if any(has(words_of(c), r) for c in (name, value) for r in _SERIES[-2:]) else ""
    columns: dict[str, YearlyColumn] = {}
    for label in dict.fromkeys(series.tolist()):
        rows = np.flatnonzero(series == label)
        found = _series_in_rows(table, label, read, years, rows)
        found[label].header += _one_unit(table, rows, name)
        found[label].group = group
        _merge(columns, found)
    catches = [column for column in _CATCH_COLUMNS if table.find(column)]
    _merge(columns, {column: _once_a_year(table, years, column) for column in catches})
    notices.info(f"{table.name} is read in long form, with each series named in {quote(name)}.")
    units = filter(table.find, UNIT_HEADERS)
    _report_unread(table, ["year", name, *read.values(), *catches, *units])
    return columns


def _once_a_year(table: Table, years: IntArray, column: str) -> YearlyColumn:
    """A value that stands in one of its year's rows, or is the same in several."""
    order = np.argsort(~table.filled(column), kind="stable")
    first = np.unique(years[order], return_index=True)[1]

    def read() -> Array:
        values = table.numbers(column)
        by_year = pd.Series(values).groupby(years)
        table.check(
            np.isnan(values) | (values == by_year.transform("first")),
            column,
            "an earlier row of this year has another value. Give the year one value, or give "
            "each series a column of its own.",
        )
        return by_year.first().to_numpy()

    return replace(YearlyColumn.of(table, column, years, order[first]), read=read)


def _report_unread(table: Table, read: Sequence[str]) -> None:
    if unread := [column for column in table.columns if column not in read]:
        known, unknown = ", ".join(read), ", ".join(unread)
        notices.warning(f"{table.name}: in this layout only {known} are read. Left out: {unknown}.")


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
    parts = _companions(table, value)
    columns: dict[str, YearlyColumn] = {}
    for fleet in dict.fromkeys(fleets.tolist()):
        periods = bool(is_period[fleets == fleet][0])
        mixed = "a fleet has either periods, for a catch, or instants, for an index. Correct it."
        table.check((fleets != fleet) | (is_period == periods), ends, mixed)
        rows, label = np.flatnonzero(fleets == fleet), fleet
        if is_number(fleet):
            is_alone = len(set(fleets[is_period == periods])) == 1
            label = ("catch" if periods else "survey") + ("" if is_alone else f"_{fleet}")
        is_yearly = len(set(years[rows])) == len(rows)
        found = _series_in_rows(table, label, parts if is_yearly else {"": value}, years, rows)
        if periods:
            found[label] = _by_whole_years(found[label], start[rows], end[rows])
        else:
            found[label].group = "index"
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
    return replace(column, rows=column.rows[first], years=years, group="catch").holding(totals)
