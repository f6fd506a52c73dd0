"""What a harvest rule knows of the stock: its indices, and an assessment with its uncertainty."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.models.drivers import Drivers
from pandalus.models.dynamics import Dynamics, Step
from pandalus.models.surveys import Surveys

_BISECTIONS = 16  # which find a catch to one part in 65,000 of its upper bound


class Estimate(ABC):
    """An assessment of the coming year. It gives one number, or one for each replicate."""

    @abstractmethod
    def b_bmsy(self, percentile: float) -> Array:
        """B/Bmsy at the start of the year."""

    @abstractmethod
    def catch_at(self, f_fmsy: Array | float, percentile: float) -> Array:
        """A percentile of the catch, where each draw is fished at this multiple of its own Fmsy."""

    @abstractmethod
    def catch_at_scaled_f(
        self, f_fmsy: Array | float, percentile: float, f_percentile: float
    ) -> Array:
        """A percentile of the catch, where one factor scales the current F of every draw.

        This is SPiCT's way. The factor leaves F/Fmsy above `f_fmsy` in `f_percentile` percent.
        """

    @abstractmethod
    def catch_leaving(self, b_bmsy: float, at_most: Array) -> Array:
        """The largest catch up to `at_most` that leaves the median stock at this level, or zero."""

    def catch_at_current_f(self, multiple: float) -> Array:
        """The median catch at this multiple of F in the last year with a known catch."""
        raise NotImplementedError


class _NoError(np.random.Generator):
    """Sets each process error to its median."""

    def standard_normal(self, size: Any = None, *_: Any, **__: Any) -> Any:
        return np.zeros(size)


@dataclass(frozen=True)
class KnownState(Estimate):
    """Each draw's own stock, without error. A draw that has no Fmsy can sustain no catch."""

    dynamics: Dynamics[Any]
    state: Any
    drivers: Drivers
    # Makes the year's process errors, the same at each call.
    errors: Callable[[], np.random.Generator] = lambda: _NoError(np.random.PCG64(0))

    def b_bmsy(self, percentile: float = 50) -> Array:
        self._require_fmsy()
        return np.nan_to_num(self.dynamics.stock(self.state)["b_bmsy"])

    def catch_at(self, f_fmsy: Array | float, percentile: float = 50) -> Array:
        self._require_fmsy()
        multiple: Any = f_fmsy
        return np.nan_to_num(self.dynamics.catch_at(self.state, multiple, self.drivers))

    def catch_at_scaled_f(
        self, f_fmsy: Array | float, percentile: float, f_percentile: float
    ) -> Array:
        return self.catch_at(f_fmsy)

    def catch_at_current_f(self, multiple: float) -> Array:
        return self.dynamics.catch_at_recent_f(self.state, multiple, self.drivers)

    def catch_leaving(self, b_bmsy: float, at_most: Array) -> Array:
        return _largest(lambda catch: self.left_by(catch) >= b_bmsy, at_most)

    def left_by(self, catch: Array | float) -> Array:
        """Each draw's B/Bmsy at the start of the next year, after this catch."""
        return np.nan_to_num(self.dynamics.stock(self.fish(catch).state)["b_bmsy"])

    def fish(self, catch: Array | float) -> Step[Any]:
        sought = np.full_like(self.b_bmsy(), catch)
        return self.dynamics.step(self.state, sought, self.drivers, self.errors())

    def _require_fmsy(self) -> None:
        if not self.dynamics.has_fmsy:
            raise InputError(
                "This model has no Fmsy and no Bmsy for an option or a rule to read. Give catches, "
                "or use the index rule; `advise` also takes multiples of the current F, a target "
                "and a maximum risk, and `evaluate` takes --assessment refit."
            )


