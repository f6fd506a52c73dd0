"""One year forward at a given catch in numbers, and the data that it yields."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pandalus.arrays import Array
from pandalus.models.biology import solve_fishing
from pandalus.models.drivers import NO_DRIVERS, PRODUCTIVITY, Drivers
from pandalus.models.dynamics import Dynamics, RecordedYear, Step
from pandalus.models.observations import Cell, Expectation, ExpectedValue
from pandalus.models.sex_structured.history import History
from pandalus.models.sex_structured.observations import Monitoring, survey_cell
from pandalus.models.sex_structured.population import Numbers, Year
from pandalus.models.sex_structured.priors import median_mortality
from pandalus.models.sex_structured.results import Accounts, assumptions
from pandalus.models.sex_structured.settings import SEASONS, SURVEY_STAGES

MAX_FISHING = 5.0  # the most that a year's F on a fully selected shrimp, before targeting, can be


@dataclass(frozen=True)
class State:
    year: int
    stock: Numbers
    l50_walk: Array  # last year's length at sex change, without what it follows
    catchability: Array  # of last year


class Outlook(NamedTuple):
    """A year before its catch is chosen."""

    stock: Numbers
    mortality: Array
    fished: Array  # (draw, season): catchability times effort, in the seasons that have reported
    pattern: Array  # (season,): the same in the others, for a yearly F of one


class SexStructuredDynamics(Dynamics[State]):
    has_fmsy = False

    def __init__(self, history: History) -> None:
        self.history, self.draws, self.population = history, history.draws, history.population
        self.data, projection = history.data, history.settings.projection
        data, draws = self.data, self.draws
        data.period(projection.recruitment_period, "projection.recruitment_period")
        self.accounts = Accounts(self.population, history.settings)
        self.monitoring = Monitoring.recent(data)
        self.first_year = int(data.years[0]) + data.finished

        seen = {name: draws[name].values[:, : len(data.years)] for name in ("males", "females")}
        self.males_seen = seen["males"].min(axis=1), seen["males"].max(axis=1)
        falls = projection.recruitment == "falls_with_females"
        self.fewest_females = seen["females"].min(axis=1) if falls else None

        fished = np.flatnonzero(data.effort[: data.finished].any(axis=1))
        recent = fished[-projection.effort_years :]
        self.effort = data.effort[recent].mean(axis=0) if len(recent) else np.ones(len(SEASONS))
        self.last_fished = int(fished[-1]) if len(fished) else 0
        self.recent_catch = self._recent_catch()
        self.start = self._start()
        self.assumptions = assumptions(history, self.effort)

    def _recent_catch(self) -> float:
        known = self.data.yearly_catch[~np.isnan(self.data.yearly_catch)]
        if len(known):
            return float(known[-1])
        _, year = list(self.history.thinned(100))[self.last_fished]  # a stage is never reported
        return float(np.median(year.catch.sum(axis=(1, 2))))

    def _start(self) -> State:
        history, draws, year = self.history, self.draws, self.first_year
        names = "males_at_age", "length_at_age", "primiparous", "multiparous"
        stock = Numbers(*(draws[name].at(year).copy() for name in names))
        if not self.data.awaited.any():  # [projection] may have changed since the fit
            recruits, stock.mean_length[:, 0] = history.year_class()
            stock.males[:, 0] = recruits * history.factor("recruitment", year)
        l50_sex, males, catchability = (
            draws[name].at(year - 1) for name in ("l50_sex", "males", "catchability")
        )
        walk = l50_sex / (history.factor("L50sex", year - 1) * history.males_factor(males))
        return State(year, stock, walk, catchability)

    def stock(self, state: State) -> dict[str, Array]:
        values = self.accounts.at_start(state.stock)
        if reference := self.draws.get("reference_females"):
            values["relative_females"] = values["females"] / reference.values
        return values

    def catch_at_recent_f(
        self, state: State, multiple: float, drivers: Drivers = NO_DRIVERS
    ) -> Array:
        outlook = self._outlook(state, self.effort, drivers, 1.0)
        level = self.history.fishing_in(self.last_fished) @ self.population.cycle.durations
        return self._year_at(outlook)(multiple * level).catch.sum(axis=(1, 2))

    @property
    def recent_f_year(self) -> int:
        return int(self.data.years[self.last_fished])

    def step(
        self, state: State, catch: Array, drivers: Drivers, rng: np.random.Generator
    ) -> Step[State]:
        return self.fish(state, catch, self.effort, drivers, rng)

    def repeat(self, state: State, year: RecordedYear, rng: np.random.Generator) -> Step[State]:
        """At that year's catch, or at its effort where part of the catch is unknown."""
        catch = np.full_like(state.catchability, year.catch) if year.catch > 0 else None
        effort = self.effort if year.effort is None else year.effort
        return self.fish(state, catch, effort, year.drivers, rng)

    def fish(
        self,
        state: State,
        catch: Array | None,
        effort: Array,
        drivers: Drivers,
        rng: np.random.Generator,
    ) -> Step[State]:
        """A year at this effort by season, which is scaled to give the catch if there is one."""
        outlook = self._outlook(state, effort, drivers, self._error("sigma_M", rng))  # equation 4
        l50_walk = state.l50_walk * self._error("sigma_sex", rng)  # equation 2
        recruits, length = self.history.year_class(rng)
        catchability = state.catchability * self._error("sigma_q", rng)  # equation 10
        if self._is_fitted(state):
            catchability = self.draws["catchability"].at(state.year)

        year_at = self._year_at(outlook)
        level = catchability * (effort @ self.population.cycle.durations)
        if catch is not None:
            taken = year_at(0 * level).catch.sum(axis=(1, 2)) if outlook.fished.any() else 0.0
            level = solve_fishing(
                lambda f: year_at(f).catch.sum(axis=(1, 2)) - taken, catch - taken, MAX_FISHING
            )
        stock, year = outlook.stock, year_at(level)

        # What the length at sex change does beyond the numbers of males that were seen is unknown.
        males = np.clip(stock.males.sum(axis=1), *self.males_seen)
        l50_sex = l50_walk * self._factor("L50sex", drivers) * self.history.males_factor(males)
        recruits = recruits * self._recruitment(drivers, ahead=True)
        if self.fewest_females is not None:  # next spring's recruits hatch in this one
            recruits = recruits * np.minimum(stock.females / self.fewest_females, 1)
        following = self.population.next_spring(year.survivors, l50_sex, recruits, length)
        fishing = outlook.fished + level[:, None] * outlook.pattern
        return Step(
            State(state.year + 1, following, l50_walk, catchability),
            year.catch.sum(axis=(1, 2)),
            self.accounts.during(stock, year),
            partial(self._expect, year, fishing / catchability[:, None], self._is_fitted(state)),
        )

    def _is_fitted(self, state: State) -> bool:
        return bool(state.year <= self.data.years[-1])

    def _outlook(
        self, state: State, effort: Array, drivers: Drivers, error: Array | float
    ) -> Outlook:
        stock, pattern = state.stock, effort / (effort @ self.population.cycle.durations or 1)
        if self._is_fitted(state):
            mortality, awaited = self.draws["natural_mortality"].at(state.year), self.data.awaited
            fished = self.history.fishing_in(-1) * ~awaited
            return Outlook(stock, mortality, fished, pattern * awaited)
        if state.year == self.first_year:  # its recruits were drawn before the drivers were given
            males = stock.males.copy()
            males[:, 0] *= self._recruitment(drivers) / self.history.factor(
                "recruitment", state.year
            )
            stock = replace(stock, males=males)
        mortality = median_mortality(self.draws, self.history.settings) * error
        return Outlook(
            stock, mortality * self._factor("M", drivers), np.zeros((1, len(SEASONS))), pattern
        )

    def _year_at(self, outlook: Outlook) -> Callable[[Array], Year]:
        """The year as a function of each draw's yearly F."""
        stock, mortality, fished, pattern = outlook
        shares = self.population.shares_at_length(stock, (fished.sum(axis=0) + pattern) > 0)
        return lambda f: self.population.run_year(
            stock, mortality, fished + f[:, None] * pattern, shares
        )

    def _recruitment(self, drivers: Drivers, ahead: bool = False) -> Array | float:
        return self._factor("recruitment", drivers, ahead) * drivers.get(PRODUCTIVITY, 1.0)

    def _factor(self, acts_on: str, drivers: Drivers, ahead: bool = False) -> Array | float:
        return self.data.covariates.factor(acts_on, self.draws, drivers, ahead)

    def _error(self, sigma: str, rng: np.random.Generator) -> Array:
        sd = self.draws[sigma].values
        return np.exp(sd * rng.standard_normal(len(sd)))

    def _expect(
        self, year: Year, effort: Array, is_fitted: bool, dates: Mapping[str, float]
    ) -> Expectation:
        """The survey keeps its season, so it has no use for the dates."""
        family, cv = self.history.settings.families["survey"], self.draws["cv_survey"].values
        values = []
        for name, i in reversed(self.data.indices.items()):  # in the order of the table
            value = ExpectedValue(
                name, year.survey[:, i], family, cv, cell=survey_cell(SURVEY_STAGES[i])
            )
            if is_fitted and not np.isnan(found := self.data.survey[-1, i]):
                value = replace(value, expected=np.full_like(cv, found), family=None)
            if self.monitoring.survey[i]:
                values.append(value)
        return Expectation(
            {name: year.survey[:, i] for name, i in self.data.indices.items()},
            values,
            {
                Cell("effort", "effort", (("season", s),)): effort[:, i]
                for i, s in enumerate(SEASONS)
            },
            partial(self.monitoring.expected, year, self.history, with_survey=False),
        )
