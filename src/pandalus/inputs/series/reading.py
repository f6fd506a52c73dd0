"""Makes one checked frame of the catch and the indices, with their errors and timings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pandalus.arrays import IntArray
from pandalus.errors import InputError
from pandalus.inputs import limits
from pandalus.inputs.names import column_name, has, quote, words_of
from pandalus.inputs.roles import evidence
from pandalus.inputs.roles.columns import CATCHES, ERRORS, UNKNOWN, Column, having, role_by_name
from pandalus.inputs.roles.messages import remedy, report_roles, settle_doubts
from pandalus.inputs.series.gathering import Gathered, IndexColumns, SeriesData, gather
from pandalus.inputs.source import Source
from pandalus.inputs.table import no_such_column
from pandalus.inputs.units import GRAMS, weight_unit
from pandalus.inputs.yearly import YearlyColumn
from pandalus.progress import notices


@dataclass(frozen=True)
class YearlySeries:
    # Unbroken years: year, catch, each X with X_effort, X_se and X_timing, the others, catch_se.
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
    """With no `indices`, the columns' roles decide which are. `others` are columns to add as is.

    With `catch_gaps` any year may lack its catch, the first ones too. `catch_se` says whether the
    model can use the catch's errors. An index given by its effort comes back as a plain index.
    """
    found = gather(source, data, indices, others)
    _refuse_shared_columns(found, [*indices, *others])
    settle_doubts(found.columns, found.is_listed)
    if source.tells_roles:
        report_roles(found.columns)
    catch, unit = _read_catch(found, catch_gaps)
    chosen, resolved = {"catch": catch}, {}
    for name, section in _all_indices(found, indices).items():
        columns, resolved[name] = _read_index(found, name, section, catch)
        chosen |= columns
    for name in ("catch", *resolved) if source.tells_roles else ():
        _check_jumps(name, chosen[name], data, resolved.get(name, IndexColumns()).exclude)
    chosen |= {name: found.require(name).cells for name in others}
    if errors := _catch_errors(found, catch, catch_se):
        chosen["catch_se"] = errors
    values = {name: column.at(found.years) for name, column in chosen.items()}
    units = {name: column.unit for name, column in chosen.items() if column.unit}
    if len({weight_unit(data.unit), weight_unit(unit)} - {""}) > 1:
        stated = f'unit = "{data.unit}" under [data]'
        found.fail(f"the catch is in {unit} by its header, but {stated}. Correct one of them.")
    unit = data.unit or weight_unit(unit) or unit
    return YearlySeries(pd.DataFrame({"year": found.years, **values}), resolved, unit, units)


def _all_indices(found: Gathered, listed: Mapping[str, IndexColumns]) -> dict[str, IndexColumns]:
    known = set(map(column_name, listed))
    more = [c for c in having(found.columns, "index") if c.role.is_used and c.name not in known]
    indices = {**listed, **{c.name: IndexColumns(guessed=c.role.is_guess or None) for c in more}}
    if len(indices) > limits.MAX_SERIES:
        found.fail(
            f"{len(indices)} indices are above the limit of {limits.MAX_SERIES}. List those to "
            "use under [indices] in an assessment file."
        )
    for effort in () if indices else having(found.columns, "effort")[:1]:
        notices.warning(
            f"{found.name} has effort, but no index. To fit catch over effort, set effort = "
            f'"{effort.name}" under [indices.cpue] in an assessment file, as `pandalus init` does.'
        )
    return indices


def _check_jumps(name: str, series: YearlyColumn, data: SeriesData, exclude: Sequence[int]) -> None:
    """Real series leap a thousandfold, but in none is one value four times all the others."""
    confirmed = {column_name(key): years for key, years in (data.confirmed or {}).items()}
    settled = [*exclude, *confirmed.get(column_name(name), ())]
    values = pd.Series(series.values, series.years).drop(settled, errors="ignore").sort_index()
    if len(values := values[values > 0]) < 3:
        return
    top, ratios = values.nlargest(2), np.exp(np.log(values).diff().abs())
    if top.iloc[0] > 100 * top.iloc[1] and not data.is_unchecked_run:
        series.check(
            series.years != top.index[0],
            f"the {quote(name)} of {{year}} is over 100 times that of any other year. Check its "
            f'unit. If it is right, set confirmed = {{ "{name}" = [{{year}}] }} under [data].',
        )
    if ratios.max() > 10:
        notices.warning(
            f"{series.table.name}: {quote(name)} changes {ratios.max():,.0f}-fold from "
            f"{values.index[ratios.argmax() - 1]} to {ratios.idxmax()}. Check the unit of both."
        )


def _refuse_shared_columns(found: Gathered, names: Sequence[str]) -> None:
    uses = {"year": "year", "catch": "catch"}
    for name in names:
        column = column_name(name)
        stem, _, ending = column.rpartition("_")
        if ending in ("se", "timing") and stem in map(column_name, names):
            column = stem
        if column in uses or (column != column_name(name)):
            found.fail(
                f"the column {quote(name)} cannot be a series of its own, since it already serves "
                f"{quote(uses.get(column, column))}. Take one of the two out of the settings."
            )
        uses[column] = name


def _read_catch(found: Gathered, allows_gaps: bool) -> tuple[YearlyColumn, str | None]:
    """With the unit that its header names. Parts in several weights are converted to tonnes."""
    used = [column for column in having(found.columns, *CATCHES) if column.role.is_used]
    if not used:
        names = [column.name for column in found.columns]
        unknown = [name for name in names if role_by_name(name).name == UNKNOWN]
        fleets = ' If it is in parts, name each so: roles = { "its header" = "fleet" }.'
        found.main.fail(no_such_column("catch", names, unknown) + fleets)
    named = [(c, "" if has(words_of(c.unit or ""), "discards") else c.unit or "") for c in used]
    units = {weight_unit(unit) or unit.lower(): unit for _, unit in named if unit}
    if len(units) > 1 and not all(weight_unit(unit) for _, unit in named):
        found.main.fail("the parts of the catch are in different units. Convert them to one.")
    parts = []
    for column, unit in named:
        factor = GRAMS[weight_unit(unit)] / GRAMS["t"] if len(units) > 1 else 1
        for part in _summands(column):
            part.check(
                ~(part.values < 0),
                "a catch cannot be negative. Correct it, or list it in missing = [...] under "
                "[data] if it is a code.",
            )
            parts.append((column, part.holding(part.values * factor)))
    catch = _added_up(parts)
    if np.isnan(catch.values).all():
        catch.table.fail("the column is empty. Fill in the catches.", column=catch.column)
    known = pd.Series(catch.values, catch.years).dropna()
    if known.iloc[-1] == 0 and known.any():
        notices.warning(
            f"{catch.table.name}: the catch is 0 from {known.index[known > 0][-1] + 1} on, which "
            "is taken as no fishing. If it is not yet known, leave it empty."
        )
    if not allows_gaps:
        catch.require(
            found.years[:-1],
            "the catch of {year} is missing, and only the last year of the data may lack one. Fill "
            'it in, with 0 if there was no fishing, or set missing = "estimate" under [catch].',
        )
    return catch, "t" if len(units) > 1 else next(iter(units.values()), None)


def _summands(column: Column) -> Sequence[YearlyColumn]:
    """Its values by quarter or country, if the table has rows for them."""
    parts = [part for part in column.cells.parts if not np.isnan(part.values).all()]
    cells = pd.DataFrame({part.header: part.glance() for part in parts})
    for part in parts if parts[1:] else ():
        is_sum = len(parts) > 2 and evidence.add_up([cells.sum(axis=1) / 2], cells[part.header])
        if is_sum or has(words_of(part.header), "total", "weak"):
            message = "this row looks like the total of others. Delete the totals, or the parts."
            part.table.fail(message, int(part.rows[0]), part.column)
    if parts[1:] and (cells.nunique(axis=1) < 2).all() and (cells.count(axis=1) > 1).any():
        notices.warning(
            f"{column.cells.table.where(column=column.name)}: a year's rows all have one value, "
            "and are added up. If that value is the year's total, keep it in one row only."
        )
    return parts or [column.cells]


def _catch_errors(found: Gathered, catch: YearlyColumn, usable: bool) -> YearlyColumn | None:
    if (column := found.companion("catch", ERRORS)) is None:
        return None
    if not usable:
        notices.warning(
            f"{found.main.where(column=column.name)}: this model takes no yearly errors of the "
            "catch, so the column is left out. Set one error for all years, sigma under [catch]."
        )
        return None
    errors = _log_errors(column, "catch", catch)
    errors.check(~(errors.values > 2), "a log-scale error cannot be this large. Correct it.")
    gap = "'catch' has a value in {year} but no standard error. Fill it in, with 0 if it is exact."
    errors.require(catch.years[catch.values > 0], gap)
    return errors


def _added_up(parts: Sequence[tuple[Column, YearlyColumn]]) -> YearlyColumn:
    """An empty cell is no catch, and we say so, unless the part may not be reported yet."""
    rows = np.concatenate([part.rows for _, part in parts])
    years, first = np.unique(np.concatenate([p.years for _, p in parts]), return_index=True)
    catches = np.array([part.at(years) for _, part in parts])
    is_landed = np.array([column.role.name != "discards" for column, _ in parts])
    reported = ~np.isnan(catches[is_landed]).all(axis=0)
    last = int(np.flatnonzero(reported).max(initial=0))
    total = np.where(reported, np.nansum(catches, axis=0), np.nan)
    for (column, part), own in zip(parts, catches, strict=True):
        empty, where = np.isnan(own) & reported, part.table.where(column=column.name)
        where += f", rows of {quote(part.header)}" if column.cells.parts else ""
        if empty[last] and last > 0 and own[last - 1] > 0:
            total[last], empty[last] = np.nan, False
            notices.warning(
                f"{where}: there was a catch in {years[last - 1]} and none is given for "
                f"{years[last]}, so the total of {years[last]} is taken as unknown. Fill it in, "
                "with 0 if there was none."
            )
        if empty.any():
            # Before a fleet's first catch, an empty cell hardly means anything else.
            is_gap = column.role.name == "discards" or (empty & (np.nancumsum(own) > 0)).any()
            (notices.warning if is_gap else notices.info)(
                f"{where}: an empty cell is taken as no catch in {_spans(years[empty])}. If there "
                "was one, fill in an estimate."
            )
    return replace(parts[0][1], rows=rows[first], years=years).holding(total)


def _spans(years: IntArray) -> str:
    """Rising years as '1990 to 1993, 1997'."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def index_observations(frame: pd.DataFrame, name: str, columns: IndexColumns) -> pd.DataFrame:
    """The values to fit: year, value, se (0 where none is given) and timing (0 by default)."""
    timing = frame[columns.timing] if isinstance(columns.timing, str) else columns.timing or 0.0
    se = frame[columns.se] if columns.se else 0.0
    rows = pd.DataFrame({"year": frame["year"], "value": frame[name], "se": se, "timing": timing})
    return rows[rows["value"].notna() & ~rows["year"].isin(columns.exclude)].reset_index(drop=True)


