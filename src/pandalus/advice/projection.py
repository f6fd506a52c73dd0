"""Carries every draw forward under one rule."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pandalus.advice.knowledge import Estimate, Knowledge, KnownState, Posterior
from pandalus.advice.request import AdviceRequest
from pandalus.advice.rules import Rule, Stock, checked_catch
from pandalus.arrays import Array, IntArray
from pandalus.errors import InputError
from pandalus.models.base import Model
from pandalus.models.draws import Draws
from pandalus.models.drivers import drivers_in
from pandalus.models.dynamics import Dynamics, Step
from pandalus.models.ensemble import EnsembleModel
from pandalus.models.status import ReferencePoint
from pandalus.models.surveys import Surveys
from pandalus.models.wording import listing

# A covariate acts through an exponential, so a slip such as 61 for 6.1 gives an absurd stock.
_RANGES_BEYOND = 3  # how far a covariate may go beyond its known values, in widths of their range
_TIMES_HIGHEST = 10  # the most that another driver may be, as a multiple of its highest


@dataclass(frozen=True)
class Scenario:
    """One catch option."""

    name: str
    rule: Rule
    per_draw: bool = False  # if so, the rule is told each draw's own stock and sets its own catch


@dataclass(frozen=True)
class Projection:
    """The future by draw and year. The stock has one year more: what the last catch leaves."""

    years: IntArray
    stock: dict[str, Array]
    during: dict[str, Array]
    catch: Array
    cut: Array  # for each year, the share of draws that could not supply the catch

    @classmethod
    def of(cls, dynamics: Dynamics[Any], steps: Iterator[tuple[Array, Step[Any]]]) -> "Projection":
        """Gather a projection from each year's sought catch and the step that followed."""
        stock, during, catch, cut = [dynamics.stock(dynamics.start)], [], [], []
        for sought, step in steps:
            stock.append(dynamics.stock(step.state))
            during.append(step.during)
            catch.append(step.catch)
            cut.append(share_cut(sought, step))
        years = dynamics.first_year + np.arange(len(catch))
        return cls(years, _by_year(stock), _by_year(during), np.column_stack(catch), np.array(cut))


class Projector:
    """Projects with the same random numbers in every scenario, so they differ by catch alone."""

    def __init__(
        self,
        model: Model[Any],
        draws: Draws,
        dynamics: Dynamics[Any],
        request: AdviceRequest,
        seed: int,
    ) -> None:
        check_drivers(model, request.drivers)
        self.model, self.dynamics, self.request, self.seed = model, dynamics, request, seed
        self.surveys = Surveys(model, draws, dynamics)
        self.advice_year = dynamics.first_year + request.interim_years
        self.years = np.arange(dynamics.first_year, self.advice_year + request.advice_years)
        self.draws = len(next(iter(dynamics.stock(dynamics.start).values())))
        self.stock = Stock(self.surveys, lambda: model.reference_points)

    def reference_points(self, rule: Rule | None = None) -> list[ReferencePoint]:
        """The reference points at a rule's levels. Labelled options take their basis's."""
        if self.request.labels:
            rule = self.request.rules(self.stock).get(next(iter(self.request.labels.values())))
        limits = rule.limits if rule else {}
        return [replace(p, level=limits.get(p.name, p.level)) for p in self.model.reference_points]

    @property
    def blim(self) -> ReferencePoint | None:
        return next((point for point in self.reference_points() if point.name == "blim"), None)

    def steps(
        self, scenario: Scenario, until: int | None = None
    ) -> Iterator[tuple[Array, Step[Any]]]:
        """Year by year, the catch that was sought and the step that followed.

        They end at the start of the year `until`, or else after the years that were asked for.
        """
        dynamics, last = self.dynamics, self.dynamics.recent_catch
        state, first = dynamics.start, dynamics.first_year
        for year in range(first, until or self.years[-1] + 1):
            drivers = drivers_in(self.model.drivers, year, self.request.drivers, first)
            errors = partial(process_errors, self.seed, year - first)
            draws = KnownState(dynamics, state, drivers, errors)
            if year == self.advice_year and self.request.last_advice is not None:
                last = self.request.last_advice
            if year < self.advice_year:
                wanted = self._interim(year - first, draws)
            else:
                wanted = self._advised(scenario, year, last, draws)
            sought = np.full(self.draws, wanted, dtype=float)
            step = dynamics.step(state, sought, drivers, errors())
            yield sought, step
            state, last = step.state, float(np.median(wanted))

    def project(self, scenario: Scenario) -> Projection:
        return Projection.of(self.dynamics, self.steps(scenario))

    def _advised(self, scenario: Scenario, year: int, last: float, draws: KnownState) -> Array:
        estimate: Estimate = draws if scenario.per_draw else Posterior(draws)
        last_advice = np.full(self.draws if scenario.per_draw else 1, last)
        seen = Knowledge(year, last_advice, lambda: estimate, self.surveys)
        return checked_catch(scenario.name, year, np.asarray(scenario.rule(seen)))

    def _interim(self, elapsed: int, draws: KnownState) -> Array | float:
        catches = self.request.interim_catch
        if elapsed < len(catches):
            return catches[elapsed]
        return draws.catch_at_current_f(self.request.interim_f[elapsed - len(catches)])


def process_errors(seed: int, elapsed: int) -> np.random.Generator:
    """The source of the process errors of one projected year."""
    return np.random.default_rng([seed, 1, elapsed])


def share_cut(sought: Array, step: Step[Any]) -> float:
    # The margin is for models that find a catch's F by iteration.
    return float(np.mean(step.catch < sought * (1 - 1e-4)))


def _by_year(years: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.column_stack([year[name] for year in years]) for name in years[0]}


def check_drivers(model: Model[Any], given: Mapping[str, Sequence[float]]) -> None:
    """Refuse a driver that the run does not have, and values of which the fit can say nothing."""
    for name, values in given.items():
        if name not in model.drivers:
            remedy = f"It has {listing(model.drivers)}." if model.drivers else "Leave it out."
            raise InputError(f"This run has no {name}, so none can be projected. {remedy}")
        known = model.drivers[name].known.values()
        low, high = min(known), max(known)
        least, most = 0.0, _TIMES_HIGHEST * high
        if section := model.covariates.sections.get(name):
            margin = _RANGES_BEYOND * (high - low or section.sd or 0)
            least, most = low - margin, high + margin
        for value in values:
            if not least <= value <= most:
                raise InputError(
                    f"A {name} of {value:g} is far outside the fitted range, {low:g} to {high:g}. "
                    f"Check the number and its unit, and give values from {least:g} to {most:g}."
                )


def with_projection(model: Model[Any], changes: Mapping[str, Any]) -> Model[Any]:
    """The model with these changes to [projection], which leave its fit and its draws valid."""
    if not changes:
        return model
    if isinstance(model, EnsembleModel):
        return model.with_models([with_projection(m.model, changes) for m in model.members])
    section = dict(model.settings).get("projection")
    if section is None:
        raise InputError(f"The {model.name} model has no [projection] settings. Leave them out.")
    changed = section.parse({**dict(section), **changes}, "Under projection")
    return type(model)(model.settings.replace(projection=changed), model.tables)
