"""Steps the stock forward by a year, and observes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pandalus.arrays import Array
from pandalus.models.biology import solve_fishing
from pandalus.models.drivers import NO_DRIVERS, PRODUCTIVITY, Drivers
from pandalus.models.dynamics import Dynamics, Step, is_ongoing
from pandalus.models.length.data import Gear
from pandalus.models.length.history import History, observers
from pandalus.models.length.population import Year, next_deviation
from pandalus.models.length.results import BASES, HIGHEST_F, statement
from pandalus.models.observations import Cell, Expectation, ExpectedSample, ExpectedValue

_RECENT = 5  # years, whose standard errors and sample sizes stand for those to come


@dataclass(frozen=True)
class State:
    elapsed: int  # years since the model's first
    numbers: Array  # (draw, class)
    deviation: Array  # of last year's recruitment from the stock-recruit curve


class LengthDynamics(Dynamics[State]):
    def __init__(
        self, history: History, gears: Sequence[Gear], last_catch_year: int, recent_catch: float
    ) -> None:
        basis = BASES[history.settings.reference_points.basis]
        self.population, self.observers = history.population, observers(gears, history)
        self.f_basis, self.b_basis = history.values[basis.f], history.values[basis.b]
        self.judged, self.unfished = basis.stock, history.values.get("SSB0")
        self.covariates = history.covariates
        self.effects = {name: q for name, q in history.draws.items() if name == "effect"}
        self.fitted_deviations = history.recruit_deviations
        self.fitted_m = np.exp(history.m_deviations)
        self.future_m = history.mean_m_factor(history.settings.projection)
        errors = history.process_errors(gears)
        self.mean_deviation = errors.shift
        self.first_year, self.recent_catch = last_catch_year + 1, recent_catch
        elapsed = self.first_year - history.first_year
        self.recent_f = history.f_max[:, elapsed - 1]
        self.start = State(
            elapsed, history.numbers[:, elapsed].copy(), self.fitted_deviations[:, elapsed - 1]
        )
        constant = "Growth, natural mortality and selectivity stay as estimated."
        if history.settings.has_m_walk:
            held = history.m_statement(history.settings.projection)
            constant = f"Growth and selectivity stay as estimated, and M is held at {held}."
        self.assumptions = (
            statement(history.settings),
            f"{constant} Recruitment follows each draw's stock-recruit curve, and its deviations "
            "carry on from the last fitted year.",
            f"A catch is cut to what an F of {HIGHEST_F:g} would take, where that is less.",
            *errors.assumptions,
        )
        if history.settings.is_dated:
            self.assumptions += (
                "The catch at a given F is worked out with the median recruits of its year, so the "
                "F that it takes is a little higher in some draws and a little lower in others.",
            )

    def stock(self, state: State) -> dict[str, Array]:
        stock = {
            "biomass": np.vecdot(state.numbers, self.population.weight),
            "spawning_biomass": np.vecdot(state.numbers, self.population.mature_weight),
        }
        if self.unfished is not None:  # release 0.1 did not save it
            stock["ssb_ssb0"] = stock["spawning_biomass"] / self.unfished
        return stock | {"b_bmsy": stock[self.judged] / self.b_basis}

    def step(
        self, state: State, catch: Array, drivers: Drivers, rng: np.random.Generator
    ) -> Step[State]:
        unfished, deviation = self._begin(state, drivers, rng.standard_normal(len(state.numbers)))
        sought = np.broadcast_to(catch, deviation.shape)
        f_max = solve_fishing(lambda f: replace(unfished, f_max=f).catch(), sought, HIGHEST_F)
        year = replace(unfished, f_max=f_max)
        # No fishing is above no reference point, even in a draw that has none.
        f_fmsy = np.where(f_max > 0, f_max / self.f_basis, 0.0)
        taken = np.where(f_max < HIGHEST_F, catch, np.minimum(catch, year.catch()))
        return Step(
            State(state.elapsed + 1, year.next_numbers(), deviation),
            taken,
            {"f_max": f_max, "f_fmsy": f_fmsy, "recruits": year.recruits},
            partial(self._expect, year, taken),
        )

    def catch_at(self, state: State, f_fmsy: Array | float, drivers: Drivers = NO_DRIVERS) -> Array:
        """A draw with no reference F, as when it cannot replace itself, gives no catch."""
        return self._catch(state, f_fmsy * np.nan_to_num(self.f_basis), drivers)

    def catch_at_recent_f(
        self, state: State, multiple: Array | float, drivers: Drivers = NO_DRIVERS
    ) -> Array:
        return self._catch(state, multiple * self.recent_f, drivers)

    def _catch(self, state: State, f_max: Array, drivers: Drivers) -> Array:
        """The catch at this F. In the dated form it includes the year's median recruits."""
        return replace(
            self._begin(state, drivers, 0.0)[0], f_max=np.minimum(f_max, HIGHEST_F)
        ).catch()

    def _begin(self, state: State, drivers: Drivers, score: Array | float) -> tuple[Year, Array]:
        """The year with no fishing, and the deviation of its recruits."""
        p = self.population
        mean, m_walk = self.mean_deviation, self.future_m
        deviation = mean + next_deviation(state.deviation - mean, p.phi_R, p.sigma_R, score)
        if state.elapsed < self.fitted_deviations.shape[1]:  # a survey came after the last catch
            deviation = self.fitted_deviations[:, state.elapsed]
            m_walk = self.fitted_m[:, state.elapsed]
        factor, m_factor = (
            self.covariates.factor(target, self.effects, drivers) for target in ("recruitment", "M")
        )
        recruits = p.median_recruits(state.numbers) * np.exp(deviation)
        recruits = recruits * factor * drivers.get(PRODUCTIVITY, 1.0)
        return p.year(
            state.numbers, recruits, np.zeros_like(recruits), m_walk * m_factor
        ), deviation

    def _expect(self, year: Year, catch: Array, dates: Mapping[str, float]) -> Expectation:
        """The catch is reported as it was taken."""
        gears = [observer.gear for observer in self.observers]
        latest = max((int(g.totals["year"].max()) for g in gears[1:] if len(g.totals)), default=0)
        indices, values, sampled = {}, [], []
        exact: dict[Cell, Array | float] = {Cell("catch"): catch}
        for observer, gear in zip(self.observers, gears, strict=True):
            timing = dates.get(gear.name, gear.last_timing)
            if gear.q and len(gear.totals):
                indices[gear.name] = total = observer.total(year, timing)
                if is_ongoing(gear.totals["year"].to_numpy(), latest):
                    se = gear.totals["se"].tail(_RECENT).mean()
                    values.append(ExpectedValue(gear.name, total, gear.family, observer.sigma, se))
                    exact |= {Cell(gear.columns.se): se} if gear.columns.se else {}
            family = observer.sample_family
            if family and is_ongoing(gear.samples.years, latest or self.first_year - 1):
                size = round(np.median(gear.samples.counts[-_RECENT:].sum(axis=1)))
                sampled.append((gear, observer.shares(year, timing), size, family))
            if isinstance(gear.columns.timing, str):
                exact[Cell(gear.columns.timing)] = timing

        def samples(draw: int) -> list[ExpectedSample]:
            return [
                ExpectedSample(gear.source, self.observers[0].lengths, shares[draw], size, family)
                for gear, shares, size, family in sampled
                if gear.q or catch[draw] > 0
            ]

        return Expectation(indices, values, exact, samples)
