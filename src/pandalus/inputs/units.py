"""Units of weight and of number, as people spell them."""

from typing import NoReturn, Protocol

INDIVIDUALS = {"individuals": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
GRAMS = {"kg": 1e3, "t": 1e6, "kt": 1e9}
UNIT_HEADERS = ("unit", "units", "enhet", "enhed", "eining", "unité", "unite")
_SPELLINGS = {
    "kg": "kg",
    "t": "t|tonnes|tonne|tons|ton|tonn|tonnum|metric tons|metric tonnes",
    "kt": "kt|kilotonnes|ktonnes|1000 t|1000t|1000.t|'000 t|000 t|1000 tonnes|1000 tons|1000 tonn|"
    "1000 ton|'000 tonnes|000 tonnes|'000t|000t|thousand t|thousand tonnes|thousand tons|"
    "tusen tonn|tusind ton|þús. tonn|thus tonn|milliers de tonnes",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split("|")}


def weight_unit(text: str | None) -> str:
    """A key of GRAMS, or "" for anything that is not a known weight."""
    return _UNITS.get((text or "").strip().lower(), "")


def weight_at_end(words: str) -> str:
    """The unit that ends a name such as 'catch 1000 t', or ""."""
    parts = words.split()
    endings = (" ".join(parts[start:]) for start in range(1, len(parts)))
    return next(filter(None, map(weight_unit, endings)), "")


def count_unit(text: str) -> str:
    """The key of INDIVIDUALS that a header such as 'numbers_millions' names, or ""."""
    return next((unit for unit in INDIVIDUALS if unit.removesuffix("s") in text.lower()), "")


class _Table(Protocol):
    def fail(self, message: str) -> NoReturn: ...


def refuse_other_count(table: _Table, header: str, setting: str) -> None:
    headed, stated = count_unit(header), count_unit(setting)
    if headed and stated and headed != stated:
        table.fail(
            f'the numbers are in {headed} by their header, but unit = "{setting}" under [data]. '
            "Correct one of them."
        )