def effort_without_catch(frame: pd.DataFrame, name: str, columns: IndexColumns) -> pd.DataFrame:
    """The effort behind an index in the years that lack a catch: year, effort, se and timing."""
    effort = frame.reindex(columns=[f"{name}_effort"]).iloc[:, 0].where(frame["catch"].isna())
    rows = index_observations(frame.assign(**{name: effort}), name, columns)
    return rows.rename(columns={"value": "effort"}).fillna({"se": 0.0, "timing": 0.5})


def _read_index(
    found: Gathered, name: str, section: IndexColumns, catch: YearlyColumn
) -> tuple[dict[str, YearlyColumn], IndexColumns]:
    """Its columns for the frame, and its settings with the names that they have there."""
    if (effort := found.effort(name, section)) is None:
        columns = {name: found.require(name).cells}
        if section.from_effort and (kept := found.find(f"{name}_effort")):
            columns[f"{name}_effort"] = kept.cells
    else:
        columns = _catch_per_effort(found, name, catch, found.require(effort), section.exclude)
    used = _years_to_fit(found, name, index := columns[name], section.exclude)
    given, timing = section, 0.5 if effort and section.timing is None else section.timing
    section = section.replace(effort=None, from_effort=effort or given.from_effort, timing=timing)
    for kind, what, roles in (("se", "standard error", ERRORS), ("timing", "timing", ["timing"])):
        setting = getattr(given, kind)
        column = found.companion(column_name(name), roles)
        if isinstance(setting, str) and (found.find(setting) or column is None):
            column = found.require(setting)
        if column is None:
            continue
        if isinstance(setting, float):
            notices.warning(f"timing = {setting} replaces the column {quote(column.name)}.")
            continue
        try:
            cells = _log_errors(column, name, index) if kind == "se" else _timings(column)
            gap = f"{quote(name)} has a value in {{year}} but no {what}."
            cells.require(used, f"{gap} Fill it in, or exclude the year.")
        except InputError as error:
            if setting or column.role.is_given or column.is_standard or not found.is_listed:
                raise
            # Beside listed indices, a column that nothing asks for must not stop the fit.
            notices.warning("%s For now the column is left out.", error)
            continue
        columns[f"{name}_{kind}"] = cells
        section = section.replace(**{kind: f"{name}_{kind}"})
    return columns, section


