"""Units of weight, as people spell them."""

_SPELLINGS = {
    1e3: "kg",
    1e6: "t|tonnes|tonne|tons|ton|tonn",
    1e9: "kt|kilotonnes|ktonnes|1000 t|1000t|1000.t|'000 t|000 t|1000 tonnes",
}
_GRAMS = {word: grams for grams, words in _SPELLINGS.items() for word in words.split("|")}


def grams_per(unit: str | None) -> float | None:
    """None for anything that is not a known weight."""
    return _GRAMS.get((unit or "").strip().lower())
