"""Gives every column its role: by the settings, then by its name, then by its values."""

import re
from collections.abc import Sequence

import pandas as pd

from pandalus.inputs import limits
from pandalus.inputs.names import quote, says_only, without, words_of
from pandalus.inputs.roles import evidence
from pandalus.inputs.roles.catch import choose_catch
from pandalus.inputs.roles.columns import CATCHES, COMPANIONS, ERRORS, UNKNOWN, Column, having
from pandalus.inputs.table import Table
from pandalus.inputs.units import GRAMS, weight_unit

_BESIDE_AN_INDEX = ("effort", "covariate", "unused", "doubtful", "remark")
_MOST_COMPARED = 10  # the first indices, with which each later one is compared


def assign_roles(columns: Sequence[Column], main: Table, by_fleet: bool, is_listed: bool) -> None:
    """The columns come with the roles of their names or settings. The catch is in `main`.

    `by_fleet`: the indices have a table of their own. `is_listed`: only given indices are used.
    """
    for column in columns:
        _recognise_text_and_counting(column, columns)
    _match_by_name(columns)
    with_catch = [column for column in columns if column.cells.table is main]
    choose_catch(with_catch, by_fleet)
    for column in having(columns, "total"):
        if column.role.is_weak and column not in with_catch:
            column.becomes(UNKNOWN)  # of the indices
    _match_by_values(columns)
    candidates = having(columns, "index", UNKNOWN)
    is_open = [c for c in candidates if not (c.is_empty or by_fleet and c in with_catch)]
    used = [column.seen for column in having(columns, *CATCHES) if column.role.is_used]
    if used and not is_listed and len(is_open) <= limits.MAX_SERIES:
        _test_indices(is_open, pd.concat(used, axis=1).sum(axis=1, min_count=1))
    for column in candidates:
        role, may_be_used = column.role, column in is_open and not is_listed
        role.doubt = role.doubt if may_be_used or "fleet" in role.choices else ""
        role.is_used = role.is_given or (may_be_used and not role.doubt)
        role.is_guess = role.is_used and role.name == UNKNOWN and len(is_open) > 1 and not by_fleet
        role.name = "index"
    _attach(columns)


def _recognise_text_and_counting(column: Column, columns: Sequence[Column]) -> None:
    role, cells = column.role, column.cells
    if role.is_given or column.name in ("catch", "landings") or column.is_empty:
        return
    is_plain_index = role.name == "index" and not without(role.rest, "index", "rate")
    is_series = is_plain_index or (role.name in CATCHES and not role.rest)
    if cells.table.holds_only_words(cells.column) and not is_series:
        column.becomes("remark")
    elif column.numbers_rows:
        # A lone column called "index" is one, even if it runs 1, 2, 3.
        if role.name != "index" or len(having(columns, "index", UNKNOWN)) > 1:
            column.becomes("row number")
    elif role.name in (UNKNOWN, "index") and evidence.are_times(column.seen):
        column.becomes("timing" if (column.seen % 1).any() else "unused")
    elif role.name == UNKNOWN and evidence.counts_rows(column.seen, is_so_named=False):
        stands_first = cells.table.columns[0] == cells.column
        column.becomes("row number" if stands_first or column.seen.min() < 2 else UNKNOWN)


def _test_indices(candidates: Sequence[Column], catch: pd.Series) -> None:
    """Doubts each that has evidence against it. Of two that agree too well, the worse named."""
    stems = {words_of(column.name): column for column in candidates}
    sound: dict[str, pd.DataFrame] = {}
    for column in sorted(candidates, key=lambda c: (c.role.name == UNKNOWN, c.role.is_weak)):
        role, values = column.role, column.seen
        stem, _, last = words_of(column.name).rpartition(" ")
        others = [other.seen for other in candidates if other is not column]
        made = (f"{how} {of}" for of in sound if (how := evidence.derivation(values, sound[of])))
        if role.doubt:
            continue
        if stem in stems and any(says_only(last, beside) for beside in _BESIDE_AN_INDEX):
            role.doubted(f"it may only describe {quote(stems[stem].cells.header)}")
        elif evidence.are_years(values):
            role.doubted("its values are years; a series that goes by them needs its own file")
        elif column.is_percent:
            role.doubted("its values are percentages")
        elif role.name == UNKNOWN and (why := evidence.against(values, catch)):
            role.doubted(why)
        elif why := next(made, ""):
            role.doubted(f"it moves just as {why} does")
        elif 1 < len(others) < _MOST_COMPARED and evidence.add_up(others, values, in_all=True):
            role.doubted("it is the sum of the other indices")
        elif len(sound) < _MOST_COMPARED and candidates[1:]:
            sound[quote(column.cells.header)] = evidence.derivations(values, catch)
    for a, b, c in zip(candidates, candidates[1:], candidates[2:], strict=False):
        for low, high, index in ((b, c, a), (a, c, b), (a, b, c)):
            is_open = low.role.name == high.role.name == UNKNOWN
            if is_open and evidence.frame_evenly(low.seen, high.seen, index.seen):
                for bound in (low, high):
                    bound.role.doubted(f"it looks like a bound of {quote(index.cells.header)}")


