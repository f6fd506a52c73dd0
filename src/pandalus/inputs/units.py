"""Units of weight, as people spell them."""

GRAMS = {"kg": 1e3, "t": 1e6, "kt": 1e9}
_SPELLINGS = {
    "kg": "kg",
    "t": "t|tonnes|tonne|tons|ton|tonn",
    "kt": "kt|kilotonnes|ktonnes|1000 t|1000t|1000.t|'000 t|000 t|1000 tonnes",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split("|")}


def weight_unit(text: str | None) -> str:
    """A key of GRAMS, or "" for anything that is not a known weight."""
    return _UNITS.get((text or "").strip().lower(), "")