def _years_to_fit(
    found: Gathered, name: str, index: YearlyColumn, exclude: Sequence[int]
) -> IntArray:
    index.check(
        ~(index.values <= 0),
        "an index must be above zero, since it is fitted on the log scale. If there was no "
        "observation, leave the cell empty or list the code in missing = [...] under [data].",
    )
    if outside := sorted(set(exclude) - set(found.years.tolist())):
        raise InputError(
            f"key 'indices.{name}.exclude': {found.name} has no year {outside[0]}; it runs from "
            f"{found.years[0]} to {found.years[-1]}. Correct the year."
        )
    used = index.years[~np.isnan(index.values) & ~np.isin(index.years, exclude)]
    if not used.size:
        index.table.fail(
            "the index has no value to fit. Fill it in, or take it out of [indices].", column=name
        )
    return used


def _catch_per_effort(
    found: Gathered, name: str, catch: YearlyColumn, column: Column, exclude: Sequence[int]
) -> dict[str, YearlyColumn]:
    """The index X, and as X_effort the effort of any years whose catch is missing."""
    if found.find(name) not in (None, column):
        notices.warning(f"{found.name}: catch over effort replaces the column {quote(name)}.")
    cells = _added_up([(column, part) for part in _summands(column)])
    effort, caught = cells.values, catch.at(cells.years)
    cells.check(~(effort < 0), "effort cannot be negative. Correct it.")
    cells.check(
        ~((effort == 0) & (caught > 0) | (effort > 0) & (caught == 0))
        | np.isin(cells.years, exclude),
        "in {year} only one of catch and effort is zero, which gives no catch rate. Correct it, "
        "or exclude the year.",
    )
    rate = cells.holding(caught / np.where((effort > 0) & (caught > 0), effort, np.nan))
    alone = cells.holding(np.where((effort > 0) & np.isnan(caught), effort, np.nan))
    return {name: rate} | ({} if np.isnan(alone.values).all() else {f"{name}_effort": alone})


