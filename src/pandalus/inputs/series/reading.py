"""Makes one checked frame of the catch and the indices, with their errors and timings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pandalus.arrays import Array, BoolArray, IntArray
from pandalus.errors import InputError
from pandalus.inputs import limits
from pandalus.inputs.names import column_name, quote, split_header, words_of
from pandalus.inputs.roles.assigning import is_standard
from pandalus.inputs.roles.columns import CATCHES, ERRORS, Column, having
from pandalus.inputs.roles.evidence import are_times, natural_scale
from pandalus.inputs.roles.messages import report_roles, settle_doubts
from pandalus.inputs.series.gathering import Gathered, IndexColumns, SeriesData, gather
from pandalus.inputs.source import Source
from pandalus.inputs.table import Table, no_such_column
from pandalus.inputs.units import weight_at_end, weight_unit
from pandalus.inputs.yearly import YearlyColumn
from pandalus.progress import notices

_ESTIMATE_GAPS = 'set missing = "estimate" under [catch]'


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
    """With no `indices`, the columns' roles decide which are. `others` are columns to add as is.

    With `catch_gaps` any year may lack its catch, the first ones too. `catch_se` says whether the
    model can use the catch's errors. An index given by its effort comes back as a plain index.
    """
    found = gather(source, data, indices, others)
    _refuse_shared_columns(found, [*indices, *others])
    settle_doubts(found.columns, found.is_listed)
    if source.tells_roles:
        report_roles(found.columns)
    catch, headed_unit = read_catch(found, catch_gaps)
    chosen, resolved = {"catch": catch}, {}
    for name, section in _all_indices(found, indices).items():
        columns, resolved[name] = read_index(found, name, section, catch)
        chosen |= columns
    chosen |= {name: found.require(name).cells for name in others}
    if errors := catch_errors(found, catch, catch_se):
        chosen["catch_se"] = errors
    values = {name: column.at(found.years) for name, column in chosen.items()}
    units = {name: column.unit for name, column in chosen.items() if column.unit}
    unit = _catch_unit(found, data.unit, headed_unit)
    return YearlySeries(pd.DataFrame({"year": found.years, **values}), resolved, unit, units)


def _all_indices(found: Gathered, listed: Mapping[str, IndexColumns]) -> dict[str, IndexColumns]:
    known = set(map(column_name, listed))
    more = [
        c.name for c in having(found.columns, "index") if c.role.is_used and c.name not in known
    ]
    indices = {**listed, **dict.fromkeys(more, IndexColumns())}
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


def _catch_unit(found: Gathered, setting: str | None, header: str | None) -> str | None:
    stated, headed = weight_unit(setting), weight_unit(header)
    if stated and headed and stated != headed:
        found.fail(
            f'the catch is in {header} by its header, but unit = "{setting}" under [data]. '
            "Correct one of them."
        )
    return setting or headed or header


def read_catch(found: Gathered, allows_gaps: bool) -> tuple[YearlyColumn, str | None]:
    """With the unit that its header names."""
    parts = [column for column in having(found.columns, *CATCHES) if column.role.is_used]
    if not parts:
        found.main.fail(no_such_column("catch", [column.name for column in found.columns]))
    for part in parts:
        part.cells.check(
            ~(part.cells.values < 0),
            "a catch cannot be negative. Correct it, or list it in missing = [...] under [data] "
            "if it is a code.",
        )
    units = {weight_unit(unit) or unit.lower(): unit for unit in map(_unit, parts) if unit}
    if len(units) > 1:
        found.main.fail("the parts of the catch are in different units. Convert them to one.")
    catch = _added_up(found.main, parts) if parts[1:] else parts[0].cells
    if np.isnan(catch.values).all():
        catch.table.fail("the column is empty. Fill in the catches.", column=catch.column)
    known = pd.Series(catch.values, catch.years).dropna().sort_index()
    if known.iloc[-1] == 0 and known.any():
        notices.warning(
            f"{catch.table.name}: the catch is 0 from {known.index[known > 0][-1] + 1} on, which "
            "is taken as no fishing. If it is not yet known, leave it empty."
        )
    if not allows_gaps:
        _refuse_gaps(catch, found.years)
    return catch, next(iter(units.values()), None)


def catch_errors(found: Gathered, catch: YearlyColumn, usable: bool) -> YearlyColumn | None:
    if (column := found.companion("catch", ERRORS)) is None:
        return None
    if not usable:
        notices.warning(
            f"{found.main.where(column=column.name)}: this model takes no yearly errors of the "
            "catch, so the column is left out. Set one error for all years, sigma under [catch]."
        )
        return None
    errors = log_errors(column, "catch", catch)
    errors.check(~(errors.values > 2), "a log-scale error cannot be this large. Correct it.")
    check_complete(errors, "catch", "se", catch.years[catch.values > 0], "with 0 if it is exact")
    return errors


def _unit(column: Column) -> str | None:
    return column.cells.unit or weight_at_end(words_of(split_header(column.cells.header)[0]))


def _refuse_gaps(catch: YearlyColumn, years: IntArray) -> None:
    catch.check(
        ~np.isnan(catch.values) | (catch.years == years[-1]),
        "the catch of {year} is missing, and only the last year may lack one. Fill it in, "
        f"with 0 if there was no fishing, or {_ESTIMATE_GAPS}.",
    )
    if absent := sorted(set(years[:-1].tolist()) - set(catch.years.tolist())):
        catch.table.fail(
            f"there is no catch for {absent[0]}, but the data run from {years[0]} to {years[-1]}. "
            f"Add the year, take it out of the indices, or {_ESTIMATE_GAPS}."
        )


def _added_up(table: Table, parts: Sequence[Column]) -> YearlyColumn:
    rows = np.concatenate([part.cells.rows for part in parts])
    years, first = np.unique(np.concatenate([p.cells.years for p in parts]), return_index=True)
    catches = {part: part.cells.at(years) for part in parts}
    total = np.nansum(list(catches.values()), axis=0)
    total[_unreported(table, years, catches)] = np.nan
    return replace(parts[0].cells, rows=rows[first], years=years).holding(total)


def _unreported(table: Table, years: IntArray, catches: dict[Column, Array]) -> BoolArray:
    """The years whose total is unknown. In the others an empty cell is no catch, and we say so."""
    landed = [own for part, own in catches.items() if part.role.name != "discards"]
    reported = np.asarray(~np.isnan(landed).all(axis=0))
    last = int(np.flatnonzero(reported).max(initial=0))
    unknown = ~reported
    for part, own in catches.items():
        empty, where = np.isnan(own) & reported, table.where(column=part.name)
        if empty[last] and last > 0 and own[last - 1] > 0:
            unknown[last], empty[last] = True, False
            notices.warning(
                f"{where}: there was a catch in {years[last - 1]} and none is given for "
                f"{years[last]}, so the total of {years[last]} is taken as unknown. Fill it in, "
                "with 0 if there was none."
            )
        if empty.any():
            # Before a fleet's first catch, an empty cell hardly means anything else.
            is_gap = part.role.name == "discards" or (empty & (np.nancumsum(own) > 0)).any()
            (notices.warning if is_gap else notices.info)(
                f"{where}: an empty cell is taken as no catch in {_spans(years[empty])}. If there "
                "was one, fill in an estimate."
            )
    return unknown


def _spans(years: IntArray) -> str:
    """Rising years as '1990 to 1993, 1997'."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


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


