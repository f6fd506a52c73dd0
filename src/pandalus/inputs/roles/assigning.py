"""Gives every column its role: by the settings, then by its name, then by its values."""

import re
from collections.abc import Sequence

import pandas as pd

from pandalus.inputs import limits
from pandalus.inputs.names import quote, says_only, without, without_filler, words_of
from pandalus.inputs.roles import evidence
from pandalus.inputs.roles.catch import choose_catch
from pandalus.inputs.roles.columns import (
    CATCHES,
    COMPANIONS,
    ERRORS,
    UNKNOWN,
    Column,
    Role,
    having,
    may_number_rows,
    role_of_series,
    values_of,
)
from pandalus.inputs.table import Table

_BESIDE_AN_INDEX = ("effort", "covariate", "unused", "doubtful", "remark")


def assign_roles(columns: Sequence[Column], main: Table, by_fleet: bool, is_listed: bool) -> None:
    """The columns come with the roles of their names or settings. The catch is in `main`.

    `by_fleet`: the indices have a table of their own. `is_listed`: only given indices are used.
    """
    for column in columns:
        _recognise_text_and_counting(column, columns)
    match_by_name(columns)
    with_catch = [column for column in columns if column.cells.table is main]
    choose_catch(with_catch, by_fleet)
    for column in having(columns, "total"):
        if column.role.is_weak and column not in with_catch:
            column.becomes(UNKNOWN)  # of the indices
    used = values_of(c for c in having(columns, *CATCHES) if c.role.is_used)
    if used and not is_listed:
        _test_indices(columns, pd.concat(used, axis=1).sum(axis=1, min_count=1))
    match_by_values(columns)
    for column in having(columns, "index", UNKNOWN):
        is_open = not (is_listed or (by_fleet and column in with_catch))
        column.role.name = "index"
        column.role.doubt = column.role.doubt if is_open else ""
        column.role.is_used = column.role.is_given or (
            is_open and not column.role.doubt and not column.is_empty
        )
    attach(columns)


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


def match_by_name(columns: Sequence[Column]) -> None:
    """survey_cv belongs to survey, or to survey_biomass. lower_bay_survey belongs to nothing."""
    named = {column.name: column for column in columns}
    series = {c: _stem(c) for c in columns if c.role.name not in COMPANIONS}
    for column in having(columns, *COMPANIONS):
        role, (stem, _, ending) = column.role, column.name.rpartition("_")
        if role.owner or role.is_used:
            continue
        words = set(role.rest.split())
        owners = [named[stem]] if ending in ("se", "timing") and stem in named else []
        owners = owners or [c for c, own in series.items() if words and own == words]
        owners = owners or [
            c
            for c, own in series.items()
            if words and words < own and not without(" ".join(own - words), "index", "rate")
        ]
        # The values have to tell whether biomass_low bounds an index of another name.
        is_open = role.name == "bound" and not without(role.rest, "index", "rate")
        is_sure = role.is_given or not role.is_weak or ending in ("se", "timing")
        if len(owners) == 1:
            role.owner = owners[0].name
        elif words and not is_sure and not is_open:
            column.role = role_of_series(words_of(column.spelling))


def _stem(column: Column) -> set[str]:
    return set(without_filler(words_of(re.split(r"[(\[]", column.spelling)[0])).split())


def match_by_values(columns: Sequence[Column]) -> None:
    """Those whose names point to no column, such as a bare 'se' or 'low'."""
    indices = having(columns, "index", UNKNOWN)
    for column in having(columns, *COMPANIONS):
        role = column.role
        if role.owner or role.is_used or column.is_empty:
            continue
        beside = [c for c in indices if c.cells.table is column.cells.table]
        if role.name == "bound":
            _match_bound(column, beside + having(columns, *CATCHES))
        elif role.rest == "catch":
            role.owner = "catch"
        elif _is_a_place(column, beside):
            column.becomes("index")
        elif role.rest or len(beside) != 1 or _follows_catch(column, columns, beside[0]):
            _doubt_owner(column, beside)
        else:
            role.owner = beside[0].name


