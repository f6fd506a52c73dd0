"""The stock through the years of data, and the quantities that follow from it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pandalus.arrays import Array
from pandalus.inputs.units import INDIVIDUALS
from pandalus.models.draws import Draws, Quantity, yearly
from pandalus.models.sex_structured.data import StockData
from pandalus.models.sex_structured.population import LifeCycle, Stock, Year, length_shares
from pandalus.models.sex_structured.settings import SexStructuredSettings, Weights


def thinned(draws: Draws, count: int) -> Draws:
    """About this many of the draws, for a result that takes a pass through the model."""
    step = max(len(draws["K"].values) // count, 1)
    return {name: replace(q, values=q.values[::step]) for name, q in draws.items()}


def life_cycle(draws: Draws, settings: SexStructuredSettings) -> LifeCycle:
    scalars = {name: quantity.values for name, quantity in draws.items() if not quantity.axes}
    return LifeCycle.of(scalars, settings.population, settings.lengths.midpoints)


def replay(cycle: LifeCycle, draws: Draws, effort: Array) -> Iterator[tuple[Stock, Year]]:
    """Each year's stock at the start of spring, and what then happened to it."""
    v = {name: quantity.values for name, quantity in draws.items()}
    stock = Stock(
        np.column_stack([v["recruits"][:, 0], v["N0_male"]]),
        np.column_stack([v["recruit_length"][:, 0], v["mu0"]]),
        v["N0_primi"],
        v["N0_multi"],
    )
    for y, seasons in enumerate(effort):
        fishing = v["catchability"][:, y, None] * seasons
        shares = cycle.spread(stock, seasons > 0)
        year = cycle.live(stock, v["natural_mortality"][:, y], fishing, shares)
        yield stock, year
        if y + 1 < len(effort):
            recruits, size = v["recruits"][:, y + 1], v["recruit_length"][:, y + 1]
            stock = cycle.renew(year.survivors, v["l50_sex"][:, y], recruits, size)


class Accounts:
    """The quantities that are reported for a year, in the past and in projections alike."""

    def __init__(self, cycle: LifeCycle, settings: SexStructuredSettings) -> None:
        self.cycle, self.weights = cycle, settings.weights
        self.tonnes = INDIVIDUALS.get(settings.data.unit, np.nan) / 1e6  # of a unit of 1 g shrimp

    def at_start(self, stock: Stock) -> dict[str, Array]:
        values = {
            "males": stock.males.sum(axis=1),
            "primiparous": stock.primiparous,
            "multiparous": stock.multiparous,
            "females": stock.females,
        }
        if weights := self.weights:
            shares = length_shares(stock.mean_length, self.cycle.cv, self.cycle.lengths)
            males = (stock.males * (shares @ self._male_weights(weights))).sum(axis=1)
            females = weights.primiparous * stock.primiparous
            females = females + weights.multiparous * stock.multiparous
            values["male_biomass"] = self.tonnes * males
            values["female_biomass"] = self.tonnes * females
            values["biomass"] = self.tonnes * (males + females)
        return values

    def during(self, stock: Stock, year: Year) -> dict[str, Array]:
        """Equation 12: the year's catch over the number at the start of spring."""
        males, primiparous, multiparous = year.catch.sum(axis=1).T
        values = {
            "harvest_rate_males": males / stock.males.sum(axis=1),
            "harvest_rate_primiparous": primiparous / stock.primiparous,
            "harvest_rate_multiparous": multiparous / stock.multiparous,
            "harvest_rate_females": (primiparous + multiparous) / stock.females,
        }
        if weights := self.weights:
            grams = year.males_caught.sum(axis=1) @ self._male_weights(weights)
            grams += weights.primiparous * primiparous + weights.multiparous * multiparous
            values["catch_biomass"] = self.tonnes * grams
        return values

    def _male_weights(self, weights: Weights) -> Array:
        return weights.male_a * self.cycle.lengths**weights.male_b


def draw_recruits(
    draws: Draws, data: StockData, settings: SexStructuredSettings, rng: np.random.Generator
) -> tuple[Array, Array]:
    """For each draw, the number and mean length of one of its own year classes of the period."""
    count = len(draws["recruits"].values)
    chosen = (
        np.arange(count),
        rng.choice(data.within(settings.projection.recruitment_period), count),
    )
    return draws["recruits"].values[chosen], draws["recruit_length"].values[chosen]


def reference_females(females: Array, data: StockData, settings: SexStructuredSettings) -> Array:
    """Each draw's mean number of females over the reference period."""
    return females[:, data.within(settings.reference_points.period)].mean(axis=1)


def derive(draws: Draws, data: StockData, settings: SexStructuredSettings) -> Draws:
    """Numbers run to the year after the data, whose recruits are drawn as in a projection."""
    cycle = life_cycle(draws, settings)
    accounts = Accounts(cycle, settings)
    stocks, rates = [], []
    for stock, year in replay(cycle, draws, data.effort):
        stocks.append(stock)
        rates.append(accounts.during(stock, year))
    recruits = draw_recruits(draws, data, settings, np.random.default_rng(settings.sampling.seed))
    stocks.append(cycle.renew(year.survivors, draws["l50_sex"].values[:, -1], *recruits))

    first = int(data.years[0])
    derived = _by_year([accounts.at_start(stock) for stock in stocks], first)
    if settings.reference_points.basis == "fraction":
        females = derived["females"].values
        reference = reference_females(females, data, settings)
        derived["relative_females"] = yearly(females / reference[:, None], first)
        derived["reference_females"] = Quantity(reference)
    axes = {"year": derived["males"].years, "age": range(1, settings.population.ages + 1)}
    derived["males_at_age"] = Quantity(np.stack([s.males for s in stocks], axis=1), axes)
    derived["length_at_age"] = Quantity(np.stack([s.mean_length for s in stocks], axis=1), axes)
    return derived | _by_year(rates, first)


def _by_year(years: Sequence[Mapping[str, Array]], first: int) -> Draws:
    return {name: yearly(np.column_stack([y[name] for y in years]), first) for name in years[0]}
