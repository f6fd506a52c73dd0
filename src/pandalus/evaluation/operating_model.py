"""The operating model: the true stocks, one posterior draw for each replicate, and their data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from pandalus.advice.knowledge import KnownState, Posterior
from pandalus.advice.projection import check_drivers, process_errors, with_projection
from pandalus.arrays import Array, IntArray
from pandalus.evaluation.request import EvaluationRequest
from pandalus.models.base import Model
from pandalus.models.draws import select
from pandalus.models.drivers import PRODUCTIVITY, Drivers, drivers_in
from pandalus.models.dynamics import Dynamics, Step
from pandalus.models.ensemble import EnsembleModel, Member, apportion
from pandalus.models.observations import Observed
from pandalus.models.surveys import Surveys
from pandalus.runs.run import Run


@dataclass(frozen=True)
class YearData:
    """All that the manager learns of one year."""

    year: int
    catch: Array
    observed: Observed
    drivers: Drivers
    # If the data are from another member of an ensemble: a year of the assessor's own, with no
    # value in it, for the columns that go with its data.
    blank: Observed | None = None

    def catch_only(self) -> "YearData":
        """The year as it is known while its other data are still awaited."""
        return replace(self, observed=self.observed.without(set(self.observed.values) - {"catch"}))


class OperatingModel:
    """The true stocks. Their random numbers go by the year alone, so every rule meets the same.

    An ensemble has one for each of its `members`, and these share its replicates by weight.
    """

    def __init__(
        self,
        run: Run,
        request: EvaluationRequest,
        replicates: int,
        ensemble: "OperatingModel | None" = None,
        number: int = 0,
    ) -> None:
        """For a member of an ensemble, `ensemble` is the whole and `number` its place there."""
        self.run, self.request, self.replicates = run, request, replicates
        self.whole = ensemble or self  # as the manager sees the stock
        self._seed = self.whole.run.info["seed"] + number
        self._member = Member("", 1.0, run.model, run.quantities)
        if ensemble and isinstance(ensemble.run.model, EnsembleModel):
            self._member = ensemble.run.model.members[number]
        self.name, self.weight, self.members = self._member.name, self._member.weight, [self]
        if isinstance(run.model, EnsembleModel):
            counts = apportion(replicates, run.model.weights.values())
            self.members = [
                OperatingModel(member, request, counts[place], self, place)
                for place, member in enumerate(run.members.values())
            ]
            self.model: Model[Any] = run.model.with_models(m.model for m in self.members)
        else:
            own = run.settings.model_dump().get("projection", {})
            usual = run.model.closed_loop_projection
            unset = {key: value for key, value in usual.items() if not own[key]}
            self.model = with_projection(run.model, unset | request.projection)
        if not ensemble:
            check_drivers(self.model, request.drivers)
        self._every_draw = self.model.dynamics(run.quantities)
        self.assumptions = self._every_draw.assumptions  # whose figures are of the whole run
        self.surveys = Surveys(self.model, run.quantities, self._every_draw, request.survey_every)
        self.places = self.choose(replicates)
        self.years = range(
            self._every_draw.first_year, self._every_draw.first_year + request.horizon
        )
        self._shared: dict[OperatingModel, set[str]] = {}

    @cached_property
    def dynamics(self) -> Dynamics[Any]:
        """The dynamics of the draws that are the replicates."""
        return self.model.dynamics(select(self.run.quantities, self.places))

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
        rng = process_errors(self._seed, elapsed)
        return sought, self.dynamics.step(state, sought, drivers, rng)

    def observe(self, year: int, step: Step[Any]) -> YearData:
        bias = float(np.exp(self.request.survey_drift * (year - self.years[0] + 1)))
        observed = self.dynamics.observe(step, self._random(2, year), bias)
        catch = observed.values.get("catch", step.catch)
        return YearData(year, catch, self.surveys.collected(observed, year), self.drivers(year))

    def adopt(self, years: Sequence[YearData], source: "OperatingModel") -> Sequence[YearData]:
        """Another member's data as this one can assess them: the catch and the shared indices."""
        if source is self:
            return years
        if source not in self._shared:
            self._shared[source] = {"catch", *self._member.shared_indices(source._member)}
        dynamics, adopted = self.model.dynamics(select(self.run.quantities, [0])), []
        for data in years:
            drivers, rng = self.drivers(data.year), self._random(4, data.year)
            own = dynamics.observe(dynamics.step(dynamics.start, np.zeros(1), drivers, rng), rng)
            seen = data.observed.without(data.observed.values.keys() - self._shared[source])
            adopted.append(
                YearData(data.year, data.catch, seen, drivers, own.without([*own.values]))
            )
        return adopted

    def _random(self, stream: int, year: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, stream, year - self.years[0]])
