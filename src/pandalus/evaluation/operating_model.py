"""The operating model: the true stocks, one posterior draw for each replicate, and their data."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from pandalus.advice.knowledge import KnownState, Posterior
from pandalus.advice.projection import check_drivers, process_errors, with_projection
from pandalus.arrays import Array, IntArray
from pandalus.evaluation.request import EvaluationRequest
from pandalus.models.draws import select
from pandalus.models.drivers import PRODUCTIVITY, Drivers, drivers_in
from pandalus.models.dynamics import Observed, Step
from pandalus.models.surveys import Surveys
from pandalus.runs.run import Run


@dataclass(frozen=True)
class YearData:
    """All that the manager learns of one year."""

    year: int
    catch: Array
    observed: Observed
    drivers: Drivers

    def catch_only(self) -> "YearData":
        """The year as it is known while its other data are still awaited."""
        return replace(self, observed=self.observed.without(set(self.observed.values) - {"catch"}))


class OperatingModel:
    """Its random numbers go by the year alone, so every rule meets the same."""

    def __init__(self, run: Run, request: EvaluationRequest, replicates: int) -> None:
        self.run, self.request, self.replicates = run, request, replicates
        own = getattr(run.settings, "projection", None)
        unset = {k: v for k, v in run.model.closed_loop_projection.items() if not getattr(own, k)}
        self.model = with_projection(run.model, unset | request.projection)
        check_drivers(self.model, request.drivers)
        self._every_draw = self.model.dynamics(run.quantities)
        self.assumptions = self._every_draw.assumptions  # whose figures are of the whole run
        self.surveys = Surveys(self.model, run.quantities, self._every_draw, request.survey_every)
        self.places = self.choose(replicates)
        self.dynamics = self.model.dynamics(select(run.quantities, self.places))
        self.years = range(self.dynamics.first_year, self.dynamics.first_year + request.horizon)

    @cached_property
    def ranked(self) -> IntArray:
        """The places of the draws, by the catch that they can bear or else by their size."""
        dynamics = self._every_draw
        if dynamics.has_fmsy:
            return np.argsort(dynamics.catch_at(dynamics.start, 1.0), kind="stable")
        return np.argsort(next(iter(dynamics.stock(dynamics.start).values())), kind="stable")

    def choose(self, count: int) -> IntArray:
        """The places of that many draws, with weak and strong stocks in their right shares."""
        ranks = (np.arange(count) + 0.5) * len(self.ranked) / count
        return np.sort(self.ranked[ranks.astype(int)])

    @property
    def posterior(self) -> Posterior:
        """The run's own assessment of the first year, as `advise` reads it."""
        errors, dynamics = partial(process_errors, self.run.info["seed"], 0), self._every_draw
        return Posterior(KnownState(dynamics, dynamics.start, self.drivers(self.years[0]), errors))

    def drivers(self, year: int) -> Drivers:
        """The drivers as the manager knows them, without the change in productivity."""
        return drivers_in(self.model.drivers, year, self.request.drivers, self.years[0])

    def fish(self, year: int, state: Any, advice: Array) -> tuple[Array, Step[Any]]:
        """The catch that the fleet seeks under this advice, and the year that follows."""
        request, elapsed = self.request, year - self.years[0]
        sd = request.implementation_sd
        error = sd * self._random(3, year).standard_normal(self.replicates) - sd**2 / 2
        sought = advice * request.implementation_bias * np.exp(error)
        drivers = {**self.drivers(year), PRODUCTIVITY: request.productivity}
        rng = process_errors(self.run.info["seed"], elapsed)
        return sought, self.dynamics.step(state, sought, drivers, rng)

    def observe(self, year: int, step: Step[Any]) -> YearData:
        bias = float(np.exp(self.request.survey_drift * (year - self.years[0] + 1)))
        observed = self.dynamics.observe(step, self._random(2, year), bias)
        catch = observed.values.get("catch", step.catch)
        return YearData(year, catch, self.surveys.collected(observed, year), self.drivers(year))

    def _random(self, stream: int, year: int) -> np.random.Generator:
        return np.random.default_rng([self.run.info["seed"], stream, year - self.years[0]])
