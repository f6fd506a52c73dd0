"""Finds the columns that the settings name, in one table or in JABBA's three, with their roles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn, Self

import numpy as np
from pydantic import field_validator

from pandalus.arrays import IntArray
from pandalus.errors import InputError, suggest
from pandalus.inputs import limits
from pandalus.inputs.names import column_name, quote, words_of
from pandalus.inputs.options import ReadOptions
from pandalus.inputs.roles.assigning import assign_roles
from pandalus.inputs.roles.columns import CATCHES, ERRORS, ROLE_NAMES, Column, having
from pandalus.inputs.settings import Integer, Section
from pandalus.inputs.source import Source
from pandalus.inputs.table import Table, no_such_column
from pandalus.inputs.yearly import YearlyColumn, yearly_columns
from pandalus.progress import notices

_SAVED = "data/series.csv"


class SeriesOptions(ReadOptions):
    roles: dict[str, str] | None = None  # by column, where its name and values do not tell

    @field_validator("roles")
    @classmethod
    def _known_roles(cls, roles: dict[str, str] | None) -> dict[str, str] | None:
        known = {column: words_of(role) for column, role in (roles or {}).items()}
        for column, role in known.items():
            if role not in ROLE_NAMES:
                raise ValueError(f"{quote(column)} has no such role. {suggest(role, ROLE_NAMES)}")
        return known or None


class SeriesData(SeriesOptions):
    file: str | None = None
    indices_file: str | None = None
    se_file: str | None = None
    covariates: str | None = None
    unit: str | None = None
    confirmed: dict[str, tuple[Integer, ...]] | None = None  # by series, the years of odd values
    original: SeriesOptions | None = None  # in a saved run: how the user's own table was read

    @property
    def is_unchecked_run(self) -> bool:
        """Whether it was saved by a release that did not ask for odd values to be confirmed."""
        return self.file == _SAVED and self.missing == () and self.confirmed is None

    def with_original(self) -> Self:
        """A saved run's settings, pointed at another table than its own, read it as at first."""
        first = self.original if self.original and self.file != _SAVED else ()
        return self.replace(**{key: value for key, value in first if not getattr(self, key)})

    def as_saved(self, **changes: Any) -> Self:
        own = {key: v for key, v in self.with_original() if v and key in SeriesOptions.model_fields}
        kept = {"original": SeriesOptions(**own) if own else self.original, "roles": None}
        confirmed = None if self.is_unchecked_run else self.confirmed or {}
        return super().as_saved(**{**kept, "confirmed": confirmed, **changes})


class IndexColumns(Section):
    """Where an index has its errors and its timing, if not in the columns X_se and X_timing."""

    se: str | None = None
    timing: float | str | None = None  # a fraction of the year, or a column of them
    exclude: tuple[Integer, ...] = ()
    effort: str | None = None  # a column; the index is then the catch over it, at mid-year
    from_effort: str | None = None  # in a saved run: the `effort` of the user's own table
    guessed: bool | None = None  # in a saved run: nothing said that the column is an index

    @field_validator("timing", mode="before")
    @classmethod
    def _fraction_or_column(cls, timing: object) -> object:
        if timing is None or isinstance(timing, str):
            return timing
        if isinstance(timing, int | float) and not isinstance(timing, bool) and 0 <= timing <= 1:
            return timing
        raise ValueError(
            f"Give a fraction of the year from 0 to 1, or a column's name, not {timing!r}."
        )


@dataclass(frozen=True)
class Gathered:
    main: Table  # that holds the catch
    name: str  # of the table that holds the indices
    years: IntArray
    columns: list[Column]
    is_listed: bool  # whether the settings list the indices

    def find(self, name: str) -> Column | None:
        wanted = column_name(name[: 2 * limits.MAX_NAME_LENGTH])
        return next((column for column in self.columns if column.name == wanted), None)

    def require(self, name: str) -> Column:
        if (column := self.find(name)) is None:
            self.fail(no_such_column(name, [column.name for column in self.columns]))
        return column

    def effort(self, name: str, section: IndexColumns) -> str | None:
        """A run's own table holds the catch rate, and the user's original one the effort."""
        index, effort = self.find(name), self.find(section.from_effort or name)
        is_original = not index or effort not in (None, index, self.find(f"{name}_effort"))
        return section.effort or (section.from_effort if is_original else None)

    def companion(self, owner: str, roles: Sequence[str]) -> Column | None:
        own = (c for c in having(self.columns, *roles) if c.role.owner == owner)
        return next((column for column in own if column.role.is_used), None)

    def fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.name}: {message}")


