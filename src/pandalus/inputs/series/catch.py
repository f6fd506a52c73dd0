"""The catch: one column, or the sum of several."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pandalus.arrays import Array, BoolArray, IntArray
from pandalus.inputs.names import split_header
from pandalus.inputs.roles.columns import Column, having
from pandalus.inputs.roles.naming import CATCHES, ERRORS
from pandalus.inputs.series.errors import check_complete, log_errors
from pandalus.inputs.series.gathering import Gathered
from pandalus.inputs.table import Table, no_such_column
from pandalus.inputs.units import weight_at_end, weight_unit
from pandalus.inputs.words import words_of
from pandalus.inputs.yearly import YearlyColumn
from pandalus.progress import notices

_ESTIMATE_GAPS = 'set missing = "estimate" under [catch]'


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