def read_index(
    found: Gathered, name: str, section: IndexColumns, catch: YearlyColumn
) -> tuple[dict[str, YearlyColumn], IndexColumns]:
    """Its columns for the frame, and its settings with the names that they have there."""
    if section.effort is None:
        index = found.require(name).cells
    else:
        index = _catch_per_effort(
            found, name, catch, found.require(section.effort), section.exclude
        )
    used = _years_to_fit(found, name, index, section.exclude)
    columns = {name: index}
    mid_year = 0.5 if section.effort and section.timing is None else section.timing
    section, given = section.replace(effort=None, timing=mid_year), section
    for kind, roles in (("se", ERRORS), ("timing", ("timing",))):
        setting = getattr(given, kind)
        column = found.require(setting) if isinstance(setting, str) else None
        column = column or found.companion(column_name(name), roles)
        if column is None:
            continue
        if isinstance(setting, float):
            notices.warning(f"timing = {setting} replaces the column {quote(column.name)}.")
            continue
        try:
            cells = log_errors(column, name, index) if kind == "se" else _timings(column)
            check_complete(cells, name, kind, used, "or exclude the year")
        except InputError as error:
            if setting or column.role.is_given or is_standard(column) or not found.is_listed:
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
) -> YearlyColumn:
    if found.find(name) not in (None, column):
        notices.warning(f"{found.name}: catch over effort replaces the column {quote(name)}.")
    cells = column.cells
    effort, caught = cells.values, catch.at(cells.years)
    cells.check(~(effort < 0), "effort cannot be negative. Correct it.")
    cells.check(
        ~((effort == 0) & (caught > 0) | (effort > 0) & (caught == 0))
        | np.isin(cells.years, exclude),
        "in {year} only one of catch and effort is zero, which gives no catch rate. Correct it, "
        "or exclude the year.",
    )
    return cells.holding(caught / np.where((effort > 0) & (caught > 0), effort, np.nan))


