"""Which columns make up the catch: one total, or landings, discards and fleets to be added."""

import re
from collections.abc import Sequence
from itertools import groupby, takewhile

from pandalus.inputs.cells.layout import TOTAL
from pandalus.inputs.names import has, quote, without, words_of
from pandalus.inputs.roles import evidence
from pandalus.inputs.roles.columns import CATCHES, UNKNOWN, Column, having, values_of
from pandalus.progress import notices

_MOST_PARTS = 30


def choose_catch(columns: Sequence[Column], by_fleet: bool) -> None:
    """Marks them as used. `by_fleet` is for a table of catches alone, such as JABBA's."""
    columns = [c for c in columns if not c.is_empty or c.role.is_given or c.name == "catch"]
    for whole in _wholes(columns, "catch", "total", "landings", "discards"):
        _find_parts(columns, whole)
    if by_fleet:
        _find_fleets(columns)
    _doubt_totals_unlike_landings(columns)
    if whole_catch := (chosen := _whole(columns, "catch", "total")):
        _check_total(chosen[0], columns)
    elif chosen := _whole(columns, "landings"):
        for other in () if by_fleet else having(columns, "catch", "total"):
            other.role.doubted("it may be the whole catch, or a part of the landings", "catch")
    elif chosen := _parts(having(columns, "catch", "total", "landings", "fleet"), by_fleet):
        for catch in () if by_fleet else having(chosen, "catch", "total"):
            _doubt_discards(having(columns, "discards"), catch)
    if chosen and not whole_catch:
        chosen += _whole(columns, "discards") or _parts(having(columns, "discards"), by_fleet)
    for column in chosen:
        column.role.is_used = True
    if not by_fleet and having(columns, "index", UNKNOWN)[1:]:
        _doubt_neighbours(columns, chosen)


def _doubt_neighbours(columns: Sequence[Column], chosen: Sequence[Column]) -> None:
    """A name that says nothing may be a country's, if it stands between catches or by a part."""
    for is_near, run in groupby(columns, lambda c: c.role.name in (UNKNOWN, *CATCHES, "se")):
        beside = list(run) if is_near else []
        places = [place for place, column in enumerate(beside) if column.role.name in CATCHES]
        if not any(_names_a_part(column) for column in beside if column in chosen):
            beside = beside[min(places, default=0) : max(places, default=0)]
        for column in having(beside, UNKNOWN):
            column.role.doubted("it stands among the columns of the catch", "fleet", "index")


def _names_a_part(catch: Column) -> bool:
    """As do 'Landings Denmark' and 'Landings (Denmark)'."""
    unit = re.sub(r"\d", "", words_of(catch.cells.unit or ""))
    return bool(catch.role.rest or without(unit, "filler") and not has(unit, "discards"))


def _wholes(columns: Sequence[Column], *roles: str) -> list[Column]:
    return [column for column in having(columns, *roles) if not column.role.rest]


def _find_parts(columns: Sequence[Column], whole: Column) -> None:
    """Columns of any name, such as countries, that stand beside a total and add up to it."""
    place = columns.index(whole)
    for side in (columns[:place][::-1], columns[place + 1 :]):
        beside = list(takewhile(_may_be_a_part, side[:_MOST_PARTS]))
        runs = (beside[:count] for count in range(2, len(beside) + 1))
        if parts := next((r for r in runs if evidence.add_up(values_of(r), whole.seen)), None):
            for part in parts:
                if part.role.name not in ("landings", "discards"):
                    part.becomes("unused" if whole.role.name == "discards" else "fleet")
            whole.role.is_weak = False
            return
        if len(having(beside, UNKNOWN)) > 1 and whole.seen.nunique() > 5:
            low, high = evidence.share_of(values_of(beside), whole.seen)
            for part in having(beside, UNKNOWN) if low > 0.7 and high < 1.05 else ():
                part.role.doubted(f"it looks like a part of {quote(whole.cells.header)}")


def _may_be_a_part(column: Column) -> bool:
    role = column.role
    if role.name in CATCHES:
        return bool(role.rest)
    return role.name == UNKNOWN or (role.is_weak and role.name != "index")


def _find_fleets(columns: Sequence[Column]) -> None:
    """Here a name that says nothing else is a fleet's, and SE is Sweden."""
    if any(not whole.role.is_weak for whole in _wholes(columns, "catch", "total", "landings")):
        if spare := having(columns, UNKNOWN):
            notices.warning(
                f"{spare[0].cells.table.name} has a column for the whole catch. Not added to it, "
                f"and indices only if listed: {', '.join(column.name for column in spare)}."
            )
        return
    for column in columns:
        role = column.role
        if role.is_given or role.owner or role.name in CATCHES:
            continue
        if role.name == "index" and not has(role.rest, "rate"):
            column.becomes("fleet")
            if len(columns) > 1:
                column.role.doubted("it may be an index, or a fleet's catch", "fleet", "index")
        elif role.name == "se" and role.rest == "catch":
            if column.seen.max() > 1 or having(columns, "catch"):
                column.becomes("fleet")
                column.role.doubted("it may be the catch of a country, or an error", "fleet")
        elif role.name == UNKNOWN or (role.is_weak and role.name in ("se", "bound")):
            column.becomes("fleet")