def _timings(column: Column) -> YearlyColumn:
    cells = column.cells
    if evidence.are_times(pd.Series(cells.values, cells.years)):
        return cells.holding((cells.values - cells.years).round(9))
    cells.check(
        ~((cells.values < 0) | (cells.values > 1)),
        "a timing is a fraction of the year, from 0 to 1, such as 0.5 for 1 July. Correct it.",
    )
    return cells


def _log_errors(column: Column, name: str, series: YearlyColumn) -> YearlyColumn:
    """The errors of a series on the log scale, however they were given."""
    cells = column.cells
    cells.check(~(cells.values < 0), "a standard error cannot be negative. Correct it.")
    errors, values = pd.Series(cells.values), pd.Series(series.at(cells.years))
    if column.role.name == "se":
        if why := evidence.natural_scale(errors, values):
            notices.warning(
                f"{cells.table.name}: the standard errors of {quote(name)} look to be on the "
                f"natural scale or in percent, since {why}. They are used as errors of its "
                f"logarithm, where 0.2 is about 20%. "
                + remedy(column, evidence.error_choices(errors, values))
            )
        return cells
    if column.role.name == "natural se":
        own, other = (GRAMS.get(weight_unit(text)) for text in (column.unit, series.unit))
        cv = errors * (own / other if own and other else 1) / values.where(values > 0)
    elif errors[errors > 0].min() > 1.5 or (column.is_percent and errors.median() > 1):
        notices.info(f"{cells.table.where(column=cells.column)}: the CVs are read as percentages.")
        cv = errors / 100
    else:
        cv = errors
        cells.check(
            ~(cells.values > 4),
            "this CV may be in percent, and others not. Write all as fractions, 0.2 for 20%.",
        )
    return cells.holding(np.sqrt(np.log(1 + cv.to_numpy() ** 2)))
