"""Growth, selectivity and mortality: the numpy forms of the files in stan/. All broadcast."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BeforeValidator
from scipy import special

from pandalus.arrays import Array
from pandalus.inputs.settings import Number, Positive

Values = Array | float


def von_bertalanffy_step(length: Values, linf: Values, k: Values) -> Array:
    """The mean length one step later. `k` is the growth rate times the step."""
    return linf + (length - linf) * np.exp(-k)


def logistic_curve(length: Values, l50: Values, slope: Values) -> Array:
    return special.expit(slope * (length - l50))


def logistic_slope(width: Values) -> Array:
    """The slope of a logistic curve that rises from 25% to 75% over `width`."""
    return 2 * np.log(3) / width


def _check_pairs(points: object) -> object:
    rows = points if isinstance(points, list | tuple) else ()
    if not rows or not all(isinstance(row, list | tuple) and len(row) == 2 for row in rows):
        raise ValueError("Give pairs of a length in mm and its M, as in [[7, 1.7], [26, 0.6]].")
    return points


def _check_order(points: Sequence[Sequence[float]]) -> Sequence[Sequence[float]]:
    if any(first[0] >= second[0] for first, second in pairwise(points)):
        raise ValueError("The lengths must rise from pair to pair. Put them in order.")
    if any(m > 5 for _, m in points):
        raise ValueError("An M above 5 leaves no shrimp. Give the length first, and then M.")
    return points


MortalityAtLength = Annotated[
    tuple[tuple[Number, Positive], ...], BeforeValidator(_check_pairs), AfterValidator(_check_order)
]


def mortality_at(points: MortalityAtLength, lengths: Array) -> Array:
    """The points are joined by straight lines, and M is level beyond the first and the last."""
    at, m = np.transpose(points)
    return np.interp(lengths, at, m)


def baranov_catch(f: Values, m: Values) -> Array:
    """The share that is caught. With the two swapped, the share that dies naturally."""
    z = f + m
    return f / z * -np.expm1(-z)


def sdlog_from_cv(cv: Values) -> Array:
    return np.sqrt(np.log1p(np.square(cv)))


def solve_fishing(catch_at: Callable[[Array], Array], catch: Array, highest: Values) -> Array:
    """The fishing mortality at which each draw gives its catch, or `highest` if that gives less.

    `catch_at` takes one mortality for each draw. It must be zero at zero, and rise from there.
    """
    high = np.broadcast_to(highest, catch.shape).astype(float)
    most = catch_at(high)
    wanted = np.minimum(catch, most)
    low, low_gap, high_gap = np.zeros_like(high), -wanted, most - wanted
    # False position, as improved by Anderson and Björck. `high` is the latest trial, and the root
    # stays between it and `low`.
    with np.errstate(invalid="ignore", divide="ignore"):
        for _ in range(100):
            unsolved = np.abs(high_gap) > 1e-10 * wanted
            if not unsolved.any():
                break
            trial = np.where(unsolved, low + (high - low) * low_gap / (low_gap - high_gap), high)
            gap = catch_at(trial) - wanted
            crossed = gap * high_gap < 0
            damping = 1 - gap / high_gap
            low = np.where(crossed, high, low)
            low_gap = np.where(crossed, high_gap, low_gap * np.where(damping > 0.1, damping, 0.5))
            high, high_gap = trial, gap
    return np.where(catch > 0, high, 0.0)