def _doubt_totals_unlike_landings(columns: Sequence[Column]) -> None:
    """Beside landings, a bare 'total' may as well be that of a survey."""
    landings, discards = (values_of(_wholes(columns, role)) for role in ("landings", "discards"))
    for total in _wholes(columns, "catch", "total") if landings else ():
        if total.role.is_given or evidence.add_up([*landings, *discards], total.seen):
            continue
        low, high = evidence.share_of(landings[:1], total.seen)
        if total.role.is_weak or high > 1.02 or low < 0.3:
            if total.name != "catch":
                total.becomes("unused")
            total.role.doubted("it does not agree with the landings", "unused", "catch")


def _whole(columns: Sequence[Column], *roles: str) -> list[Column]:
    """The best claim to be all of the catch, landings or discards; or those given as such."""
    wholes = _wholes(columns, *roles)
    given = [column for column in wholes if column.role.is_given]
    if len(given) > 1 and "catch" in roles:
        given[0].cells.table.fail(
            f"{quote(given[0].cells.header)} and {quote(given[1].cells.header)} have the same "
            'role. Keep one, or give both the role "fleet" to add them up.'
        )
    if given or not wholes:
        return given
    best, *others = sorted(wholes, key=lambda c: (c.name != roles[0], c.role.is_weak))
    discards = values_of(having(columns, "discards")) if "catch" in roles else []
    for other in others:
        if discards and evidence.add_up([best.seen, *discards], other.seen):
            best.becomes("landings")
            return [other]
        other.becomes("unused")
        low, high = evidence.share_of([best.seen], other.seen)
        if not any(0.98 < low * unit <= high * unit < 1.02 for unit in (1e-3, 1, 1e3)):
            other.role.doubted(f"it differs from {quote(best.cells.header)}", "unused", roles[0])
    return [best]


def _check_total(total: Column, columns: Sequence[Column]) -> None:
    landings = _wholes(columns, "landings")
    landed = landings or having(columns, "landings", "fleet")
    discards = _wholes(columns, "discards") or having(columns, "discards")
    for column in landings:
        known = column.seen.index[column.seen > 0]
        if total.seen.reindex(known[known < known.max()]).isna().any():
            total.role.doubted("it is empty in years that have landings", "unused", "total")
    if landed and evidence.add_up(values_of([*landed, *discards]), total.seen):
        return
    if total.role.is_weak and (landed or discards):
        total.role.doubted("it is not the sum of the other catches", "total")
    elif landings and discards:
        notices.warning(
            f"{total.cells.table.name}: {quote(total.cells.header)} is taken as the catch, but it "
            "is not the sum of the landings and the discards. Check the three."
        )
    elif not landings:
        _doubt_discards(discards, total)


def _doubt_discards(discards: Sequence[Column], catch: Column) -> None:
    is_settled = catch.role.is_given or has(words_of(catch.cells.header), "discards", "with")
    for column in () if is_settled else discards:
        column.role.doubted(
            f"{quote(catch.cells.header)} may include these discards or not; if it does not, give "
            'that column the role "landings"',
            "unused",
        )


def _parts(parts: list[Column], by_fleet: bool) -> list[Column]:
    """Fleets are added up. Among indices, catch_a and catch_b may as well be two estimates."""
    for part in parts if len(parts) > 1 else ():
        others = [other for other in parts if other is not part]
        is_sum = len(others) > 1 and evidence.add_up(values_of(others), part.seen)
        low, high = evidence.share_of(values_of(others), part.seen)
        is_twin = (0.85 < low < high < 1.2 and not others[1:]) or has(part.role.rest, "official")
        has_two_kinds = bool(having(parts, "landings") and having(parts, "catch", "total", "fleet"))
        is_sure = part.role.is_part and not is_twin and not has_two_kinds
        if is_sum or TOTAL.match(part.role.rest):
            part.role.doubted("it looks like the total of the other fleets", "total", "fleet")
        elif not (by_fleet or is_sure or part.cells.group == "catch"):
            added = "discards" if part.role.name == "discards" else "fleet"
            part.role.doubted("it may be a part of the catch, or another estimate", added)
    return parts
