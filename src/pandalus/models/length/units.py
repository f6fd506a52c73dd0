"""Units of weight. Individuals are weighed in grams, and results are in the unit of the catch."""

from pandalus.errors import InputError

_SPELLINGS = {
    1e3: "kg",
    1e6: "t|tonnes|tonne|tons|ton|tonn",
    1e9: "kt|kilotonnes|ktonnes|1000 t|1000t|'000 t|000 t|1000 tonnes",
}
GRAMS = {word: grams for grams, words in _SPELLINGS.items() for word in words.split("|")}


def grams_in(unit: str | None) -> float:
    """The paper's tonnes where no unit is stated."""
    if (grams := GRAMS.get((unit or "t").strip().lower())) is None:
        raise InputError(
            f"key 'data.unit': the length model weighs its catch, and {unit!r} is not a weight "
            'that it knows. Set unit = "t", "kt" or "kg" under [data].'
        )
    return grams
