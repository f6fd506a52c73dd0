"""An extended Kalman filter on x = log B/Bmsy, for many draws of the parameters at once.

It gives one-step-ahead residuals, and updates the posterior with new data where an MSE has no
refits. Where productivity is a random walk, its logarithm u is a second state. Arrays broadcast,
with the draw as their last axis, and keep their precision.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from pandalus.arrays import Array
from pandalus.models.drivers import Drivers
from pandalus.models.dynamics import Filter
from pandalus.models.surplus.dynamics import SurplusDynamics
from pandalus.models.surplus.population import P_FLOOR, Population
from pandalus.models.surplus.results import History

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
        """The estimate after an observation that has these covariances with u and x."""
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
        """The terms for a catch and a predator that are in their own units."""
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


def one_step_residuals(history: History) -> pd.DataFrame:
    """Each index against its prediction from the data before it.

    As in SPiCT, the parameters have seen all the data, and the states have not.
    """
    first, observations = np.log(history.states[:, 0]), _observations(history)
    estimate = StateEstimate(first, np.zeros_like(first))
    rows: dict[str, list[tuple[str, int, float]]] = {
        name: [] for name in history.data.rows_by_index
    }
    for place, year in enumerate(history.years.tolist()):
        terms = Year.of(
            history.population,
            history.Fmsy[:, place],
            history.catches[:, place],
            history.predator[place],
        )
        estimate, innovations = filter_year(estimate, terms, observations[year])
        for name in rows.keys() & innovations:
            rows[name].append((name, year, _residual(innovations[name])))
    return pd.DataFrame(chain(*rows.values()), columns=["series", "year", "residual"])


def _residual(innovation: Innovation) -> float:
    """The normal score of the observation in the mixture of the draws' predictions."""
    z = innovation.error / np.sqrt(innovation.variance)
    side = 1 if np.median(z) < 0 else -1  # the nearer tail keeps its precision
    log_tail = special.logsumexp(special.log_ndtr(side * z)) - np.log(len(z))
    return float(side * special.ndtri_exp(log_tail))


def _observations(history: History) -> dict[int, list[Observation]]:
    observations = defaultdict(list)
    for name, rows in history.data.rows_by_index.items():
        years = rows["year"].to_numpy()
        values = np.log(rows["value"].to_numpy() / history.index_level(name, years)).T
        variances = history.index_sd(name, rows).T ** 2
        for year, *observation in zip(years, values, variances, rows["timing"], strict=True):
            observations[year].append(Observation(name, *observation))
    for year, eaten in history.data.consumption_rows[["year", "value"]].to_numpy():
        value = np.log(eaten / history.population.Bmsy)
        variance = history.draws["sigma_consumption"].values ** 2
        observations[int(year)].append(Observation("", value, variance, is_consumption=True))
    return observations


Dated = tuple[int, StateEstimate]  # with the year at whose start it holds


def _single(values: Any) -> Any:
    """The values in single precision, which is ample here and twice as fast."""
    return None if values is None else np.asarray(values, dtype=np.float32)


