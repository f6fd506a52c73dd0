"""The true stocks of a closed loop: one posterior draw for each replicate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pandalus.advice.projection import nature, require_drivers, with_projection
from pandalus.arrays import Array, IntArray
from pandalus.errors import InputError, suggest
from pandalus.evaluation.request import EvaluationRequest
from pandalus.models.draws import select
from pandalus.models.drivers import PRODUCTIVITY, Drivers, drivers_in
from pandalus.models.dynamics import Dynamics, Observed, Step
from pandalus.models.observations import Series
from pandalus.runs.run import Run


@dataclass(frozen=True)
class YearData:
    """All that the manager learns of one year."""

    year: int
    catch: Array
    observed: Observed
    drivers: Drivers


class Truth:
    """Its random numbers go by the year alone, so every rule meets the same."""

    def __init__(self, run: Run, request: EvaluationRequest, replicates: int) -> None:
        self.run, self.request, self.replicates = run, request, replicates
        own = getattr(run.settings, "projection", None)
        unset = {k: v for k, v in run.model.closed_loop_projection.items() if not getattr(own, k)}
        self.model = with_projection(run.model, unset | request.projection)
        require_drivers(self.model, request.drivers)
        self.ranked = _ranked(self.model.dynamics(run.quantities))
        self.places = self.choose(replicates)
        self.dynamics = self.model.dynamics(select(run.quantities, self.places))
        self.years = range(self.dynamics.first_year, self.dynamics.first_year + request.horizon)

    def choose(self, count: int) -> IntArray:
        """The places of that many draws, with weak and strong stocks in their right shares."""
        ranks = (np.arange(count) + 0.5) * len(self.ranked) / count
        return np.sort(self.ranked[ranks.astype(int)])

    def drivers(self, year: int) -> Drivers:
        """As the manager knows them: without the change in productivity."""
        return drivers_in(self.model.drivers, year, self.request.drivers, self.years[0])

    def fish(self, year: int, state: Any, advice: Array) -> tuple[Array, Step[Any]]:
        """The catch that the fleet seeks under this advice, and the year that follows."""
        request, elapsed = self.request, year - self.years[0]
        sd = request.implementation_sd
        error = sd * self._random(3, year).standard_normal(self.replicates) - sd**2 / 2
        sought = advice * request.implementation_bias * np.exp(error)
        drivers = {**self.drivers(year), PRODUCTIVITY: request.productivity}
        rng = nature(self.run.info["seed"], elapsed)
        return sought, self.dynamics.step(state, sought, drivers, rng)

    def observe(self, year: int, step: Step[Any]) -> YearData:
        bias = float(np.exp(self.request.survey_drift * (year - self.years[0] + 1)))
        observed = self.dynamics.observe(step, self._random(2, year), bias)
        return YearData(
            year, observed.values.get("catch", step.catch), observed, self.drivers(year)
        )

    @cached_property
    def fitted_indices(self) -> dict[str, pd.Series]:
        """Each index by year. Of those that end together, a rule's default is the first."""
        sources = self.model.observations(select(self.run.quantities, [0]))
        indices = {
            source.name: pd.Series(source.observed, index=source.years)
            for source in sources
            if isinstance(source, Series) and source.is_index
        }
        return {
            name: indices[name] for name in [*self.model.index_timing, *indices] if name in indices
        }

    def index_name(self, name: str | None) -> str:
        """That of an index which is still collected: by default, the most recent."""
        if not self._ongoing:
            raise InputError("This run has no index that a rule could follow. Give catches.")
        if name is not None and name not in self._ongoing:
            cause = (
                "is no longer collected" if name in self.fitted_indices else "is not in this run"
            )
            raise InputError(f"The index '{name}' {cause}. {suggest(name, self._ongoing)}")
        return name or max(self._ongoing, key=lambda each: self.fitted_indices[each].index.max())

    @cached_property
    def _ongoing(self) -> list[str]:
        year, catch = self.years[0], np.full(self.replicates, self.dynamics.recent_catch)
        collected = self.observe(year, self.fish(year, self.dynamics.start, catch)[1]).observed
        return [name for name in self.fitted_indices if name in collected.values]

    def _random(self, stream: int, year: int) -> np.random.Generator:
        return np.random.default_rng([self.run.info["seed"], stream, year - self.years[0]])


def _ranked(dynamics: Dynamics[Any]) -> IntArray:
    """The draws by the catch that they can bear, or else by their size."""
    if dynamics.has_fmsy:
        return np.argsort(dynamics.catch_at(dynamics.start, 1.0), kind="stable")
    return np.argsort(next(iter(dynamics.stock(dynamics.start).values())), kind="stable")
