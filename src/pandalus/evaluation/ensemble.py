"""The estimation method of an ensemble: each member assesses the data, and the results are pooled.

The manager does not know which member is true, and keeps the weights as they were given.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pandalus.advice.knowledge import Estimate
from pandalus.advice.projection import Projection
from pandalus.arrays import Array
from pandalus.evaluation.operating_model import OperatingModel, YearData
from pandalus.evaluation.procedure import EstimationMethod, Outcome
from pandalus.models.ensemble import stacked

_LEVELS = range(1, 100, 2)  # percentiles, each of which stands for 2% of a member's estimate


class Pooled(EstimationMethod):
    def __init__(
        self, operating: OperatingModel, methods: Sequence[EstimationMethod], first: Estimate | None
    ) -> None:
        """There is a method for each member. `first` is the first year's estimate, if known."""
        super().__init__(operating)
        self._methods, self._first = methods, first
        self._weights = [method.assessor.weight for method in methods]
        self.shows_progress = any(method.shows_progress for method in methods)

    def estimate(
        self, year: int, new: Sequence[YearData], awaited: Sequence[YearData], state: Any
    ) -> Estimate:
        if self._first and year == self.operating.years[0]:
            return self._first
        estimates = []
        for method in self._methods:
            seen, late = (method.assessor.adopt(data, self.operating) for data in (new, awaited))
            estimates.append(method.estimate(year, seen, late, state))
        self.failed = np.any([method.failed for method in self._methods], axis=0)
        return _Mixture(estimates, self._weights, self.operating.replicates)

    def diagnostics(self) -> dict[str, float]:
        return _combined([method.diagnostics() for method in self._methods], self._weights)


class _Mixture(Estimate):
    """The members' estimates as one distribution. In each, the catch is in proportion to F."""

    def __init__(self, parts: Sequence[Estimate], weights: list[float], replicates: int) -> None:
        self._parts, self._weights, self._zeros = parts, weights, np.zeros(replicates)

    def b_bmsy(self, percentile: float) -> Array:
        return _percentile(*self._biomass, percentile)

    def catch_at(self, f_fmsy: Array | float, percentile: float) -> Array:
        return f_fmsy * _percentile(*self._catch, percentile)

    def catch_at_scaled_f(
        self, f_fmsy: Array | float, percentile: float, f_percentile: float
    ) -> Array:
        """The pooled percentile of the catch, with the further reduction that the members make."""
        scaled = self._mean(
            [p.catch_at_scaled_f(1.0, percentile, f_percentile) for p in self._parts]
        )
        plain = self._mean([part.catch_at(1.0, f_percentile) for part in self._parts])
        return self.catch_at(f_fmsy, f_percentile) * scaled / np.where(plain > 0, plain, 1)

    def catch_leaving(self, b_bmsy: float, at_most: Array) -> Array:
        """The members give only their medians, whose weighted mean stands for the pooled one."""
        return self._mean([part.catch_leaving(b_bmsy, at_most) for part in self._parts])

    @cached_property
    def _biomass(self) -> tuple[Array, Array]:
        return self._ranked([part.b_bmsy(level) for part in self._parts for level in _LEVELS])

    @cached_property
    def _catch(self) -> tuple[Array, Array]:
        return self._ranked([p.catch_at(1.0, level) for p in self._parts for level in _LEVELS])

    def _ranked(self, columns: list[Array]) -> tuple[Array, Array]:
        """Each replicate's values in order, and the percentile of the mixture that each is."""
        values = np.column_stack([self._zeros + column for column in columns])
        order = np.argsort(values, axis=1)
        mass = np.repeat(self._weights, len(_LEVELS))[order] * 100 / len(_LEVELS)
        return np.take_along_axis(values, order, axis=1), mass.cumsum(axis=1) - mass / 2

    def _mean(self, values: list[Array]) -> Array:
        return np.asarray(np.average([self._zeros + v for v in values], 0, self._weights))


def _percentile(values: Array, levels: Array, percentile: float) -> Array:
    return np.array([np.interp(percentile, *row) for row in zip(levels, values, strict=True)])


def joined(outcomes: Sequence[Outcome]) -> Outcome:
    """The replicates of all the members together."""
    futures, counts = [o.futures for o in outcomes], [len(o.advice) for o in outcomes]
    together = Projection(
        futures[0].years,
        stacked([own.stock for own in futures]),
        stacked([own.during for own in futures]),
        np.concatenate([own.catch for own in futures]),
        np.average([own.cut for own in futures], 0, counts),
    )
    advice = np.concatenate([outcome.advice for outcome in outcomes])
    diagnostics = _combined([outcome.diagnostics for outcome in outcomes], counts)
    return Outcome(together, advice, any(o.is_assessed for o in outcomes), diagnostics)


def _combined(parts: Sequence[dict[str, float]], weights: Sequence[float]) -> dict[str, float]:
    """The members' diagnostics as one: counts of refits add up, and the rest are weighted means."""
    combined = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        pairs = [(part[name], w) for part, w in zip(parts, weights, strict=True) if name in part]
        values, shares = zip(*pairs, strict=True)
        combined[name] = sum(values) if "refits" in name else np.average(values, weights=shares)
    return combined
