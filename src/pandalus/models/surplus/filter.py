"""An extended Kalman filter on x = log B/Bmsy, for many draws of the parameters at once.

Where productivity is a random walk, its logarithm u is a second state. Arrays broadcast, with the
draw as their last axis, and keep their precision.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pandalus.arrays import Array
from pandalus.models.surplus.population import P_FLOOR, Population

# Equation 3 has no useful tangent where the removals empty the stock. A catch that was taken shows
# that the stock was there, so the filter expects at least this share of it to be left.
_LEAST_LEFT = 0.1
_MAX_VARIANCE = 1.0  # of x: over a wider distribution, a tangent says nothing


class Walk(NamedTuple):
    """The estimate of u, the logarithm of a productivity that is a random walk."""

    mean: Array
    variance: Array
    covariance: Array  # with x

    def updated(self, with_walk: Array, with_x: Array, error: Array, variance: Array) -> "Walk":
        """Given an observation's covariances with u and x, its error and the variance of that."""
        gain = with_walk / variance
        return Walk(
            self.mean + gain * error,
            self.variance - gain * with_walk,
            self.covariance - gain * with_x,
        )


class StateEstimate(NamedTuple):
    """The estimate of x at the start of a year."""

    mean: Array
    variance: Array
    walk: Walk | None = None


class Innovation(NamedTuple):
    """An observation less its prediction, on the log scale, and the variance of that."""

    error: Array
    variance: Array


@dataclass(frozen=True)
class Observation:
    """An index as a measure of x (equations 7 and 8), or the predator's consumption."""

    name: str
    value: Array  # the log of the index over q Bmsy, or of the consumption over Bmsy
    variance: Array
    timing: float = 0.0
    is_consumption: bool = False


@dataclass(frozen=True)
class Year:
    """The terms of equations 3 and 4 in one year. Amounts are over Bmsy."""

    Fmsy: Array
    m: Array
    catch: Array
    process_variance: Array
    known_error: Array | None = None  # the process error, as far as it is known
    catch_variance: Array | None = None  # of the log of `catch`
    max_consumption: Array | None = None  # the most that the predator can eat
    P50: Array | None = None
    # With a random walk, `Fmsy` is that at u = 0.
    walk_variance: Array | float = 0.0  # of the yearly change in u
    highest_Fmsy: Array | float = np.inf

    @classmethod
    def of(cls, population: Population, Fmsy: Array, catch: Array, predator: float) -> Self:
        """From the catch and the predator in their own units."""
        p = population
        max_consumption = None if p.Vmax is None else predator * p.Vmax / p.Bmsy
        return cls(
            Fmsy,
            p.m,
            catch / p.Bmsy,
            p.sigma_process**2,
            max_consumption=max_consumption,
            P50=p.P50,
        )


def filter_year(
    estimate: StateEstimate, year: Year, observations: Sequence[Observation]
) -> tuple[StateEstimate, dict[str, Innovation]]:
    """The estimate a year later. Each observation is predicted from all that came before it."""
    start, start_variance, walk = estimate
    innovations = {}
    for observation in (observation for observation in observations if observation.timing == 0):
        predicted, slope = _log_eaten(start, year) if observation.is_consumption else (start, 1.0)
        error, variance = (
            observation.value - predicted,
            slope**2 * start_variance + observation.variance,
        )
        share = start_variance / variance
        innovations[observation.name] = Innovation(error, variance)
        if walk:
            walk = walk.updated(slope * walk.covariance, slope * start_variance, error, variance)
        start, start_variance = start + slope * share * error, share * observation.variance

    end, tangent, walk_tangent, added_variance = _transition(start, year, walk)
    covariance = tangent * start_variance
    if walk:
        walk_and_start = walk.covariance
        walk = walk._replace(covariance=tangent * walk_and_start + walk_tangent * walk.variance)
        covariance = covariance + walk_tangent * walk_and_start
        added_variance = added_variance + walk_tangent * walk.covariance
    end_variance = tangent * covariance + added_variance

    # A later index lies between the year's two ends, so it informs both.
    for observation in sorted((r for r in observations if r.timing > 0), key=lambda r: r.timing):
        late, early = observation.timing, 1 - observation.timing
        with_start = early * start_variance + late * covariance
        with_end = early * covariance + late * end_variance
        error = observation.value - early * start - late * end
        variance = early * with_start + late * with_end + observation.variance
        start_gain, end_gain = with_start / variance, with_end / variance
        if walk:
            with_walk = early * walk_and_start + late * walk.covariance
            walk = walk.updated(with_walk, with_end, error, variance)
            walk_and_start = walk_and_start - start_gain * with_walk
        start, end = start + start_gain * error, end + end_gain * error
        start_variance = start_variance - start_gain * with_start
        covariance = covariance - start_gain * with_end
        end_variance = end_variance - end_gain * with_end
        innovations[observation.name] = Innovation(error, variance)
    kept_variance = np.clip(end_variance, 0, _MAX_VARIANCE)
    if walk:
        # The correlation stays as it is where the variance of x is cut.
        covariance = walk.covariance / np.sqrt(np.maximum(end_variance / _MAX_VARIANCE, 1))
        walk = Walk(walk.mean, walk.variance + year.walk_variance, covariance)
    return StateEstimate(end, kept_variance, walk), innovations


def _transition(x: Array, year: Year, walk: Walk | None) -> tuple[Array, Array, Array, Array]:
    """Equation 3 on the log scale: the expected x, its slopes in x and u, and its variance."""
    P = np.exp(x)
    Fmsy = np.minimum(year.Fmsy * np.exp(walk.mean), year.highest_Fmsy) if walk else year.Fmsy
    bend = np.where(year.m == 1, 1e-6, year.m - 1)  # Fox's curve is the limit
    density_dependence = P - 1 if (year.m == 2).all() else np.expm1(bend * x) / bend
    growth = P * (Fmsy - Fmsy * density_dependence)
    left = P + growth - year.catch
    change = P * (1 - Fmsy * year.m * density_dependence)  # of `left` with x
    if year.max_consumption is not None:
        unsated = _unsated_share(P, year)
        eaten = year.max_consumption * (1 - unsated)
        left, change = left - eaten, change - 2 * unsated * eaten
    left = np.maximum(left, np.maximum(_LEAST_LEFT * P, P_FLOOR))
    expected, variance = np.log(left), year.process_variance
    if year.known_error is not None:
        expected = expected + year.known_error
    if year.catch_variance is not None:
        variance = variance + year.catch_variance * (year.catch / left) ** 2
    return expected, change / left, growth / left if walk else growth, variance


def _log_eaten(x: Array, year: Year) -> tuple[Array, Array]:
    """Equation 4 on the log scale, and its slope in x."""
    assert year.max_consumption is not None and year.P50 is not None
    unsated = _unsated_share(np.exp(x), year)
    return np.log(year.max_consumption * unsated / year.P50**2) + 2 * x, 2 * unsated


def _unsated_share(P: Array, year: Year) -> Array:
    """One less the predator's functional response: the share of its maximum that is not eaten."""
    assert year.P50 is not None
    return year.P50**2 / (P**2 + year.P50**2)
