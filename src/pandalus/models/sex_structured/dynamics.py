"""One year forward at a given catch in numbers, and the data that it yields."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.models.biology import solve_fishing
from pandalus.models.drivers import Drivers
from pandalus.models.dynamics import Dynamics, Observed, Rows, Step
from pandalus.models.sex_structured.collecting import Monitoring, with_error
from pandalus.models.sex_structured.history import History
from pandalus.models.sex_structured.population import Numbers
from pandalus.models.sex_structured.results import Accounts
from pandalus.models.sex_structured.settings import SEASONS
from pandalus.models.wording import listing

MAX_FISHING = 5.0  # the most that a year's F on a fully selected shrimp, before targeting, can be


@dataclass(frozen=True)
class State:
    stock: Numbers
    l50_sex: Array  # of the year before
    catchability: Array  # of the year before


class SexStructuredDynamics(Dynamics[State]):
    has_fmsy = False

    def __init__(self, history: History) -> None:
        self.history, self.draws, self.population = history, history.draws, history.population
        data, settings = history.data, history.settings
        self.accounts = Accounts(self.population, settings)
        self.monitoring = Monitoring.recent(data)
        self.first_year = int(data.years[-1]) + 1
        names = "males_at_age", "length_at_age", "primiparous", "multiparous"
        stock = Numbers(*(self.draws[name].at(self.first_year) for name in names))
        before = (self.draws[name].at(self.first_year - 1) for name in ("l50_sex", "catchability"))
        self.start = State(stock, *before)

        known = data.yearly_catch[~np.isnan(data.yearly_catch)]
        reported = np.nansum(data.catch, axis=(1, 2))
        self.recent_catch = float(known[-1] if len(known) else np.r_[0, reported[reported > 0]][-1])
        recent = np.flatnonzero(data.effort.any(axis=1))[-settings.projection.effort_years :]
        self.effort = data.effort[recent].mean(axis=0) if len(recent) else np.ones(len(SEASONS))
        period = data.years[data.within(settings.projection.recruitment_period)]
        pattern = zip(SEASONS, self.effort / self.effort.sum(), strict=True)
        self.assumptions = (
            f"Each year's recruits are a year class drawn from {period[0]} to {period[-1]}, "
            "whatever the number of females.",
            "Effort keeps its recent pattern: "
            f"{listing(f'{share:.0%} in {season}' for season, share in pattern if share)}.",
            "Natural mortality varies about its median, and the length at sex change walks on "
            "from its last value.",
            f"Catches are numbers of shrimp ({settings.data.unit}), of all stages together.",
        )
        usual = (data.effort[-4:-1] > 0).all(axis=0)
        if idle := [SEASONS[i] for i in np.flatnonzero(usual & (data.effort[-1] == 0))]:
            self.assumptions += (
                f"{data.years[-1]} is taken to have had no fishing in {listing(idle)}, unlike the "
                "years before. If that year is only incomplete, the stock is overestimated.",
            )

    def stock(self, state: State) -> dict[str, Array]:
        values = self.accounts.at_start(state.stock)
        if reference := self.draws.get("reference_females"):
            values["relative_females"] = values["females"] / reference.values
        return values

    def step(
        self, state: State, catch: Array, drivers: Drivers, rng: np.random.Generator
    ) -> Step[State]:
        return self.fish(state, catch, self.effort, rng)

    def fish(
        self, state: State, catch: Array | None, effort: Array, rng: np.random.Generator
    ) -> Step[State]:
        """A year at this effort by season, which is scaled to give the catch if there is one."""
        mortality = self._vary(self.draws["M"].values, "sigma_M", rng)  # equation 4
        l50_sex = self._vary(state.l50_sex, "sigma_sex", rng)  # equation 2
        recruits = self.history.draw_recruits(rng)
        catchability = self._vary(state.catchability, "sigma_q", rng)  # equation 10

        shares = self.population.spread(state.stock, effort > 0)
        fishing = catchability[:, None] * effort
        if catch is not None:
            pattern = effort / (effort @ self.population.cycle.durations)

            def catch_at(level: Array) -> Array:
                year = self.population.live(
                    state.stock, mortality, level[:, None] * pattern, shares
                )
                return year.catch.sum(axis=(1, 2))

            fishing = solve_fishing(catch_at, catch, MAX_FISHING)[:, None] * pattern
        year = self.population.live(state.stock, mortality, fishing, shares)
        following = self.population.renew(year.survivors, l50_sex, *recruits)
        return Step(
            State(following, l50_sex, catchability),
            year.catch.sum(axis=(1, 2)),
            self.accounts.during(state.stock, year),
            (year, fishing / catchability[:, None]),
        )

    def observe(self, step: Step[State], rng: np.random.Generator, bias: float = 1.0) -> Observed:
        year, effort = step.detail
        expected, collected = bias * year.survey, self.monitoring.survey
        found = with_error(expected, self.draws["cv_survey"].values, rng)
        seed = int(rng.integers(2**63))

        def rows(draw: int) -> Rows:
            own = np.random.default_rng([seed, draw])
            tables = self.monitoring.collect(year, self.draws, draw, own, found[draw, collected])
            return {"effort": pd.DataFrame({"season": SEASONS, "effort": effort[draw]}), **tables}

        indices = self.history.data.indices.items()
        return Observed(
            {name: expected[:, i] for name, i in indices},
            {name: found[:, i] for name, i in indices if collected[i]},
            rows,
        )

    def _vary(self, values: Array, sigma: str, rng: np.random.Generator) -> Array:
        return values * np.exp(self.draws[sigma].values * rng.standard_normal(len(values)))
