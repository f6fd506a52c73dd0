"""Units of weight. Individuals are weighed in grams, and results are in the unit of the catch."""

from pandalus.errors import InputError
from pandalus.inputs.units import GRAMS, weight_unit


def grams_in(unit: str | None) -> float:
    """The paper's tonnes where no unit is stated."""
    if (grams := GRAMS.get(weight_unit(unit or "t"))) is None:
        raise InputError(
            f"key 'data.unit': the length model weighs its catch, and {unit!r} is not a weight "
            'that it knows. Set unit = "t", "kt" or "kg" under [data].'
        )
    return grams
