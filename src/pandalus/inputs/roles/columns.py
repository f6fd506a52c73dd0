"""The columns of the yearly tables, each with the role that its name gives it in roles.toml."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Literal, get_args

import pandas as pd

from pandalus.inputs.names import (
    column_name,
    has,
    pattern,
    says_only,
    split_header,
    without,
    without_filler,
    words_of,
)
from pandalus.inputs.yearly import YearlyColumn

RoleName = Literal[
    "year", "catch", "total", "landings", "discards", "fleet", "index", "se", "natural se", "cv",
    "timing", "bound", "effort", "quota", "covariate", "remark", "row number", "unused",
]  # fmt: skip
ROLE_NAMES: tuple[str, ...] = get_args(RoleName)
CATCHES = ("catch", "total", "landings", "discards", "fleet")
ERRORS = ("se", "natural se", "cv")
COMPANIONS = (*ERRORS, "timing", "bound")  # each belongs to an index or to the catch
UNKNOWN = "unknown"  # until its values have been looked at

_NO_SERIES = ("remark", "quota", "effort", "covariate", "unused")
_MARKERS = ("cv", "se", "bound", "timing")


@dataclass
class Role:
    name: str
    rest: str = ""  # the other words of the column's name: "north" in "catch north"
    is_weak: bool = False  # the word may mean something else, as "se" may be Sweden
    is_given: bool = False  # by a setting, so it is never in doubt
    owner: str | None = None  # of a companion: its index, or "catch"
    is_used: bool = False
    doubt: str = ""  # why it cannot be used without a setting
    instead: str = "index"  # the other role to offer then

    def doubted(self, doubt: str, instead: str = "index") -> None:
        if not self.is_given:
            self.doubt, self.instead = doubt, instead


def role_by_name(header: str) -> Role:
    """A unit in brackets counts only where the name leaves it open, as in 'trawl (hours)'."""
    name, unit = split_header(header)
    role = _by_words(words_of(header[: len(name)] if unit else header))
    by_unit = _by_words(words_of(unit or ""))
    if role.name == UNKNOWN and by_unit.name in ("effort", "covariate", "quota", "index", *CATCHES):
        return Role(by_unit.name, role.rest)
    if by_unit.name == "cv" and role.name in ("se", "index", UNKNOWN):
        return Role("cv", role.rest)
    is_ratio = unit == "%" or (by_unit.name == "index" and not by_unit.is_weak)
    if role.name in CATCHES and is_ratio and column_name(header) != "catch":
        return Role(by_unit.name, by_unit.rest)
    return role


@cache
def _per_effort() -> re.Pattern[str]:
    return re.compile(rf"\b(?:per|pr|par)\b.*{pattern('rate', 'per').pattern}")


def _by_words(words: str) -> Role:
    names_rate = has(words, "rate")
    words = pattern("rate", "words").sub("cpue", _per_effort().sub("cpue", words))
    for name in _NO_SERIES:
        # "cpue hours" is a rate, and "hours per day" is not.
        if has(words, name) and not (names_rate and name == "effort"):
            return Role(name)
    if "cpue" in words and has(words.partition("cpue")[0], "effort"):
        return Role(UNKNOWN, words, doubt="it may be a catch rate, or the effort behind one")
    for kind in ("words", "weak"):
        for name in _MARKERS:
            if has(words, name, kind):
                rest = without_filler(without(words, name, *_MARKERS))
                rest = re.sub(r"\b(?:80|90|95)\b", "", rest).strip() if name == "bound" else rest
                return Role(name, rest, is_weak=kind == "weak")
    return role_of_series(words)


def role_of_series(words: str) -> Role:
    """For a name that has no word of an error, a bound or a timing, or has it in another sense."""
    is_rate = has(words, "rate") or bool(_per_effort().search(words))
    for name in _NO_SERIES:
        if says_only(words, name):
            return Role(name, is_weak=True)
    if not is_rate and (has(words, "doubtful") or says_only(words, "doubtful")):
        return Role(UNKNOWN, words, doubt="its name does not show it to be an index of biomass")
    if is_rate or has(words, "index"):
        return Role("index", words)
    kinds = [name for name in ("discards", "landings", "catch") if has(words, name)]
    is_total = has(words, "total", "weak")
    if kinds and "percent" in words.split():
        return Role("unused")
    if kinds:
        rest = without(without_filler(words), *kinds, "total", "index")  # a country's name, say
        if kinds[:2] == ["discards", "landings"] or (kinds == ["catch"] and is_total):
            return Role("total", rest)
        return Role(kinds[0], rest)
    if says_only(words, "total"):
        return Role("total", is_weak=True)
    return Role("index", words, True) if has(words, "index", "weak") else Role(UNKNOWN, words)


def may_number_rows(header: str) -> bool:
    """Such as X, X.1, ...1 or Nr."""
    return not re.sub(r"[\d ]", "", without(words_of(header), "row number"))


@dataclass(eq=False)
class Column:
    name: str
    cells: YearlyColumn
    role: Role = field(init=False)

    def __post_init__(self) -> None:
        self.role = role_by_name(self.spelling)

    @property
    def spelling(self) -> str:
        """Its header, whose capitals and unit say more than its name; unless it was renamed."""
        return self.cells.header if column_name(self.cells.header) == self.name else self.name

    @cached_property
    def seen(self) -> pd.Series:
        return self.cells.glance()

    @property
    def is_empty(self) -> bool:
        return not self.cells.table.filled(self.cells.column)[self.cells.rows].any()

    def give(self, role: str, is_used: bool = False, owner: str | None = None) -> None:
        """A role from the settings. An error still belongs to the index that its name points to."""
        rest = self.role.rest if role in COMPANIONS and self.role.name in COMPANIONS else ""
        self.role = Role(role, rest, is_given=True, owner=owner, is_used=is_used)

    def becomes(self, role: str) -> None:
        if not self.role.is_given:
            self.role = Role(role, self.role.rest)


def having(columns: Iterable[Column], *roles: str) -> list[Column]:
    return [column for column in columns if column.role.name in roles]


def values_of(columns: Iterable[Column]) -> list[pd.Series]:
    return [column.seen for column in columns]
