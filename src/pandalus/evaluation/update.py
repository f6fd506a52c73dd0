"""The estimation method `update`: posterior draws, weighted by how well they predict new data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pandalus.advice.knowledge import Estimate
from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.evaluation.operating_model import OperatingModel, YearData
from pandalus.evaluation.procedure import EstimationMethod
from pandalus.models.draws import select
from pandalus.models.drivers import Drivers
from pandalus.models.dynamics import Filter

DRAWS = 2000
DEGENERATE = 10  # effective draws, below which a percentile is little more than a guess
_BLOCK = 16  # replicates at a time, whose arrays then stay in the processor's cache
_BINS = 512
_NEGLIGIBLE = -60.0  # a log weight; far smaller numbers are slow in single precision


@dataclass(frozen=True)
class _Block:
    """The filter's state estimates and the draws' weights, for a few replicates."""

    rows: slice
    state: Any
    log_weights: Array  # (replicate, draw), the highest being 0

    @property
    def weights(self) -> Array:
        return np.exp(np.maximum(self.log_weights, _NEGLIGIBLE))


class Updater(EstimationMethod):
    def __init__(self, operating: OperatingModel, assessor: OperatingModel) -> None:
        super().__init__(operating, assessor)
        self._places = assessor.choose(min(DRAWS, len(assessor.ranked)))
        self._blocks: list[_Block] = []

    @cached_property
    def filter(self) -> Filter[Any]:
        return self.assessor.model.filter(select(self.assessor.run.quantities, self._places))

    def estimate(
        self, year: int, new: Sequence[YearData], awaited: Sequence[YearData], state: Any
    ) -> Estimate:
        if year == self.operating.years[0]:
            return self.assessor.posterior
        self._blocks = self._blocks or [
            self._begin(slice(first, first + _BLOCK))
            for first in range(0, self.operating.replicates, _BLOCK)
        ]
        for place, block in enumerate(self._blocks):
            self._blocks[place] = self._updated(block, new)
        blocks = [self._updated(block, awaited) for block in self._blocks]
        return _Weighted(self.filter, blocks, self.assessor.drivers(year), self.assessor.posterior)

    def diagnostics(self) -> dict[str, float]:
        if not self._blocks:
            return {}
        weights = (block.weights.astype(float) for block in self._blocks)
        effective = np.concatenate([w.sum(axis=1) ** 2 / (w**2).sum(axis=1) for w in weights])
        return {
            "effective_draws": float(np.median(effective)),
            "p_worn_out": float(np.mean(effective < DEGENERATE)),
        }

    def _begin(self, rows: slice) -> _Block:
        # A manager does not have the truth among the candidates.
        is_truth = self.operating.places[rows, None] == self._places
        is_truth &= self.assessor is self.operating and len(self._places) > 1
        return _Block(rows, self.filter.start, np.where(is_truth, -np.inf, 0).astype(np.float32))

    def _updated(self, block: _Block, years: Sequence[YearData]) -> _Block:
        for data in years:
            values = {name: v[block.rows, None] for name, v in data.observed.values.items()}
            values.pop("catch", None)
            catch = data.catch[block.rows, None]
            state, log_density = self.filter.update(block.state, catch, values, data.drivers)
            logs = block.log_weights + log_density
            block = replace(block, state=state, log_weights=logs - logs.max(axis=1, keepdims=True))
        return block


class _Weighted(Estimate):
    def __init__(
        self, filter: Filter[Any], blocks: list[_Block], drivers: Drivers, fit: Estimate
    ) -> None:
        self._filter, self._blocks, self._drivers, self._fit = filter, blocks, drivers, fit
        self._histograms: dict[str, list[Array]] = {}

    def b_bmsy(self, percentile: float) -> Array:
        return self._percentile(self._filter.log_b_bmsy, percentile)

    def catch_at(self, f_fmsy: Array | float, percentile: float) -> Array:
        return f_fmsy * self._percentile(self._log_catch, percentile)

    def catch_at_scaled_f(
        self, f_fmsy: Array | float, percentile: float, f_percentile: float
    ) -> Array:
        """The filter does not keep last year's F.

        At a given catch F/Fmsy is inverse to the catch at Fmsy, whose percentile so gives most of
        the reduction. The rest, for the uncertainty of one year's growth, stays as in the fit.
        """
        plain = self._fit.catch_at(1.0, f_percentile)
        scaled = self._fit.catch_at_scaled_f(1.0, percentile, f_percentile)
        return self.catch_at(f_fmsy, f_percentile) * (scaled / plain if plain > 0 else 1)

    def catch_leaving(self, b_bmsy: float, at_most: Array) -> Array:
        parts, trials = [], np.minimum(at_most, self.catch_at(0.5, 50))
        for block in self._blocks:
            most, weights, trial = at_most[block.rows], block.weights, trials[block.rows]
            safe = (weights * (self._left_by(block, most) >= b_bmsy)).sum(axis=1)
            if (is_short := safe < weights.sum(axis=1) / 2).any():
                # What a draw leaves falls in a line with the catch, so one trial gives its slope.
                unfished, fished = self._left_by(block, 0 * trial), self._left_by(block, trial)
                multiples = (unfished - b_bmsy) / np.maximum(unfished - fished, 1e-9)
                logs = np.log(np.clip(multiples, 1e-3, 1e3))
                multiple = np.exp(weighted_percentile(logs, weights, 50))
                found = np.minimum(most, trial * multiple * (multiple > 2e-3))
                most = np.where(is_short, found, most)
            parts.append(most)
        return np.concatenate(parts)

    def _left_by(self, block: _Block, catch: Array) -> Array:
        state, _ = self._filter.update(block.state, catch[:, None], {}, self._drivers)
        return np.exp(self._filter.log_b_bmsy(state))

    def _log_catch(self, state: Any) -> Array:
        return self._filter.log_catch_at_fmsy(state, self._drivers)

    def _percentile(self, logs: Callable[[Any], Array], percentile: float) -> Array:
        if (key := logs.__name__) not in self._histograms:
            parts = [_histogram(logs(block.state), block.weights) for block in self._blocks]
            self._histograms[key] = [np.concatenate(part) for part in zip(*parts, strict=True)]
        return np.exp(_read(self._histograms[key], percentile))


def weighted_percentile(values: Array, weights: Array, percentile: float) -> Array:
    """Each row's weighted percentile, from a fine histogram, which is much quicker than a sort."""
    return _read(_histogram(values, weights), percentile)


def _histogram(values: Array, weights: Array) -> list[Array]:
    """For each row: the lowest value, the width of a bin, each bin's weight, and their sums."""
    rows = np.arange(len(values))
    low = values.min(axis=1, keepdims=True)
    width = np.maximum(values.max(axis=1, keepdims=True) - low, 1e-6) / (_BINS - 0.5)
    if not np.isfinite(width).all():
        raise InputError(
            "Some draws are so extreme that the quick assessment cannot follow them. Give the run "
            "firmer priors, or use --assessment refit."
        )
    bins = ((values - low) / width).astype(np.intp) + _BINS * rows[:, None]
    mass = np.bincount(bins.ravel(), weights.ravel(), _BINS * len(rows)).reshape(-1, _BINS)
    return [low, width, mass.astype(float), mass.cumsum(axis=1)]


def _read(histogram: list[Array], percentile: float) -> Array:
    low, width, mass, below = histogram
    rows, wanted = np.arange(len(low)), below[:, -1] * percentile / 100
    found = (below < wanted[:, None]).sum(axis=1)
    beyond = (below[rows, found] - wanted) / mass[rows, found]
    return np.asarray(low[:, 0] + (found + 1 - beyond) * width[:, 0])
