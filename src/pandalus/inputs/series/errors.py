"""The yearly errors of an index or of the catch, on the log scale however they were given."""

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.inputs.names import quote
from pandalus.inputs.roles.columns import Column
from pandalus.inputs.roles.evidence import natural_scale
from pandalus.inputs.words import words_of
from pandalus.inputs.yearly import YearlyColumn
from pandalus.progress import notices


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
