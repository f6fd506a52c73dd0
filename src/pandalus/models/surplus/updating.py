"""Updates the posterior with new data, by the filter and with no refit."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from pandalus.arrays import Array
from pandalus.models.drivers import Drivers
from pandalus.models.surplus.dynamics import SurplusDynamics
from pandalus.models.surplus.filter import Observation, StateEstimate, Walk, Year, filter_year
from pandalus.models.updating import Filter

Dated = tuple[int, StateEstimate]  # with the year at whose start it holds


def _single(values: Any) -> Any:
    """Single precision is ample here, and twice as fast."""
    return None if values is None else np.asarray(values, dtype=np.float32)


class SurplusFilter(Filter[Dated]):
    def __init__(self, dynamics: SurplusDynamics) -> None:
        self.dynamics, self.history, self.model = dynamics, dynamics.history, dynamics.model
        biology = {name: _single(values) for name, values in vars(dynamics.population).items()}
        self.population = replace(dynamics.population, **biology)
        first = _single(np.log(dynamics.start.P))[None]
        known, walk, self._walk_variance = np.zeros_like(first), None, 0.0
        if sigma := self.history.draws.get("sigma_productivity"):
            walk = Walk(_single(dynamics.start.log_productivity)[None], known, known)
            self._walk_variance = _single(sigma.values**2)
        self.start = dynamics.first_year, StateEstimate(first, known, walk)
        self._timing = self.model.index_timing
        # Evenly spread normal scores: random ones would lean the same way in every replicate.
        scores = special.ndtri((np.arange(first.size) + 0.5) / first.size)
        rng = np.random.default_rng(0)
        self._scores, self._walk_scores = (_single(rng.permutation(scores)) for _ in range(2))

    def update(
        self, estimate: Dated, catch: Array, indices: Mapping[str, Array], drivers: Drivers
    ) -> tuple[Dated, Array]:
        year, before = estimate
        Fmsy, predator = self._Fmsy(drivers), float(drivers.get(self.model.predator_driver, 0))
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
        """In a coming year, before any random walk."""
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
        variance, timing = pooled(variances.__getitem__, 2), pooled(self._timing.__getitem__)
        return [Observation("indices", _single(value) - _single(level), _single(variance), timing)]

    def _consumption(self, values: Mapping[str, Array]) -> list[Observation]:
        predator = self.model.settings.predator
        if not (predator and predator.consumption and predator.consumption in values):
            return []
        value = np.log(_single(values[predator.consumption]) / self.population.Bmsy)
        variance = _single(self.history.draws["sigma_consumption"].values ** 2)
        return [Observation("consumption", value, variance, is_consumption=True)]
