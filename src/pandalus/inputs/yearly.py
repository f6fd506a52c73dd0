"""Brings the columns of wide, long and JABBA tables together, each with its years and rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NoReturn

import numpy as np

from pandalus.arrays import Array, BoolArray, IntArray
from pandalus.errors import InputError, suggest
from pandalus.inputs import limits
from pandalus.inputs.layout import TOTAL
from pandalus.inputs.names import column_name, quote
from pandalus.inputs.source import ReadOptions, Source
from pandalus.inputs.table import Table, no_such_column
from pandalus.progress import notices

# In long form, one column names the series and another holds its values.
_NAME_COLUMNS = ("index", "series", "name", "survey", "fleet", "source", "variable", "index_name")
_VALUE_COLUMNS = ("value", "obs", "observation", "estimate", "cpue", "index")


@dataclass
class YearlyColumn:
    """One series. Its cells are parsed only if it is used, so other columns may hold text."""

    table: Table
    column: str
    rows: IntArray
    years: IntArray
    read: Callable[[], Array]  # the values of all the table's rows

    @cached_property
    def values(self) -> Array:
        return self.read()[self.rows]

    @property
    def unit(self) -> str | None:
        return self.table.unit(self.column)

    def over(self, years: IntArray) -> Array:
        values = np.full(len(years), np.nan)
        inside = (self.years >= years[0]) & (self.years <= years[-1])
        values[self.years[inside] - years[0]] = self.values[inside]
        return values

    def check(self, ok: BoolArray, message: str) -> None:
        """As `Table.check`; the message may show the `{year}`."""
        if not ok.all():
            first = int(np.argmin(ok))
            others = np.arange(len(self.table)) != self.rows[first]
            self.table.check(others, self.column, message.replace("{year}", str(self.years[first])))


@dataclass(frozen=True)
class YearlyColumns:
    name: str  # of the table that holds the indices
    years: IntArray
    columns: dict[str, YearlyColumn]
    candidates: list[str]  # the columns that are indices when none is listed

    def find(self, name: str) -> YearlyColumn | None:
        return self.columns.get(column_name(name[: 2 * limits.MAX_NAME_LENGTH]))

    def require(self, name: str) -> YearlyColumn:
        if (column := self.find(name)) is None:
            self.fail(no_such_column(name, list(self.columns)))
        return column

    def fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.name}: {message}")


def gather_columns(
    source: Source,
    options: ReadOptions,
    file: str | None,
    indices_file: str | None,
    se_file: str | None,
    others: Sequence[str],
) -> YearlyColumns:
    table = source.table("file", file, options)
    columns = _columns(table)
    years = _unbroken_years(table)
    name, candidates = table.name, [column for column in columns if column != "catch"]
    if source.has("indices_file", indices_file):
        if "catch" not in columns:
            kept = {column_name(other) for other in others}
            fleets = {key: columns.pop(key) for key in candidates if key not in kept}
            columns["catch"] = _sum_fleets(table, fleets)
        elif unused := set(candidates) - {column_name(other) for other in others}:
            notices.warning(
                f"{table.name}: the catch is its column 'catch' alone. Not added to it, and "
                f"indices only if listed: {', '.join(sorted(unused))}."
            )
        indices = source.table("indices_file", indices_file, options)
        added = _columns(indices)
        name, candidates = indices.name, list(added)
        _merge(columns, added)
        years = _extend(years, indices, added)
    if source.has("se_file", se_file):
        errors = _columns(source.table("se_file", se_file, options))
        added = {key.removesuffix("_se") + "_se": column for key, column in errors.items()}
        for key, column in added.items():
            if (index := key.removesuffix("_se")) not in columns:
                column.table.fail(
                    f"{name} has no index of this name. {suggest(index, candidates[:40])} "
                    "Use the same names in both files.",
                    column=index,
                )
        _merge(columns, added)
    return YearlyColumns(name, years, columns, candidates)


def _columns(table: Table) -> dict[str, YearlyColumn]:
    years = table.years()
    if long_form := _find_long_form(table, repeated=len(set(years)) < len(years)):
        return _long_columns(table, years, *long_form)
    table.check_unique({"year": years})
    rows = np.arange(len(table))
    return {
        column: YearlyColumn(table, column, rows, years, partial(table.numbers, column))
        for column in table.columns
        if column != "year"
    }


def _find_long_form(table: Table, repeated: bool) -> tuple[str, str] | None:
    """The columns of names and of values, if the table has a row per year and series."""
    for name in filter(table.find, _NAME_COLUMNS):
        value = next((v for v in _VALUE_COLUMNS if v != name and table.find(v)), None)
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


def _long_columns(table: Table, years: IntArray, name: str, value: str) -> dict[str, YearlyColumn]:
    """A row per year and series. The catch is one of the series, or a column of its own."""
    labels = table.labels(name)
    table.check([len(label) <= limits.MAX_NAME_LENGTH for label in labels], name, "shorten this.")
    meanings = {label: column_name(label) for label in set(labels)}
    if len(meanings) > limits.MAX_SERIES + 1:
        table.fail(f"there are more series than the limit of {limits.MAX_SERIES}.", column=name)
    series = np.array([meanings[label] for label in labels])
    table.check(series != "year", name, "a series cannot have this name. Rename it.")
    table.check_unique({"year": years, name: series.tolist()})
    parts = {"": value} | {f"_{kind}": kind for kind in ("se", "timing") if table.find(kind)}
    parts |= {
        f"_{kind}": f"{value}_{kind}" for kind in ("se", "timing") if table.find(f"{value}_{kind}")
    }
    numbers = {column: table.numbers(column) for column in parts.values()}
    columns: dict[str, YearlyColumn] = {}
    for label in dict.fromkeys(series.tolist()):
        rows = np.flatnonzero(series == label)
        for ending, column in parts.items():
            if label != "catch" or not ending:
                found = YearlyColumn(table, column, rows, years[rows], numbers[column].view)
                _merge(columns, {label + ending: found})
    if table.find("catch"):
        _merge(columns, {"catch": _once_a_year(table, years, "catch")})
    notices.info(f"{table.name} is read in long form, with each series named in {quote(name)}.")
    if unused := set(table.columns) - {"year", "catch", name, *numbers}:
        notices.warning(
            f"{table.name}: in long form only year, catch, {name}, {value}, se and timing are "
            f"read. Left out: {', '.join(sorted(unused))}."
        )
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
    rows = np.array(list(chosen.values()))
    return YearlyColumn(table, column, rows, years[rows], values.view)


def _unbroken_years(table: Table) -> IntArray:
    listed = table.years()
    years = np.unique(listed)
    if (gaps := np.flatnonzero(np.diff(years) > 1)).size:
        before, after = years[gaps[0]], years[gaps[0] + 1]
        absent = f"{before + 1}" if after == before + 2 else f"{before + 1} to {after - 1}"
        table.fail(
            f"the years jump from {before} to {after}, so {absent} is missing. Give every year a "
            "row, with empty cells where nothing is known.",
            int(np.argmax(listed == after)),
            "year",
        )
    return years


def _extend(years: IntArray, table: Table, columns: dict[str, YearlyColumn]) -> IntArray:
    """The indices may have values in years that the table of catches lacks."""
    first, last = int(years[0]), int(years[-1])
    for column in columns.values():
        if column.years.min() < first or column.years.max() > last:
            seen = column.years[table.filled(column.column)[column.rows]]
            first, last = int(seen.min(initial=first)), int(seen.max(initial=last))
    if last - first >= limits.MAX_YEARS:
        table.fail(
            f"with the catches, the years run from {first} to {last}, above the limit of "
            f"{limits.MAX_YEARS:,} years. Number the years alike in both tables."
        )
    return np.arange(first, last + 1)


def _merge(columns: dict[str, YearlyColumn], added: dict[str, YearlyColumn]) -> None:
    for name, column in added.items():
        if name in columns:
            column.table.fail(
                f"{quote(name)} is given twice, here and in {columns[name].table.name}. "
                "Rename or delete one of the two."
            )
        columns[name] = column


def _sum_fleets(table: Table, fleets: dict[str, YearlyColumn]) -> YearlyColumn:
    """JABBA's catch file has a column per fleet, empty in the years when it did not fish."""
    if not fleets:
        table.require("catch")
    first = next(iter(fleets.values()))
    if len(fleets) == 1:
        notices.info(f"{table.name}: the catch is read from {quote(next(iter(fleets)))}.")
        return first
    if len({(fleet.unit or "").lower() for fleet in fleets.values()} - {""}) > 1:
        table.fail("the fleets' catches are in different units. Convert them to one.")
    years = np.unique(table.years())
    catches = np.array([fleet.over(years) for fleet in fleets.values()])
    total = np.nansum(catches, axis=0)
    for (name, fleet), own in zip(fleets.items(), catches, strict=True):
        fleet.check(~(fleet.values < 0), "a catch cannot be negative. Correct it.")
        is_sum = len(fleets) > 2 and np.allclose(2 * np.nan_to_num(own), total, rtol=0.01)
        if is_sum or TOTAL.match(name.replace("_", " ")) or name.endswith(("_se", "_timing")):
            table.fail(
                "this does not look like one fleet's catch, so the columns were not added up. If "
                f'it is the total, set columns = {{ "{name}" = "catch" }} under [data]; otherwise '
                "add a column 'catch'.",
                column=name,
            )
    notices.info(f"{table.name}: the catch is the sum of {', '.join(fleets)}.")
    total[_unreported(table, years, dict(zip(fleets, catches, strict=True)))] = np.nan
    by_row = total[table.years() - years[0]]
    rows = np.unique(table.years(), return_index=True)[1]
    return YearlyColumn(table, first.column, rows, years, by_row.view)


def _unreported(table: Table, years: IntArray, parts: dict[str, Array]) -> BoolArray:
    """The years whose total is unknown. In the others an empty cell is no catch, and we say so."""
    reported = np.asarray(~np.isnan(list(parts.values())).all(axis=0))
    last = int(np.flatnonzero(reported).max(initial=0))
    unknown = ~reported
    for name, own in parts.items():
        empty = np.isnan(own) & reported
        if empty[last] and last > 0 and own[last - 1] > 0:
            unknown[last], empty[last] = True, False
            notices.warning(
                f"{table.where(column=name)}: there was a catch in {years[last - 1]} and none is "
                f"given for {years[last]}, so the total of {years[last]} is taken as unknown. "
                "Fill it in, with 0 if there was none."
            )
        if empty.any():
            # Before a fleet's first catch, an empty cell hardly means anything else.
            tell = notices.warning if (empty & (np.nancumsum(own) > 0)).any() else notices.info
            tell(
                f"{table.where(column=name)}: an empty cell is taken as no catch in "
                f"{spans(years[empty])}. If there was one, fill in an estimate."
            )
    return unknown


def spans(years: IntArray) -> str:
    """Rising years as '1990 to 1993, 1997'."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