class SurplusFilter(Filter[Dated]):
    """Updates the posterior with new data, with no refit."""

    def __init__(self, dynamics: SurplusDynamics) -> None:
        self.dynamics, self.history, self.data = dynamics, dynamics.history, dynamics.data
        biology = {name: _single(values) for name, values in vars(dynamics.population).items()}
        self.population = replace(dynamics.population, **biology)
        first = _single(np.log(dynamics.start.P))[None]
        zero, walk, self._walk_variance = np.zeros_like(first), None, 0.0
        if sigma := self.history.draws.get("sigma_productivity"):
            walk = Walk(_single(dynamics.start.log_productivity)[None], zero, zero)
            self._walk_variance = _single(sigma.values**2)
        self.start = dynamics.first_year, StateEstimate(first, zero, walk)
        # Evenly spread normal scores: random ones would lean the same way in every replicate.
        scores = special.ndtri((np.arange(first.size) + 0.5) / first.size)
        rng = np.random.default_rng(0)
        self._scores, self._walk_scores = (_single(rng.permutation(scores)) for _ in range(2))

    def update(
        self, estimate: Dated, catch: Array, indices: Mapping[str, Array], drivers: Drivers
    ) -> tuple[Dated, Array]:
        year, before = estimate
        Fmsy, predator = self._Fmsy(drivers), float(drivers.get(self.data.predator_driver, 0))
        terms = replace(
            Year.of(self.population, Fmsy, _single(catch), predator),
            walk_variance=self._walk_variance,
            highest_Fmsy=self.population.highest_Fmsy,
        )
        if self.dynamics.catch_sd is not None:
            terms = replace(terms, catch_variance=_single(self.dynamics.catch_sd**2))
        if year == self.dynamics.first_year and (error := self.history.late_error) is not None:
            terms = replace(terms, known_error=_single(error), process_variance=0 * Fmsy)
        observations = self._pooled_index(year, indices) + self._consumption(indices)
        after, innovations = filter_year(before, terms, observations)
        deviance = sum(e * e / variance + np.log(variance) for e, variance in innovations.values())
        return (year + 1, after), _single(-0.5 * deviance)

    def log_b_bmsy(self, estimate: Dated) -> Array:
        _, (mean, variance, _) = estimate
        return np.asarray(mean + np.sqrt(variance) * self._scores)

    def log_catch_at_fmsy(self, estimate: Dated, drivers: Drivers) -> Array:
        _, (_, variance, walk) = estimate
        log_Fmsy = np.log(self._Fmsy(drivers))
        if walk:
            # The walk's value given that of log B/Bmsy: a bivariate normal.
            shared = walk.covariance / np.sqrt(np.maximum(variance, 1e-12))
            own = np.sqrt(np.maximum(walk.variance - shared * shared, 0))
            log_Fmsy = log_Fmsy + walk.mean + shared * self._scores + own * self._walk_scores
            log_Fmsy = np.minimum(log_Fmsy, np.log(self.population.highest_Fmsy))
        return np.asarray(self.log_b_bmsy(estimate) + (log_Fmsy + np.log(self.population.Bmsy)))

    def _Fmsy(self, drivers: Drivers) -> Array:
        """The Fmsy of a coming year, before any random walk."""
        state = replace(self.dynamics.start, log_productivity=0.0)
        return np.asarray(_single(self.dynamics.Fmsy(state, drivers)))

    def _pooled_index(self, year: int, values: Mapping[str, Array]) -> list[Observation]:
        """The mean of the log indices, by the same weights for every draw.

        How the indices differ tells of their catchabilities and errors, and little of the stock.
        Learning that too would make the draws' weights degenerate many times faster.
        """
        variances = {name: sd**2 for name, sd in self.dynamics.index_sd.items() if name in values}
        if not variances:
            return []
        precisions = {name: 1 / float(variance.mean()) for name, variance in variances.items()}

        def pooled(term: Callable[[str], Any], power: int = 1) -> Any:
            total = sum(precisions.values())
            return sum((p / total) ** power * term(name) for name, p in precisions.items())

        value = pooled(lambda name: np.log(values[name]))
        level = pooled(lambda name: np.log(self.history.index_level(name, np.array([year]))[:, 0]))
        variance, timing = pooled(variances.__getitem__, 2), pooled(self.data.timing.__getitem__)
        return [Observation("indices", _single(value) - _single(level), _single(variance), timing)]

    def _consumption(self, values: Mapping[str, Array]) -> list[Observation]:
        predator = self.data.settings.predator
        if not (predator and predator.consumption and predator.consumption in values):
            return []
        value = np.log(_single(values[predator.consumption]) / self.population.Bmsy)
        variance = _single(self.history.draws["sigma_consumption"].values ** 2)
        return [Observation("consumption", value, variance, is_consumption=True)]
