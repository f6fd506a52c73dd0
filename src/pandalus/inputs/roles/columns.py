"""The columns of the yearly tables, each with the role that its name gives it in roles.toml."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pandalus.inputs import names
from pandalus.inputs.names import column_name, has, says_only, split_header, without, words_of
from pandalus.inputs.roles import evidence
from pandalus.inputs.units import weight_at_end
from pandalus.inputs.yearly import YearlyColumn

ROLE_NAMES = (
    "year", "catch", "total", "landings", "discards", "fleet", "index", "se", "natural se", "cv",
    "timing", "bound", "effort", "quota", "covariate", "remark", "row number", "unused",
)  # fmt: skip
CATCHES = ("catch", "total", "landings", "discards", "fleet")
ERRORS = ("se", "natural se", "cv")
COMPANIONS = (*ERRORS, "timing", "bound")  # each belongs to an index or to the catch
UNKNOWN = "unknown"  # until its values have been looked at

_NO_SERIES = ("remark", "quota", "effort", "covariate", "unused")
_PERCENT = {"percent", "pct", "prosent", "procent"}
_PER_EFFORT = re.compile(rf"\b(?:per|pr|par)\b.*{names.pattern('rate', 'per').pattern}")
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
    choices: tuple[str, ...] = ()  # the roles that may then be right, the likeliest first
    is_part: bool = False  # the layout shows it to be a part of the catch
    is_guess: bool = False  # an index only because nothing says otherwise

    def doubted(self, doubt: str, *choices: str) -> None:
        if not self.is_given:
            self.doubt, self.choices = doubt, choices


def role_by_name(header: str) -> Role:
    """A unit in brackets counts only where the name leaves it open, as in 'trawl (hours)'."""
    (name, unit), words = split_header(header), words_of(header)
    role = _by_words(words_of(header[: len(name)] if unit else header))
    by_unit = _by_words(words_of(unit or ""))
    if role.name in ("se", "index", UNKNOWN) and by_unit.name == "cv":
        return Role("cv", role.rest)
    if role.name not in (*CATCHES, "index", UNKNOWN):
        return role
    is_ratio = unit == "%" or (by_unit.name == "index" and not by_unit.is_weak)
    if by_unit.name == "unused" and not by_unit.is_weak:
        return by_unit
    if role.name == UNKNOWN and by_unit.name in ("effort", "covariate", "quota", "index", *CATCHES):
        role = Role(by_unit.name, role.rest)
    elif role.name in CATCHES and is_ratio and column_name(header) != "catch":
        return Role(by_unit.name, by_unit.rest)
    if role.name in (*CATCHES, "index", UNKNOWN) and has(words, "derived"):
        doubt = "it is named as a percentage, a logarithm or a smoothing"
        return Role(UNKNOWN, words, doubt=doubt, choices=("unused", "cv", "index"))
    lacks, holds = has(words, "discards", "without"), has(words, "discards", "with")
    before, *after = names.pattern("discards", "words").split(words)
    if after and (has(before, "catch") or has(before, "landings")) and role.name in CATCHES:
        is_stated = lacks or holds or by_unit.name == "discards"
        return Role("landings" if lacks else "total" if holds else "catch") if is_stated else role
    if role.name == "discards" and holds and not lacks:
        role.doubted("they may be in the landings already", "unused", "discards")
    return role


def _by_words(words: str) -> Role:
    names_rate = has(words, "rate")
    words = names.pattern("rate", "words").sub("cpue", _PER_EFFORT.sub("cpue", words))
    for name in _NO_SERIES:
        # "cpue hours" is a rate, and "hours per day" is not.
        if has(words, name) and not (names_rate and name == "effort"):
            return Role(name)
    if "cpue" in words and has(words.partition("cpue")[0], "effort"):
        return Role(UNKNOWN, words, doubt="it may be a catch rate, or the effort behind one")
    for kind in ("words", "weak"):
        for name in _MARKERS:
            if has(words, name, kind):
                rest = names.without_filler(without(words, name, *_MARKERS))
                rest = re.sub(r"\b(?:80|90|95)\b", "", rest).strip() if name == "bound" else rest
                return Role(name, rest, is_weak=kind == "weak")
    return _role_of_series(words)


def _role_of_series(words: str) -> Role:
    """For a name that has no word of an error, a bound or a timing, or has it in another sense."""
    is_rate = has(words, "rate") or bool(_PER_EFFORT.search(words))
    for name in _NO_SERIES:
        if says_only(words, name):
            return Role(name, is_weak=True)
    if not is_rate and (has(words, "doubtful") or says_only(words, "doubtful")):
        return Role(UNKNOWN, words, doubt="its name does not show it to be an index of biomass")
    if is_rate or has(words, "index"):
        return Role("index", words)
    kinds = [name for name in ("discards", "landings", "catch") if has(words, name)]
    if kinds and "percent" in words.split():
        return Role("unused")
    if kinds:
        rest = without(
            names.without_filler(words), *kinds, "total", "index"
        )  # a country's name, say
        is_total = has(words, "total", "weak") if kinds == ["catch"] else "landings" in kinds[1:]
        return Role("total" if is_total else kinds[0], rest)
    if says_only(words, "total"):
        return Role("total", is_weak=True)
    return Role("index", words, True) if has(words, "index", "weak") else Role(UNKNOWN, words)


@dataclass(eq=False)
class Column:
    name: str
    cells: YearlyColumn
    role: Role = field(init=False)

    def __post_init__(self) -> None:
        self.role = role = role_by_name(self.spelling)
        group = role_by_name(self.cells.group).name if self.cells.group else UNKNOWN
        is_open = role.name == UNKNOWN or role.is_weak
        is_sweden = role.name == "se" and is_open and group in CATCHES and self.seen.max() > 2
        if group in CATCHES and (role.name == UNKNOWN or is_sweden):
            self.role = Role("fleet" if group in ("catch", "total") else group, self.name)
        elif group in CATCHES and role.name == "total" and is_open:
            self.role = Role(group)
        elif group in CATCHES and is_open and role.name not in ("index", "se"):
            role.doubted("it stands under the header of the catch", "fleet")
        elif is_open and (group in _NO_SERIES or group == "index" and role.name == UNKNOWN):
            self.role = Role(group, role.rest, is_weak=True, doubt=role.doubt * (group == "index"))
        elif role.name == "se" and self.is_percent:
            role.name = "cv"
        self.role.is_part = group in CATCHES

    @property
    def spelling(self) -> str:
        """Its header, whose capitals and unit say more than its name; unless it was renamed."""
        return self.cells.header if column_name(self.cells.header) == self.name else self.name

    @property
    def stem(self) -> set[str]:
        return set(names.without_filler(words_of(re.split(r"[(\[]", self.spelling)[0])).split())

    @cached_property
    def seen(self) -> pd.Series:
        return self.cells.glance()

    @property
    def is_percent(self) -> bool:
        cells = np.array(self.cells.table.texts(self.cells.column))[self.cells.rows]
        words = words_of(f"{self.cells.header} {self.cells.unit}").split()
        return bool(_PERCENT.intersection(words) or np.char.endswith(cells, "%").any())

    @property
    def unit(self) -> str | None:
        """From its header, in brackets or at the end, or from the header that spans it."""
        own = self.cells.unit or weight_at_end(words_of(split_header(self.cells.header)[0]))
        return own or (split_header(self.cells.group)[1] if self.role.is_part else None)

    @property
    def is_standard(self) -> bool:
        """X_se and X_timing mean what the manual says, whatever their values."""
        kind = self.role.name
        return kind in ("se", "timing") and self.name == f"{self.role.owner}_{kind}"

    @property
    def numbers_rows(self) -> bool:
        """Whether it is named as X, X.1, ...1 or Nr. are, and counts."""
        other_words = re.sub(r"[\d ]", "", without(words_of(self.spelling), "row number"))
        return not other_words and evidence.counts_rows(self.seen, is_so_named=True)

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

    def becomes_series(self) -> None:
        self.role = _role_of_series(words_of(self.spelling))


def having(columns: Iterable[Column], *roles: str) -> list[Column]:
    return [column for column in columns if column.role.name in roles]


def values_of(columns: Iterable[Column]) -> list[pd.Series]:
    return [column.seen for column in columns]
