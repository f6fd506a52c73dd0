"""One year of surplus production, and the data that it gives."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.models.drivers import NO_DRIVERS, PRODUCTIVITY, Drivers
from pandalus.models.dynamics import Dynamics, Step, is_ongoing
from pandalus.models.error_families import Lognormal
from pandalus.models.observations import Cell, Expectation, ExpectedValue
from pandalus.models.surplus import notes
from pandalus.models.surplus.population import P_FLOOR, within_year, z_ratio
from pandalus.models.surplus.results import History

_RECENT = 5  # values, whose standard errors stand for those to come


@dataclass(frozen=True)
class State:
    year: int
    P: Array  # B/Bmsy at its start
    log_productivity: Array | float = 0.0  # where a random walk stands in this year


class SurplusDynamics(Dynamics[State]):
    def __init__(self, history: History) -> None:
        self.history, self.data, self.population = history, history.data, history.population
        P = history.draws["b_bmsy"]
        self.first_year = int(P.years[-1])
        self.start = State(self.first_year, P.values[:, -1])
        if walk := history.draws.get("log_productivity"):
            self.start = replace(self.start, log_productivity=walk.at(self.first_year))
        self.assumptions = notes.assumptions(history)
        self.mean_error = history.process_errors.shift
        self.recent_catch = float(self.data.catches[self.data.last_known])

    def stock(self, state: State) -> dict[str, Array]:
        return {"b_bmsy": state.P, "biomass": state.P * self.population.Bmsy}

    def Fmsy(self, state: State, drivers: Drivers = NO_DRIVERS) -> Array:
        """The Fmsy of the year that this state begins."""
        factor = self.data.covariates.factor("productivity", self.history.draws, drivers)
        regime = self.history.regime_Fmsy(np.array([state.year]))[:, 0]
        Fmsy = regime * np.exp(state.log_productivity) * factor
        return np.minimum(Fmsy, self.population.highest_Fmsy)

    def catch_at(self, state: State, f_fmsy: float, drivers: Drivers = NO_DRIVERS) -> Array:
        return f_fmsy * self.Fmsy(state, drivers) * self.population.Bmsy * state.P

    def catch_at_recent_f(
        self, state: State, multiple: float, drivers: Drivers = NO_DRIVERS
    ) -> Array:
        last = self.data.last_known
        return multiple * self.history.catches[:, last] * state.P / self.history.states[:, last]

    @property
    def recent_f_year(self) -> int:
        return self.data.first_year + self.data.last_known

    def catchability(self, name: str, years: IntArray) -> Array:
        return self.history.index_level(name, years)

    def step(
        self, state: State, catch: Array, drivers: Drivers, rng: np.random.Generator
    ) -> Step[State]:
        P, Bmsy, Fmsy = state.P, self.population.Bmsy, self.Fmsy(state, drivers)
        predator = drivers.get(self.data.predator_driver, self.data.predator[-1])
        rate = Fmsy * drivers.get(PRODUCTIVITY, 1.0)
        unfished = self.population.unfished(P, rate, predator) - self.population.overshoot(P, rate)
        taken = np.clip((unfished - P_FLOOR) * Bmsy, 0, catch)
        # Mortality is that of the catch that was sought: a stock fished out is not lightly fished.
        during = {
            "f_fmsy": catch / (P * Bmsy) / Fmsy,
            "z_ratio": z_ratio(P * Bmsy, catch + self.population.eaten(P, predator), Fmsy),
        }
        error = self.mean_error + self.population.sigma_process * rng.standard_normal(len(P))
        if state.year == self.first_year and self.history.late_error is not None:
            error = self.history.late_error
        walk = state.log_productivity
        if sigma := self.history.draws.get("sigma_productivity"):
            walk = walk + sigma.values * rng.standard_normal(len(P))
        left = np.maximum(unfished - taken / Bmsy, P_FLOOR)
        end = State(state.year + 1, left * np.exp(error), walk)
        return Step(end, taken, during, partial(self._expect, state, end, taken, predator))

    def _expect(
        self,
        start: State,
        end: State,
        catch: Array,
        predator: Array | float,
        timing: Mapping[str, float],
    ) -> Expectation:
        settings, draws = self.data.settings, self.history.draws
        indices = {
            name: self.history.index_level(name, np.array([start.year]))[:, 0]
            * within_year(start.P, end.P, timing.get(name, usual))
            for name, usual in self.data.timing.items()
            if self._knows_catchability(name, start.year)
        }
        values = [
            ExpectedValue(name, indices[name], settings.indices[name].family(), sd)
            for name, sd in self.index_sd.items()
            if name in indices
        ]
        exact = {"catch": catch, **self._companions}
        if self.catch_sd is not None:
            values.append(ExpectedValue("catch", catch, Lognormal(), self.catch_sd))
        if columns := settings.predator:
            exact[columns.biomass] = predator
            if columns.consumption and self._samples_stomachs and np.all(predator):
                eaten, sd = self.population.eaten(start.P, predator), draws["sigma_consumption"]
                values.append(ExpectedValue(columns.consumption, eaten, Lognormal(), sd.values))
        return Expectation(indices, values, {Cell(name): cell for name, cell in exact.items()})

    def _knows_catchability(self, name: str, year: int) -> bool:
        """Whether the data have seen that year's catchability. A peel may end before a shift."""
        shifts, years = (
            self.data.settings.indices[name].q_shifts,
            self.data.rows_by_index[name]["year"],
        )
        return not any(years.max() < shift <= year for shift in shifts)

    @cached_property
    def catch_sd(self) -> Array | None:
        """The log-scale SD of a reported catch in a coming year, if it has an error."""
        if not self.data.has_catch_error:
            return None
        sigma = self.history.draws.get("sigma_catch")
        extra = sigma.values if sigma else np.zeros_like(self.start.P)
        return np.hypot(self._companions.get("catch_se", 0.0), extra)

    @cached_property
    def index_sd(self) -> dict[str, Array]:
        """The scale of a coming year's error, for each index that is still collected."""
        return {name: self.history.index_sd(name, row)[:, 0] for name, row in self._design.items()}

    @cached_property
    def _design(self) -> dict[str, pd.DataFrame]:
        """A typical row for a coming year, of each index that is still collected."""
        return {
            name: rows.tail(1).assign(se=rows["se"].tail(_RECENT).mean(), error_scale=1.0)
            for name, rows in self.data.rows_by_index.items()
            if self._is_ongoing(rows)
        }

    @cached_property
    def _companions(self) -> dict[str, Array | float]:
        """The columns of standard errors and timing that go with a coming year's data."""
        columns: dict[str, Array | float] = {
            column: float(row[kind].iloc[0])
            for name, row in self._design.items()
            for kind in ("se", "timing")
            if isinstance(column := dict(self.data.settings.indices[name])[kind], str)
        }
        if "catch_se" in self.data.table:
            columns["catch_se"] = self.data.table["catch_se"].dropna().tail(_RECENT).mean()
        return columns

    @cached_property
    def _samples_stomachs(self) -> bool:
        return self._is_ongoing(self.data.consumption_rows)

    def _is_ongoing(self, rows: pd.DataFrame) -> bool:
        return is_ongoing(rows["year"].to_numpy(), self.data.index_rows["year"].max())
