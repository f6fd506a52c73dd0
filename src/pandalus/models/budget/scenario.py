"""The projection of the adult length distribution. It has no catch term, so it is not advice."""

import numpy as np

from pandalus.arrays import Array
from pandalus.models.budget.adults import tilt
from pandalus.models.budget.settings import Scenario


def step(shape: Array, recruitment: float, mortality_change: float, years_as_adult: Array) -> Array:
    """Next year's numbers at length: mortality sets their slope, and recruitment their level."""
    return recruitment * tilt(shape / shape[..., :1], mortality_change, years_as_adult)


def project(numbers: Array, scenario: Scenario, years_as_adult: Array) -> Array:
    """From (..., length) to (..., year, length), which begins with the numbers given."""
    assert scenario.recruitment is not None, "reading the data fills it in"
    recruitment, change = np.broadcast_arrays(scenario.recruitment, scenario.mortality_change)
    # Each year is reached from the first, so that a year without recruits does not lose the shape.
    ahead = [
        step(numbers, recruits, total, years_as_adult)
        for recruits, total in zip(recruitment, np.cumsum(change), strict=True)
    ]
    return np.stack([numbers, *ahead], axis=-2)
