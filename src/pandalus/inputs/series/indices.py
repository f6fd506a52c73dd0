"""An index of abundance, with its errors and its timing."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pandalus.arrays import IntArray
from pandalus.errors import InputError
from pandalus.inputs.names import column_name, quote
from pandalus.inputs.roles.columns import Column
from pandalus.inputs.roles.companions import is_standard
from pandalus.inputs.roles.evidence import are_times
from pandalus.inputs.roles.naming import ERRORS
from pandalus.inputs.series.errors import check_complete, log_errors
from pandalus.inputs.series.gathering import Gathered
from pandalus.inputs.series.settings import IndexColumns
from pandalus.inputs.yearly import YearlyColumn
from pandalus.progress import notices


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