def _is_a_place(column: Column, indices: Sequence[Column]) -> bool:
    """SE beside DK and NO, or on the scale of the indices, is Sweden or the south-east."""
    if column.name != "se" or column.role.is_given or len(indices) < 2:
        return False
    has_codes = any(len(index.name) == 2 and index.name.isalpha() for index in indices)
    could_be = [evidence.may_be_errors(column.seen, index.seen) for index in indices]
    return not any(could_be) or (has_codes and column.seen.median() > 0.7)


def _doubt_owner(column: Column, indices: Sequence[Column]) -> None:
    role = column.role
    lack = "its name does not say what it belongs to"
    if role.rest:
        lack = f"there is no index {quote(role.rest)} for it to belong to"
    example = f"{indices[0].name if indices else 'survey'}_{role.name.split()[-1]}"
    role.doubt = f"{lack}; to give it one, rename it as in {quote(example)}"


def _follows_catch(column: Column, columns: Sequence[Column], index: Column) -> bool:
    place = columns.index(column)
    return 0 < place < columns.index(index) and columns[place - 1].role.name in CATCHES


def _match_bound(column: Column, series: Sequence[Column]) -> None:
    for other in series:
        gaps_agree = column.seen.notna().equals(other.seen.notna())
        follows = not column.role.rest or gaps_agree and column.seen.corr(other.seen) > 0.7
        if follows and evidence.lies_to_one_side(column.seen, other.seen):
            return
    if column.role.is_weak and column.role.rest:
        column.becomes("index")
    elif column.role.is_weak:
        column.role.doubted("it is named as a bound, but bounds no other column")


def attach(columns: Sequence[Column]) -> None:
    """Marks as used one error and one timing for each index in use, and an error for the catch."""
    catch = [c for c in having(columns, *CATCHES) if c.role.is_used]
    owners = {c.name: c for c in having(columns, "index") if c.role.is_used}
    if catch:
        owners["catch"] = catch[0]
    for column in having(columns, *COMPANIONS):
        if [column.role.owner] == [part.name for part in catch]:
            column.role.owner = "catch"
    for name, owner in owners.items():
        own = [c for c in columns if c.role.owner == name and not c.is_empty]
        for column in own:
            _check(column, owner, columns)
        for kinds in (ERRORS, () if name == "catch" else ("timing",)):
            sound = [column for column in having(own, *kinds) if not column.role.doubt]
            sound.sort(key=lambda c: (not c.role.is_given, not is_standard(c), c.role.name != "se"))
            for column in having(own, *kinds) if sound else ():
                column.role.is_used, column.role.doubt = column is sound[0], ""


def is_standard(column: Column) -> bool:
    """X_se and X_timing mean what the manual says, whatever their values."""
    role = column.role
    return role.name in ("se", "timing") and column.name == f"{role.owner}_{role.name}"


def _check(column: Column, owner: Column, columns: Sequence[Column]) -> None:
    role, values, of = column.role, column.seen, quote(owner.cells.header)
    if role.owner == "catch" and role.name == "se":
        countries = any(
            c.role.rest and c.name.startswith(column.name[:-2]) for c in having(columns, *CATCHES)
        )
        if countries or values.max() > 2:
            role.doubted("it may be the catch of a country, or an error", "fleet")
    elif is_standard(column):
        return
    elif role.name == "se" and (why := evidence.natural_scale(values, owner.seen)):
        role.doubted(f"these errors of {of} may be in its own unit, since {why}", "natural se")
    elif role.name == "bound" and not evidence.lies_to_one_side(values, owner.seen):
        role.doubted(f"it is named as a bound of {of}, but lies on both sides of it")
    elif role.name == "timing" and not (values.max() <= 1 or evidence.are_times(values)):
        column.becomes("unused")  # dates, or a duration