def _match_by_name(columns: Sequence[Column]) -> None:
    """survey_cv belongs to survey, or to survey_biomass. lower_bay_survey belongs to nothing."""
    named = {column.name: column for column in columns}
    series = {c: c.stem for c in columns if c.role.name not in COMPANIONS}
    for column in having(columns, *COMPANIONS):
        role, (stem, _, ending) = column.role, column.name.rpartition("_")
        if role.owner or role.is_used:
            continue
        words = set(role.rest.split())
        owners = [named[stem]] if ending in ("se", "timing") and stem in named else []
        more = {c: " ".join(own - words) for c, own in series.items() if words and words <= own}
        owners = owners or [c for c in more if not more[c]]
        owners = owners or [c for c in more if not without(more[c], "index", "rate")]
        # The values have to tell whether biomass_low bounds an index of another name.
        is_open = role.name == "bound" and not without(role.rest, "index", "rate")
        is_sure = role.is_given or not role.is_weak or ending in ("se", "timing")
        if len(owners) == 1:
            role.owner = owners[0].name
        elif words and not is_sure and not is_open:
            column.becomes_series()


def _match_by_values(columns: Sequence[Column]) -> None:
    """Those whose names point to no column, such as a bare 'se' or 'low'."""
    indices = having(columns, "index", UNKNOWN)
    for column in having(columns, *COMPANIONS):
        role = column.role
        if role.owner or role.is_used or column.is_empty:
            continue
        beside = [c for c in indices if c.cells.table is column.cells.table]
        grouped = [c for c in beside if c.cells.group == column.cells.group != ""]
        before = columns[: columns.index(column)]
        follows_catch = having(before[-1:], *CATCHES) and not set(before) & set(beside)
        has_codes = beside[1:] and any(re.fullmatch("[a-z]{2}", index.name) for index in beside)
        if role.name == "bound":
            _match_bound(column, beside + having(columns, *CATCHES))
        elif role.rest == "catch":
            role.owner = "catch"
        elif len(grouped) == 1:
            role.owner = grouped[0].name
        elif column.name == "se" and has_codes and column.seen.median() > 0.7:
            column.becomes(UNKNOWN)  # beside DK or NO it is Sweden, or the south-east
        elif role.rest or len(beside) != 1 or follows_catch:
            lack = f"there is no index {quote(role.rest)} for it to belong to"
            lack = lack if role.rest else "its name does not say what it belongs to"
            example = quote(f"{beside[0].name if beside else 'survey'}_{role.name.split()[-1]}")
            role.doubt = f"{lack}; to say so, rename it as in {example}"
            role.choices = ("fleet" if follows_catch and column.name == "se" else "unused",)
        else:
            role.owner = beside[0].name


def _match_bound(column: Column, series: Sequence[Column]) -> None:
    for other in series:
        gaps_agree = column.seen.notna().equals(other.seen.notna())
        follows = not column.role.rest or gaps_agree and column.seen.corr(other.seen) > 0.7
        if follows and evidence.lies_to_one_side(column.seen, other.seen):
            return
    if column.role.is_weak and column.role.rest:
        column.becomes(UNKNOWN)
    elif column.role.is_weak:
        column.role.doubted("it is named as a bound, but bounds no other column")


def _attach(columns: Sequence[Column]) -> None:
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
            sound.sort(key=lambda c: (not c.role.is_given, not c.is_standard, c.role.name != "se"))
            for column in having(own, *kinds) if sound else ():
                column.role.is_used, column.role.doubt = column is sound[0], ""


def _check(column: Column, owner: Column, columns: Sequence[Column]) -> None:
    role, values, of = column.role, column.seen, quote(owner.cells.header)
    units = [weight_unit(series.unit) or series.unit for series in (column, owner)]
    if role.owner == "catch" and role.name == "se":
        parts = (part.name for part in having(columns, *CATCHES) if part.role.rest)
        if any(name.startswith(column.name[:-2]) for name in parts) or values.max() > 2:
            role.doubted("it may be the catch of a country, or an error", "fleet", *ERRORS[1:])
    elif role.name == "se" and units[0] and (units[0] == units[1] or set(units) <= set(GRAMS)):
        role.name = "se" if role.is_given and not role.is_used else "natural se"
    elif column.is_standard:
        return
    elif role.name == "se" and (why := evidence.natural_scale(values, owner.seen)):
        choices = evidence.error_choices(values, owner.seen)
        role.doubted(f"these may not be errors of the logarithm of {of}, since {why}", *choices)
    elif role.name == "bound" and not evidence.lies_to_one_side(values, owner.seen):
        role.doubted(f"it is named as a bound of {of}, but lies on both sides of it")
    elif role.name == "timing" and not (values.max() <= 1 or evidence.are_times(values)):
        column.becomes("unused")  # dates, or a duration