@dataclass(frozen=True)
class Posterior(Estimate):
    """All the draws of a run together."""

    draws: KnownState

    def b_bmsy(self, percentile: float) -> Array:
        return np.asarray(np.percentile(self.draws.b_bmsy(), percentile))

    def catch_at(self, f_fmsy: Array | float, percentile: float) -> Array:
        return _each(lambda f: np.percentile(self.draws.catch_at(f), percentile), f_fmsy)

    def catch_at_scaled_f(
        self, f_fmsy: Array | float, percentile: float, f_percentile: float
    ) -> Array:
        draws = self.draws
        if not (current := draws.catch_at_current_f(1.0)).any():
            # A closed fishery has no F to scale. Any one catch for all draws then serves as well.
            return self.catch_at(f_fmsy, f_percentile)
        ratios = np.nan_to_num(draws.fish(current).during["f_fmsy"], nan=1e300)
        cautious = np.percentile(ratios, 100 - f_percentile)
        return _each(
            lambda f: np.percentile(draws.catch_at_current_f(f / cautious), percentile), f_fmsy
        )

    def catch_at_current_f(self, multiple: float) -> Array:
        return np.asarray(np.median(self.draws.catch_at_current_f(multiple)))

    def catch_leaving(self, b_bmsy: float, at_most: Array) -> Array:
        def is_left(catch: Array) -> Any:
            return np.median(self.draws.left_by(catch)) >= b_bmsy

        return _each(lambda most: _largest(is_left, np.asarray(most)), at_most)


def _each(function: Callable[[float], Any], values: Array | float) -> Array:
    """Apply a function of one number to each of several, most of which are usually the same."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([function(value) for value in distinct])[places]


def _largest(holds: Callable[[Array], Any], at_most: Array) -> Array:
    """By bisection, the largest catch for which a condition holds, or zero if there is none."""
    low, high = np.where(holds(at_most), at_most, 0.0), at_most
    for _ in range(_BISECTIONS if (low < high).any() else 0):
        middle = (low + high) / 2
        is_low = holds(middle)
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return low


class Knowledge:
    """What a rule is given: all that the manager knows when setting one year's catch.

    Each value is an array, with one number in `advise` and one for each replicate in `evaluate`.
    The stock is assessed only if the rule asks for `b_bmsy`, `catch_at` or `catch_leaving`.
    """

    def __init__(
        self,
        year: int,
        last_advice: Array,
        assess: Callable[[], Estimate],
        surveys: Surveys,
        new_values: Mapping[str, Sequence[tuple[int, Array]]] | None = None,
    ) -> None:
        """`new_values` holds each index's years and values since the fit."""
        self.year = year  # that the advice is for
        self.last_advice = last_advice.copy()  # at first, the last observed catch
        self._assess, self._surveys, self._new_values = assess, surveys, new_values or {}
        # What the rule has read, by which a cap can tell how it saw the stock.
        self.is_assessed = False
        self.biomass_read: list[Array] = []
        self.indices_read: list[Array] = []

    def index(self, name: str | None = None, years: int = 1) -> Array:
        """The mean of an index's last values, over its mean in the fitted years."""
        if not (isinstance(years, Integral) and years >= 1):
            raise InputError(f"An index is averaged over one year or more, not {years!r}.")
        name = self._surveys.choose(name)
        self.indices_read.append(self._surveys.level(name, years, self._new_values.get(name, ())))
        return self._for_each(self.indices_read[-1])

    def mean_catch(self, name: str | None = None) -> float:
        """The mean catch of the years in which an index was fitted."""
        return self._surveys.mean_catch(self._surveys.choose(name))

    def b_bmsy(self, percentile: float = 50) -> Array:
        """A percentile of B/Bmsy at the start of the year."""
        self.biomass_read.append(self.estimate.b_bmsy(_checked(percentile)))
        return self._for_each(self.biomass_read[-1])

    def catch_at(
        self, f_fmsy: Array | float, percentile: float = 50, f_percentile: float = 50
    ) -> Array:
        """A percentile of the catch at this multiple of Fmsy; SPiCT's, with an `f_percentile`."""
        if _checked(f_percentile) == 50:
            return self._for_each(self.estimate.catch_at(f_fmsy, _checked(percentile)))
        scaled = self.estimate.catch_at_scaled_f(f_fmsy, _checked(percentile), f_percentile)
        return self._for_each(scaled)

    def catch_leaving(self, b_bmsy: float, at_most: Array | float) -> Array:
        """The largest catch up to `at_most` that leaves the median stock at this level, or zero."""
        return self._for_each(self.estimate.catch_leaving(b_bmsy, self._for_each(at_most)))

    @cached_property
    def estimate(self) -> Estimate:
        self.is_assessed = True
        return self._assess()

    def _for_each(self, values: Array | float) -> Array:
        return np.full(len(self.last_advice), values, dtype=float)


def _checked(percentile: float) -> float:
    if not (isinstance(percentile, Real) and 1 <= percentile <= 99):
        raise InputError(f"A percentile runs from 1 to 99, and is not {percentile!r}.")
    return percentile
