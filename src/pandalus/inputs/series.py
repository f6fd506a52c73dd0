"""Yearly catches and indices of abundance, from one table or from JABBA's three."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import field_validator

from pandalus.errors import InputError
from pandalus.inputs import limits
from pandalus.inputs.names import column_name, quote
from pandalus.inputs.settings import Integer, Section
from pandalus.inputs.source import ReadOptions, Source
from pandalus.inputs.units import weight_unit
from pandalus.inputs.yearly import YearlyColumn, YearlyColumns, gather_columns
from pandalus.progress import notices

_COMPANIONS = ("se", "timing")


class SeriesData(ReadOptions):
    file: str | None = None
    indices_file: str | None = None
    se_file: str | None = None
    covariates: str | None = None
    unit: str | None = None


class IndexColumns(Section):
    """Where an index has its errors and its timing, if not in the columns X_se and X_timing."""

    se: str | None = None
    timing: float | str | None = None  # a fraction of the year, or a column of them
    exclude: tuple[Integer, ...] = ()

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
class YearlySeries:
    frame: pd.DataFrame  # unbroken years: year, catch, each X with X_se and X_timing, the others
    indices: dict[str, IndexColumns]  # `se` and `timing` name columns of `frame`
    unit: str | None
    units: dict[str, str]


def read_series(
    source: Source,
    data: SeriesData,
    indices: Mapping[str, IndexColumns],
    others: Sequence[str] = (),
    catch_gaps: bool = False,
) -> YearlySeries:
    """With no `indices`, every column but year, catch and `others` is one."""
    found = gather_columns(source, data, data.file, data.indices_file, data.se_file, others)
    chosen = {"catch": _checked_catch(found, catch_gaps)}
    extra = {name: found.require(name) for name in others}
    indices = indices or _unlisted_indices(found, extra)
    if len(indices) > limits.MAX_SERIES:
        found.fail(
            f"{len(indices)} indices are above the limit of {limits.MAX_SERIES}. List those to "
            "use under [indices] in an assessment file."
        )
    _refuse_shared_columns(found, [*indices, *others])
    resolved = {}
    for name, section in indices.items():
        columns, resolved[name] = _read_index(found, name, section)
        chosen |= columns
    chosen |= extra
    frame = pd.DataFrame(
        {"year": found.years, **{name: column.over(found.years) for name, column in chosen.items()}}
    )
    units = {name: column.unit for name, column in chosen.items() if column.unit}
    return YearlySeries(frame, resolved, _catch_unit(found, data.unit, units.get("catch")), units)


def index_observations(frame: pd.DataFrame, name: str, columns: IndexColumns) -> pd.DataFrame:
    """The values to fit: year, value, se (0 where none is given) and timing (0 by default)."""
    timing = frame[columns.timing] if isinstance(columns.timing, str) else columns.timing or 0.0
    rows = pd.DataFrame(
        {
            "year": frame["year"],
            "value": frame[name],
            "se": frame[columns.se] if columns.se else 0.0,
            "timing": timing,
        }
    )
    return rows[rows["value"].notna() & ~rows["year"].isin(columns.exclude)].reset_index(drop=True)


def _checked_catch(found: YearlyColumns, gaps: bool) -> YearlyColumn:
    catch = found.require("catch")
    catch.check(
        ~(catch.values < 0),
        "a catch cannot be negative. Correct it, or list it in missing = [...] under [data] if it "
        "is a code.",
    )
    if np.isnan(catch.values).all():
        catch.table.fail("the column is empty. Fill in the catches.", column=catch.column)
    if not gaps:
        catch.check(
            ~np.isnan(catch.values) | (catch.years == found.years[-1]),
            "the catch of {year} is missing, and only the last year may lack one. Fill it in, "
            "with 0 if there was no fishing.",
        )
        if absent := sorted(set(found.years[:-1].tolist()) - set(catch.years.tolist())):
            catch.table.fail(
                f"there is no catch for {absent[0]}, but the indices run from {found.years[0]} to "
                f"{found.years[-1]}. Add the year, or take it out of the indices."
            )
    return catch


def _unlisted_indices(
    found: YearlyColumns, others: Mapping[str, YearlyColumn]
) -> dict[str, IndexColumns]:
    taken = {column_name(name) for name in others}
    names: list[str] = []
    for name in found.candidates:
        stem, _, ending = name.rpartition("_")
        if name in taken:
            continue
        if ending in _COMPANIONS and stem:
            if stem not in found.candidates or stem in taken:
                found.require(name).table.fail(
                    f"there is no index {quote(stem)} for this column to belong to. Rename or "
                    "delete it, or list the indices under [indices] in an assessment file.",
                    column=name,
                )
        elif len(names) <= limits.MAX_SERIES and np.isnan(found.require(name).values).all():
            notices.info(f"{found.name}: the column {quote(name)} is empty and is left out.")
        else:
            names.append(name)
            if ending in ("cv", "sd", "var") and stem in found.candidates:
                notices.warning(
                    f"{found.name}: {quote(name)} is fitted as an index of its own. If it is the "
                    f"log-scale standard error of {quote(stem)}, name it {quote(stem + '_se')}."
                )
    if 0 < len(names) <= limits.MAX_SERIES:
        notices.info(
            f"No index is listed, so every other column of {found.name} is taken as an index of "
            f"abundance: {', '.join(names)}."
        )
    return dict.fromkeys(names, IndexColumns())


def _refuse_shared_columns(found: YearlyColumns, names: Sequence[str]) -> None:
    uses = {"year": "year", "catch": "catch"}
    for name in names:
        column = column_name(name)
        stem, _, ending = column.rpartition("_")
        if ending in _COMPANIONS and stem in map(column_name, names):
            column = stem
        if column in uses or (column != column_name(name)):
            found.fail(
                f"the column {quote(name)} cannot be a series of its own, since it already serves "
                f"{quote(uses.get(column, column))}. Take one of the two out of the settings."
            )
        uses[column] = name


def _read_index(
    found: YearlyColumns, name: str, section: IndexColumns
) -> tuple[dict[str, YearlyColumn], IndexColumns]:
    index = found.require(name)
    index.check(
        ~(index.values <= 0),
        "an index must be above zero, since it is fitted on the log scale. If there was no "
        "observation, leave the cell empty or list the code in missing = [...] under [data].",
    )
    if outside := sorted(set(section.exclude) - set(found.years.tolist())):
        raise InputError(
            f"key 'indices.{name}.exclude': {found.name} has no year {outside[0]}; it runs from "
            f"{found.years[0]} to {found.years[-1]}. Correct the year."
        )
    used = index.years[~np.isnan(index.values) & ~np.isin(index.years, section.exclude)]
    if not used.size:
        index.table.fail(
            "the index has no value to fit. Fill it in, or take it out of [indices].", column=name
        )
    columns, changes = {name: index}, {}
    for kind in _COMPANIONS:
        setting = getattr(section, kind)
        column = (
            found.require(setting) if isinstance(setting, str) else found.find(f"{name}_{kind}")
        )
        if column is None or (setting is None and np.isnan(column.values).all()):
            continue
        if isinstance(setting, float):
            notices.warning(f"timing = {setting} replaces the column {quote(name + '_timing')}.")
            continue
        _check_companion(column, kind, name, used.tolist())
        columns[f"{name}_{kind}"] = column
        changes[kind] = f"{name}_{kind}"
    return columns, section.replace(**changes)


def _check_companion(column: YearlyColumn, kind: str, index: str, used: list[int]) -> None:
    if kind == "se":
        column.check(~(column.values < 0), "a standard error cannot be negative. Correct it.")
        if (column.values > 2).any():
            notices.warning(
                f"{column.table.name}: {quote(index)} has standard errors above 2. They should be "
                "on the log scale, where 0.2 is about 20%."
            )
    else:
        column.check(
            ~((column.values < 0) | (column.values > 1)),
            "a timing is a fraction of the year, from 0 to 1, such as 0.5 for 1 July. Correct it.",
        )
    what = "standard error" if kind == "se" else "timing"
    gap = f"the index {quote(index)} has a value in {{year}} but no {what}. Fill it in"
    column.check(
        ~np.isnan(column.values) | ~np.isin(column.years, used), f"{gap}, or exclude the year."
    )
    if absent := sorted(set(used) - set(column.years.tolist())):
        column.table.fail(gap.replace("{year}", str(absent[0])) + ": that year has no row.")


def _catch_unit(found: YearlyColumns, setting: str | None, header: str | None) -> str | None:
    stated, headed = weight_unit(setting), weight_unit(header)
    if stated and headed and stated != headed:
        found.fail(
            f'the catch is in {header} by its header, but unit = "{setting}" under [data]. '
            "Correct one of them."
        )
    return setting or headed or header
