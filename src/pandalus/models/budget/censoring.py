"""Lognormal observations of which the smallest are known only to lie in an interval."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from pandalus.arrays import Array, BoolArray, IntArray
from pandalus.models.budget.survey import Counts
from pandalus.models.error_families import Lognormal
from pandalus.models.observations import Series


def stan_observations(part: str, counts: Counts, guess: Array) -> dict[str, Any]:
    """The Stan data for flat counts, whose logarithms travel less their `guess`."""
    cells = np.flatnonzero(counts.censored)
    return {
        f"log_{part}": np.log(counts.positive) - guess,
        f"n_{part}_censored": len(cells),
        f"{part}_cell": cells + 1,
        f"{part}_top": (np.log(counts.upper) - guess)[cells],
        f"{part}_floor": (counts.lower / counts.upper)[cells],
    }


def starting_shares(counts: Counts, rng: np.random.Generator) -> Array:
    floor = (counts.lower / counts.upper)[counts.censored]
    return floor + (1 - floor) * rng.uniform(0.3, 0.7, len(floor))


def censored_series(
    name: str, years: IntArray, counts: Counts, median: Array, sdlog: Array, is_index: bool
) -> Series:
    """A censored number has its interval's probability, and a zero is shown at its middle."""
    series = Series.of(name, years, counts.positive, median, Lognormal(), sdlog, is_index)
    censored: BoolArray = counts.censored
    with np.errstate(divide="ignore"):
        low, high = (np.log(limit / median) / sdlog for limit in (counts.lower, counts.upper))
        # In the upper tail the mirrored interval keeps its precision.
        near, far = special.log_ndtr(np.where(low > 0, [-low, -high], [high, low]))
        log_probability = near + np.log1p(-np.exp(far - near))
    return replace(
        series,
        log_likelihood=np.where(censored, log_probability, series.log_likelihood),
        below=np.where(censored, (special.ndtr(low) + special.ndtr(high)) / 2, series.below),
    )
