"""One year forward at a given catch in numbers, for projections and hindcasts."""

from dataclasses import dataclass

import numpy as np

from pandalus.arrays import Array
from pandalus.models.biology import solve_fishing
from pandalus.models.draws import Draws
from pandalus.models.drivers import Drivers
from pandalus.models.dynamics import Dynamics, Step
from pandalus.models.sex_structured import history
from pandalus.models.sex_structured.data import StockData
from pandalus.models.sex_structured.population import Stock, Year
from pandalus.models.sex_structured.settings import SEASONS, SexStructuredSettings
from pandalus.models.wording import listing

MAX_FISHING = 5.0  # the most that a year's F on a fully selected shrimp, before targeting, can be


@dataclass(frozen=True)
class State:
    stock: Stock
    l50_sex: Array  # of the year before


class SexStructuredDynamics(Dynamics[State]):
    has_fmsy = False

    def __init__(self, draws: Draws, data: StockData, settings: SexStructuredSettings) -> None:
        self.draws, self.data, self.settings = draws, data, settings
        self.cycle = history.life_cycle(draws, settings)
        self.accounts = history.Accounts(self.cycle, settings)
        self.first_year = int(data.years[-1]) + 1
        names = ("males_at_age", "length_at_age", "primiparous", "multiparous", "l50_sex")
        *stock, l50_sex = (draws[name].values[:, -1] for name in names)
        self.start = State(Stock(*stock), l50_sex)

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
        mortality = self.vary(self.draws["M"].values, "sigma_M", rng)  # equation 4
        l50_sex = self.vary(state.l50_sex, "sigma_sex", rng)  # equation 2
        recruits = history.draw_recruits(self.draws, self.data, self.settings, rng)
        year = self.take(state.stock, mortality, catch, self.effort)
        following = State(self.cycle.renew(year.survivors, l50_sex, *recruits), l50_sex)
        return Step(following, year.catch.sum(axis=(1, 2)), self.accounts.during(state.stock, year))

    def vary(self, values: Array, sigma: str, rng: np.random.Generator) -> Array:
        return values * np.exp(self.draws[sigma].values * rng.standard_normal(len(values)))

    def take(self, stock: Stock, mortality: Array, catch: Array, effort: Array) -> Year:
        """The year in which effort in this seasonal pattern is scaled to give the catch."""
        shares = self.cycle.spread(stock, effort > 0)
        pattern = effort / (effort @ self.settings.population.durations)

        def year(fishing: Array) -> Year:
            return self.cycle.live(stock, mortality, fishing[:, None] * pattern, shares)

        def catch_at(fishing: Array) -> Array:
            return year(fishing).catch.sum(axis=(1, 2))

        return year(solve_fishing(catch_at, np.broadcast_to(catch, mortality.shape), MAX_FISHING))

    def next_survey(self, effort: Array, catch: float, rng: np.random.Generator) -> Array:
        """(draw, stage) in the first year: at its catch, or at its effort if the catch is NaN."""
        stock = self.start.stock
        mortality = self.vary(self.draws["M"].values, "sigma_M", rng)
        if catch > 0:
            return self.take(stock, mortality, np.array(catch), effort).survey
        catchability = self.vary(self.draws["catchability"].values[:, -1], "sigma_q", rng)
        shares = self.cycle.spread(stock, effort > 0)
        return self.cycle.live(stock, mortality, catchability[:, None] * effort, shares).survey
