"""Yearly catches and indices of abundance, from one table or from JABBA's three."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import field_validator

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs import limits
from pandalus.inputs.names import column_name, quote
from pandalus.inputs.settings import Integer, Section
from pandalus.inputs.source import ReadOptions, Source
from pandalus.inputs.units import weight_unit
from pandalus.inputs.yearly import YearlyColumn, YearlyColumns, gather_columns
from pandalus.progress import notices

_COMPANIONS = ("se", "timing")
_ESTIMATE_GAPS = 'set missing = "estimate" under [catch]'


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
    effort: str | None = None  # a column; the index is then the catch over it, at mid-year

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
    # Unbroken years: year, catch, each X with X_se and X_timing, the others, catch_se.
    frame: pd.DataFrame
    indices: dict[str, IndexColumns]  # `se` and `timing` name columns of `frame`
    unit: str | None
    units: dict[str, str]


def read_series(
    source: Source,
    data: SeriesData,
    indices: Mapping[str, IndexColumns],
    others: Sequence[str] = (),
    catch_gaps: bool = False,
    catch_se: bool = False,
) -> YearlySeries:
    """With no `indices`, every column but year, catch and `others` is one.

    With `catch_gaps` any year may lack its catch, the first ones too. `catch_se` says whether the
    model can use that column. An index given by its effort comes back as a plain index.
    """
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
    if "catch_se" not in map(column_name, chosen):
        chosen |= _catch_error(found, chosen["catch"], catch_se)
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
            f"with 0 if there was no fishing, or {_ESTIMATE_GAPS}.",
        )
        if absent := sorted(set(found.years[:-1].tolist()) - set(catch.years.tolist())):
            catch.table.fail(
                f"there is no catch for {absent[0]}, but the indices run from {found.years[0]} to "
                f"{found.years[-1]}. Add the year, take it out of the indices, or "
                f"{_ESTIMATE_GAPS}."
            )
    return catch


def _catch_error(
    found: YearlyColumns, catch: YearlyColumn, usable: bool
) -> dict[str, YearlyColumn]:
    if (column := found.find("catch_se")) is None:
        return {}
    if not usable:
        notices.warning(
            f"{column.table.where(column=column.column)}: this model takes no yearly errors of the "
            "catch, so the column is left out. Set one error for all years, sigma under [catch]."
        )
        return {}
    if np.isnan(column.values).all():
        return {}
    _check_companion(column, "se", "catch", catch.years[catch.values > 0].tolist())
    _warn_of_natural_scale(column, "catch", catch)
    return {"catch_se": column}


def _unlisted_indices(
    found: YearlyColumns, others: Mapping[str, YearlyColumn]
) -> dict[str, IndexColumns]:
    taken = {column_name(name) for name in others}
    names: list[str] = []
    for name in found.candidates:
        stem, _, ending = name.rpartition("_")
        if name in taken or name == "catch_se":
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
    if section.effort is None:
        index = found.require(name)
    else:
        index = _catch_per_effort(found, name, found.require(section.effort), section.exclude)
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
    columns = {name: index}
    changes: dict[str, str | float | None] = {"effort": None}
    if section.effort is not None and section.timing is None:
        changes["timing"] = 0.5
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
        if kind == "se":
            _warn_of_natural_scale(column, name, index)
        columns[f"{name}_{kind}"] = column
        changes[kind] = f"{name}_{kind}"
    return columns, section.replace(**changes)


def _catch_per_effort(
    found: YearlyColumns, name: str, effort: YearlyColumn, exclude: Sequence[int]
) -> YearlyColumn:
    if (own := found.find(name)) and own is not effort:
        notices.warning(f"{found.name}: catch over effort replaces the column {quote(name)}.")
    catch = found.require("catch").over(found.years)
    catch = pd.Series(catch, found.years).reindex(effort.years).to_numpy()
    effort.check(~(effort.values < 0), "effort cannot be negative. Correct it.")
    effort.check(
        ~((effort.values == 0) & (catch > 0) | (effort.values > 0) & (catch == 0))
        | np.isin(effort.years, exclude),
        "in {year} only one of catch and effort is zero, which gives no catch rate. Correct it, "
        "or exclude the year.",
    )
    rates = np.full(len(effort.table), np.nan)
    fished = (effort.values > 0) & (catch > 0)
    rates[effort.rows[fished]] = catch[fished] / effort.values[fished]
    return YearlyColumn(effort.table, effort.column, effort.rows, effort.years, rates.view)


def _warn_of_natural_scale(errors: YearlyColumn, name: str, series: YearlyColumn) -> None:
    """Errors in the series' own unit rise and fall with it, and those of its logarithm do not."""
    values = pd.Series(series.values, series.years).reindex(errors.years).to_numpy()
    both = (values > 0) & (errors.values > 0)
    se, values = errors.values[both], values[both]
    if (se > 2).any():
        sign = "some are above 2"
    elif len(se) >= 5 and _follow(np.log(se), np.log(values)) and 0.01 < np.median(se / values) < 1:
        sign = "they rise and fall with it"
    else:
        return
    notices.warning(
        f"{errors.table.name}: the standard errors of {quote(name)} look to be on the natural "
        f"scale, since {sign}. They are used as errors of its logarithm, where 0.2 is about 20%. "
        "If they are in its own unit, divide each by its value."
    )


def _follow(errors: Array, values: Array) -> bool:
    """Whether log errors follow log values about one for one, and by more than chance."""
    if errors.std() < 0.01 or values.std() < 0.01:
        return False
    r = min(np.corrcoef(errors, values)[0, 1], 1 - 1e-9)
    t = r * np.sqrt((len(errors) - 2) / (1 - r**2 + 1e-12))
    return bool(t > 3.5 and r * errors.std() / values.std() > 0.5)


def _check_companion(column: YearlyColumn, kind: str, index: str, used: list[int]) -> None:
    if kind == "se":
        column.check(~(column.values < 0), "a standard error cannot be negative. Correct it.")
    else:
        column.check(
            ~((column.values < 0) | (column.values > 1)),
            "a timing is a fraction of the year, from 0 to 1, such as 0.5 for 1 July. Correct it.",
        )
    what = "standard error" if kind == "se" else "timing"
    gap = f"{quote(index)} has a value in {{year}} but no {what}. Fill it in"
    otherwise = "with 0 if it is exact" if index == "catch" else "or exclude the year"
    column.check(~np.isnan(column.values) | ~np.isin(column.years, used), f"{gap}, {otherwise}.")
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
