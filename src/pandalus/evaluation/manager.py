"""The manager's side of a closed loop: the data so far, and an assessment of them."""

from abc import ABC, abstractmethod
from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from pandalus.advice.estimate import Estimate, KnownState
from pandalus.arrays import Array, BoolArray
from pandalus.errors import InputError
from pandalus.evaluation.truth import Truth, YearData


class Assessor(ABC):
    """Assesses every replicate, through the years of one rule."""

    shows_progress = False

    def __init__(self, truth: Truth) -> None:
        self.truth = truth
        self.failed: BoolArray = np.zeros(truth.replicates, dtype=bool)  # in its last assessment

    @abstractmethod
    def record(self, data: YearData) -> None: ...

    @abstractmethod
    def assess(self, year: int, state: Any) -> Estimate:
        """From the data up to the year before. Only `TrueState` may look at the state."""

    def tally(self) -> dict[str, float]:
        """How it went, as columns of performance.csv."""
        return {}


class TrueState(Assessor):
    def record(self, data: YearData) -> None:
        """It needs no data."""

    def assess(self, year: int, state: Any) -> Estimate:
        if not self.truth.dynamics.has_fmsy:
            raise InputError(
                "This model has no Fmsy, so a rule cannot read one from its true state. Use the "
                "index rule, or --assessment refit."
            )
        return KnownState(self.truth.dynamics, state, self.truth.drivers(year))


class Surveys:
    """The indices of every replicate: the fitted values, then the simulated ones."""

    def __init__(self, truth: Truth) -> None:
        self.truth = truth
        self._added: dict[str, list[Array]] = defaultdict(list)

    def record(self, data: YearData) -> None:
        for name, fitted in self.truth.fitted_indices.items():
            if name in data.observed.values and data.year not in fitted.index:
                self._added[name].append(data.observed.values[name])

    def level(self, name: str | None, years: int) -> Array:
        name = self.truth.index_name(name)
        fitted = self.truth.fitted_indices[name].to_numpy()
        recent = [*fitted, *self._added[name]][-years:]
        return np.full(self.truth.replicates, sum(recent) / len(recent) / fitted.mean())


class View(Estimate):
    """What a rule is given. Each value is an array, with one number for each replicate.

    The stock is assessed only if the rule asks for `b_bmsy` or `catch_at`.
    """

    def __init__(
        self, year: int, last_advice: Array, surveys: Surveys, assessor: Assessor, state: Any
    ) -> None:
        self.year = year  # that the advice is for
        self.last_advice = last_advice.copy()  # at first, the last observed catch
        self.is_assessed = False
        self._surveys, self._assess = surveys, lambda: assessor.assess(year, state)

    def index(self, name: str | None = None, years: int = 1) -> Array:
        """The mean of an index's last values, over its mean in the fitted years."""
        if years < 1:
            raise InputError(f"An index is averaged over one year or more, not {years}.")
        return self._surveys.level(name, years)

    def b_bmsy(self, percentile: float = 50) -> Array:
        return self._for_each(self._estimate.b_bmsy(_checked(percentile)))

    def catch_at(self, f_fmsy: Array | float, percentile: float = 50) -> Array:
        return self._for_each(self._estimate.catch_at(f_fmsy, _checked(percentile)))

    @cached_property
    def _estimate(self) -> Estimate:
        self.is_assessed = True
        return self._assess()

    def _for_each(self, values: Array) -> Array:
        return np.full(len(self.last_advice), values, dtype=float)


def _checked(percentile: float) -> float:
    if not 1 <= percentile <= 99:
        raise InputError(f"A percentile runs from 1 to 99, and is not {percentile:g}.")
    return percentile
