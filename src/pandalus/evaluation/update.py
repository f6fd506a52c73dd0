"""The assessment `update`: the posterior draws, weighted by how well they predict the new data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pandalus.advice.estimate import Estimate
from pandalus.arrays import Array
from pandalus.evaluation.manager import Assessor
from pandalus.evaluation.percentiles import percentiles_of
from pandalus.evaluation.truth import Truth, YearData
from pandalus.models.draws import select

DRAWS = 2000
WORN_OUT = 10  # effective draws, below which a percentile is little more than a guess
_BLOCK = 16  # replicates at a time, whose arrays then stay in the processor's cache
_BINS = 512
_NEGLIGIBLE = -60.0  # a log weight; far smaller numbers are slow in single precision


@dataclass
class _Block:
    rows: slice
    belief: Any
    log_weights: Array  # (replicate, draw), the highest being 0

    @property
    def weights(self) -> Array:
        return np.exp(np.maximum(self.log_weights, _NEGLIGIBLE))


class Updater(Assessor):
    def __init__(self, truth: Truth) -> None:
        super().__init__(truth)
        self._places = truth.choose(min(DRAWS, len(truth.ranked)))
        self.filter = truth.model.filter(select(truth.run.quantities, self._places))
        self.blocks: list[_Block] = []
        self._waiting: list[YearData] = []

    def record(self, data: YearData) -> None:
        self._waiting.append(data)

    def assess(self, year: int, state: Any) -> Estimate:
        drivers = self.truth.drivers(year)
        if year == self.truth.years[0]:
            return percentiles_of(self.truth.run, drivers)
        self.blocks = self.blocks or [
            self._begin(slice(first, first + _BLOCK))
            for first in range(0, self.truth.replicates, _BLOCK)
        ]
        for block in self.blocks:
            for data in self._waiting:
                self._take_in(block, data)
        self._waiting = []
        return _Weighted(self, self.filter.log_msy(drivers))

    def tally(self) -> dict[str, float]:
        if not self.blocks:
            return {}
        weights = (block.weights.astype(float) for block in self.blocks)
        effective = np.concatenate([w.sum(axis=1) ** 2 / (w**2).sum(axis=1) for w in weights])
        return {
            "effective_draws": float(np.median(effective)),
            "p_worn_out": float(np.mean(effective < WORN_OUT)),
        }

    def _begin(self, rows: slice) -> _Block:
        # A manager does not have the truth among the candidates.
        is_truth = (self.truth.places[rows, None] == self._places) & (len(self._places) > 1)
        return _Block(rows, self.filter.start, np.where(is_truth, -np.inf, 0).astype(np.float32))

    def _take_in(self, block: _Block, data: YearData) -> None:
        values = {name: v[block.rows, None] for name, v in data.observed.values.items()}
        values.pop("catch", None)
        catch = data.catch[block.rows, None]
        block.belief, log_density = self.filter.take_in(block.belief, catch, values, data.drivers)
        block.log_weights += log_density
        block.log_weights -= block.log_weights.max(axis=1, keepdims=True)


class _Weighted(Estimate):
    def __init__(self, updater: Updater, log_msy: Array) -> None:
        self._updater, self._log_msy = updater, log_msy
        self._found: dict[tuple[bool, float], Array] = {}

    def b_bmsy(self, percentile: float = 50) -> Array:
        return self._percentile(False, percentile)

    def catch_at(self, f_fmsy: Array | float, percentile: float = 50) -> Array:
        return f_fmsy * self._percentile(True, percentile)

    def _percentile(self, of_catch: bool, percentile: float) -> Array:
        if (of_catch, percentile) not in self._found:
            parts = []
            for block in self._updater.blocks:
                logs = self._updater.filter.log_b_bmsy(block.belief)
                logs = logs + self._log_msy if of_catch else logs
                parts.append(weighted_percentile(logs, block.weights, percentile))
            self._found[of_catch, percentile] = np.exp(np.concatenate(parts))
        return self._found[of_catch, percentile]


def weighted_percentile(values: Array, weights: Array, percentile: float) -> Array:
    """Of each row. It is read from a fine histogram, which is several times quicker than a sort."""
    rows = np.arange(len(values))
    low = values.min(axis=1, keepdims=True)
    width = np.maximum(values.max(axis=1, keepdims=True) - low, 1e-6) / (_BINS - 0.5)
    bins = ((values - low) / width).astype(np.intp) + _BINS * rows[:, None]
    mass = np.bincount(bins.ravel(), weights.ravel(), _BINS * len(rows)).reshape(-1, _BINS)
    below = mass.cumsum(axis=1)
    wanted = below[:, -1] * percentile / 100
    found = (below < wanted[:, None]).sum(axis=1)
    beyond = (below[rows, found] - wanted) / mass[rows, found]
    return np.asarray(low[:, 0] + (found + 1 - beyond) * width[:, 0])