def _timings(column: Column) -> YearlyColumn:
    cells = column.cells
    if are_times(pd.Series(cells.values, cells.years)):
        return cells.holding((cells.values - cells.years).round(9))
    cells.check(
        ~((cells.values < 0) | (cells.values > 1)),
        "a timing is a fraction of the year, from 0 to 1, such as 0.5 for 1 July. Correct it.",
    )
    return cells


def log_errors(column: Column, name: str, series: YearlyColumn) -> YearlyColumn:
    cells = column.cells
    cells.check(~(cells.values < 0), "a standard error cannot be negative. Correct it.")
    values = series.at(cells.years)
    if column.role.name == "cv":
        return cells.holding(_sdlog(_as_fractions(cells)))
    if column.role.name == "natural se":
        return cells.holding(_sdlog(cells.values / np.where(values > 0, values, np.nan)))
    if why := natural_scale(pd.Series(cells.values), pd.Series(values)):
        notices.warning(
            f"{cells.table.name}: the standard errors of {quote(name)} look to be on the natural "
            f"scale, since {why}. They are used as errors of its logarithm, where 0.2 is about "
            f'20%. If they are in its own unit, set roles = {{ "{column.name}" = "natural se" }} '
            "under [data]."
        )
    return cells


def _sdlog(cv: Array) -> Array:
    return np.sqrt(np.log(1 + cv**2))


def _as_fractions(cells: YearlyColumn) -> Array:
    known = cells.values[cells.values > 0]
    says_percent = {"percent", "pct", "prosent", "procent"} & set(words_of(cells.header).split())
    if known.size and (known.min() > 1.5 or (says_percent and known.max() > 1)):
        notices.info(f"{cells.table.where(column=cells.column)}: the CVs are read as percentages.")
        return cells.values / 100
    cells.check(
        ~(cells.values > 4),
        "this CV may be a percentage, and others fractions. Write all as fractions, 0.2 for 20%.",
    )
    return cells.values


def check_complete(cells: YearlyColumn, name: str, kind: str, used: IntArray, way: str) -> None:
    """An error or a timing is needed in each year in which its series is fitted."""
    what = "standard error" if kind == "se" else kind
    gap = f"{quote(name)} has a value in {{year}} but no {what}. Fill it in"
    cells.check(~np.isnan(cells.values) | ~np.isin(cells.years, used), f"{gap}, {way}.")
    if absent := sorted(set(used.tolist()) - set(cells.years.tolist())):
        cells.table.fail(gap.replace("{year}", str(absent[0])) + ": that year has no row.")
