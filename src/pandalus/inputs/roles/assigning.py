"""Gives every column its role: by the settings, then by its name, then by its values."""

from collections.abc import Sequence

import pandas as pd

from pandalus.inputs import limits
from pandalus.inputs.names import quote
from pandalus.inputs.roles import companions, evidence
from pandalus.inputs.roles.catch import choose_catch
from pandalus.inputs.roles.columns import Column, having, values_of
from pandalus.inputs.roles.naming import CATCHES, COMPANIONS, UNKNOWN, Role, may_number_rows
from pandalus.inputs.table import Table
from pandalus.inputs.words import says_only, without, words_of

_BESIDE_AN_INDEX = ("effort", "covariate", "unused", "doubtful", "remark")


def assign_roles(columns: Sequence[Column], main: Table, by_fleet: bool, is_listed: bool) -> None:
    """The columns come with the roles of their names or settings. The catch is in `main`.

    `by_fleet`: the indices have a table of their own. `is_listed`: only given indices are used.
    """
    for column in columns:
        _recognise_text_and_counting(column, columns)
    companions.match_by_name(columns)
    with_catch = [column for column in columns if column.cells.table is main]
    choose_catch(with_catch, by_fleet)
    for column in having(columns, "total"):
        if column.role.is_weak and column not in with_catch:
            column.becomes(UNKNOWN)  # of the indices
    used = values_of(c for c in having(columns, *CATCHES) if c.role.is_used)
    if used and not is_listed:
        _test_indices(columns, pd.concat(used, axis=1).sum(axis=1, min_count=1))
    companions.match_by_values(columns)
    for column in having(columns, "index", UNKNOWN):
        is_open = not (is_listed or (by_fleet and column in with_catch))
        column.role.name = "index"
        column.role.doubt = column.role.doubt if is_open else ""
        column.role.is_used = column.role.is_given or (
            is_open and not column.role.doubt and not column.is_empty
        )
    companions.attach(columns)


def _recognise_text_and_counting(column: Column, columns: Sequence[Column]) -> None:
    role, cells = column.role, column.cells
    if role.is_given or column.name in ("catch", "landings") or column.is_empty:
        return
    is_plain_index = role.name == "index" and not without(role.rest, "index", "rate")
    is_series = is_plain_index or (role.name in CATCHES and not role.rest)
    if cells.table.holds_only_words(cells.column) and not is_series:
        column.role = Role("remark")
    elif may_number_rows(column.spelling) and evidence.counts_rows(column.seen, is_so_named=True):
        # A lone column called "index" is one, even if it runs 1, 2, 3.
        if role.name != "index" or len(having(columns, "index", UNKNOWN)) > 1:
            column.role = Role("row number")
    elif role.name in (UNKNOWN, "index") and evidence.are_times(column.seen):
        column.role = Role("timing" if (column.seen % 1).any() else "unused")
    elif role.name == UNKNOWN and evidence.counts_rows(column.seen, is_so_named=False):
        stands_first = cells.table.columns[0] == cells.column
        column.role = Role("row number") if stands_first or column.seen.min() < 2 else role


def _test_indices(columns: Sequence[Column], catch: pd.Series) -> None:
    """A name that says nothing is an index's, unless the values or the other names object."""
    candidates = having(columns, "index", UNKNOWN)[: limits.MAX_SERIES + 1]
    stems = {words_of(column.name): column for column in candidates}
    rates = values_of(having(candidates, "index"))[:10]
    for column in candidates:
        stem, _, last = words_of(column.name).rpartition(" ")
        if stem in stems and any(says_only(last, role) for role in _BESIDE_AN_INDEX):
            column.role.doubted(f"it may only describe {quote(stems[stem].cells.header)}")
        elif column.role.name == UNKNOWN and (why := evidence.against(column.seen, catch, rates)):
            column.role.doubted(why)
    plain = [column for column in columns if column.role.name not in COMPANIONS]
    for a, b, c in zip(plain, plain[1:], plain[2:], strict=False):
        for low, high, index in ((b, c, a), (a, c, b), (a, b, c)):
            is_open = low.role.name == high.role.name == UNKNOWN
            if is_open and evidence.frame_evenly(low.seen, high.seen, index.seen):
                for bound in (low, high):
                    bound.role.doubted(f"it looks like a bound of {quote(index.cells.header)}")