def gather(
    source: Source, data: SeriesData, indices: Mapping[str, IndexColumns], others: Sequence[str]
) -> Gathered:
    data = data.with_original()
    roles = data.roles or {}
    years_named = {column: "year" for column, role in roles.items() if role == "year"}
    options = data.replace(columns=years_named | data.columns)
    main = with_indices = source.table("file", data.file, options)
    cells = yearly_columns(main)
    years = _unbroken_years(main, cells)
    columns = [Column(*named) for named in cells.items()]
    if by_fleet := source.has("indices_file", data.indices_file):
        with_indices = source.table("indices_file", data.indices_file, options)
        columns = _joined(columns, [Column(*c) for c in yearly_columns(with_indices).items()])
    if source.has("se_file", data.se_file):
        errors = yearly_columns(source.table("se_file", data.se_file, options))
        columns = _joined(columns, _as_errors(errors, columns, with_indices))
    found = Gathered(main, with_indices.name, years, columns, bool(indices))
    for name in (name for name in roles if name not in years_named):
        found.require(column_name(name, data.columns)).give(roles[name])
    _claim(found, indices, others)
    assign_roles(columns, main, by_fleet, found.is_listed)
    return replace(found, years=_extend(years, with_indices, columns))


def _claim(found: Gathered, indices: Mapping[str, IndexColumns], others: Sequence[str]) -> None:
    """A column that the model's settings name is what they say."""
    for name, section in indices.items():
        named = {"se": section.se, "timing": section.timing, "effort": found.effort(name, section)}
        for kind, setting in named.items():
            # A saved run names X_se and X_timing, whatever the user's table called them.
            if isinstance(setting, str) and (found.find(setting) or setting != f"{name}_{kind}"):
                column = found.require(setting)
                keeps = column.role.name in ERRORS and (column.role.is_given or column.is_percent)
                role = column.role.name if keeps and kind == "se" else kind
                column.give(role, True, column_name(name))
    for name in others:
        found.require(name).give("covariate", True)
    for name, section in indices.items():
        if (effort := found.effort(name, section)) is None:
            found.require(name).give("index", True)
            continue
        if (replaced := found.find(name)) and replaced is not found.find(effort):
            replaced.give("unused")
        for kind in ("se", "cv", "timing"):
            if (own := found.find(f"{name}_{kind}")) and not own.is_empty:
                own.give(kind, True, column_name(name))


def _joined(earlier: list[Column], added: list[Column]) -> list[Column]:
    """A fleet may have its catch in one table and its index in the next, under one name."""
    names = {column.name: column for column in added}
    has_catch = any(column.name in ("catch", "landings") for column in earlier)
    for column in earlier:
        if again := names.get(column.name):
            if again.role.name in ERRORS or (has_catch and again.role.name in ("index", *CATCHES)):
                again.cells.table.fail(
                    f"{quote(column.name)} is given twice, here and in {column.cells.table.name}. "
                    "Rename or delete one of the two."
                )
            column.name += " catch"
    return earlier + added


def _as_errors(
    errors: Mapping[str, YearlyColumn], columns: Sequence[Column], indices: Table
) -> list[Column]:
    """They are paired with the indices by name, or as in JABBA by position."""
    own = [c.name for c in columns if c.cells.table is indices and _has_series(c.name, c.cells)]
    given = {name.removesuffix("_se"): c for name, c in errors.items() if _has_series(name, c)}
    if strange := [name for name in given if name not in {column.name for column in columns}]:
        table, pairs = given[strange[0]].table, list(zip(given, own, strict=False))
        if len(given) != len(own) or any(name in own and name != index for name, index in pairs):
            table.fail(
                f"{indices.name} has no index of this name, nor columns to pair by position. "
                f"Known: {', '.join(own[:40])}. Use the same names in both files.",
                column=strange[0],
            )
        paired = ", ".join(f"{name} with {index}" for name, index in pairs)
        notices.warning(f"{table.name}: the errors are paired by position: {paired}.")
        given = dict(zip(own, given.values(), strict=True))
    found = [Column(f"{index}_se", cells) for index, cells in given.items()]
    for column in found:
        column.give("cv" if column.is_percent else "se", owner=column.name.removesuffix("_se"))
    return found


def _has_series(name: str, cells: YearlyColumn) -> bool:
    return not (cells.table.holds_only_words(cells.column) or Column(name, cells).numbers_rows)


def _unbroken_years(table: Table, columns: Mapping[str, YearlyColumn]) -> IntArray:
    if not columns:
        table.require("catch")
    years = np.unique(np.concatenate([column.years for column in columns.values()]))
    if (gaps := np.flatnonzero(np.diff(years) > 1)).size:
        before, after = years[gaps[0]], years[gaps[0] + 1]
        absent = f"{before + 1}" if after == before + 2 else f"{before + 1} to {after - 1}"
        table.fail(
            f"the years jump from {before} to {after}, so {absent} is missing. Give every year a "
            "row, with empty cells where nothing is known.",
            int(min(row for c in columns.values() for row in c.rows[c.years == after])),
            "year",
        )
    return years


def _extend(years: IntArray, table: Table, columns: Sequence[Column]) -> IntArray:
    """The indices may have values in years that the table of catches lacks."""
    first, last = int(years[0]), int(years[-1])
    for column in having(columns, "index"):
        seen = column.cells.years[column.seen.notna()]
        first, last = int(seen.min(initial=first)), int(seen.max(initial=last))
    if last - first >= limits.MAX_YEARS:
        table.fail(
            f"with the catches, the years run from {first} to {last}, above the limit of "
            f"{limits.MAX_YEARS:,} years. Number the years alike in both tables."
        )
    return np.arange(first, last + 1)
