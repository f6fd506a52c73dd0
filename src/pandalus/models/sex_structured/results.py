"""The quantities that follow from the stock's numbers."""

from collections.abc import Mapping, Sequence

import numpy as np

from pandalus.arrays import Array
from pandalus.inputs.units import INDIVIDUALS
from pandalus.models.draws import Draws, Quantity, yearly
from pandalus.models.process_errors import QUANTITY as PROCESS_ERROR
from pandalus.models.sex_structured.history import History
from pandalus.models.sex_structured.population import Numbers, Population, Year, length_shares
from pandalus.models.sex_structured.settings import SexStructuredSettings, Weights


class Accounts:
    """The quantities that are reported for a year, in the past and in projections alike."""

    def __init__(self, population: Population, settings: SexStructuredSettings) -> None:
        self.population, self.weights = population, settings.weights
        self.tonnes = INDIVIDUALS.get(settings.data.unit, np.nan) / 1e6  # of a unit of 1 g shrimp

    def at_start(self, stock: Numbers) -> dict[str, Array]:
        values = {
            "males": stock.males.sum(axis=1),
            "primiparous": stock.primiparous,
            "multiparous": stock.multiparous,
            "females": stock.females,
        }
        if weights := self.weights:
            shares = length_shares(stock.mean_length, self.population.cv, self.population.lengths)
            males = (stock.males * (shares @ self._male_weights(weights))).sum(axis=1)
            females = weights.primiparous * stock.primiparous
            females = females + weights.multiparous * stock.multiparous
            values["male_biomass"] = self.tonnes * males
            values["female_biomass"] = self.tonnes * females
            values["biomass"] = self.tonnes * (males + females)
        return values

    def during(self, stock: Numbers, year: Year) -> dict[str, Array]:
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
        return weights.male_a * self.population.lengths**weights.male_b


def derive(history: History) -> Draws:
    """Rates end with the last finished fishery, and numbers at the start of the next year."""
    data, settings, population = history.data, history.settings, history.population
    accounts = Accounts(population, settings)
    stocks, rates = [], []
    for stock, year in history:
        stocks.append(stock)
        rates.append(accounts.during(stock, year))
    if data.awaited.any():
        rates.pop()
    else:
        recruits, length = history.year_class()
        recruits = recruits * history.factor("recruitment", data.years[-1] + 1)
        l50_sex = history.draws["l50_sex"].values[:, -1]
        stocks.append(population.renew(year.survivors, l50_sex, recruits, length))

    first = int(data.years[0])
    derived = _by_year([accounts.at_start(stock) for stock in stocks], first)
    if settings.reference_points.basis == "fraction":
        females = derived["females"].values
        reference = females[:, data.within(settings.reference_points.period)].mean(axis=1)
        derived["relative_females"] = yearly(females / reference[:, None], first)
        derived["reference_females"] = Quantity(reference)
    axes = {"year": derived["males"].years, "age": range(1, settings.population.ages + 1)}
    derived["males_at_age"] = Quantity(np.stack([s.males for s in stocks], axis=1), axes)
    derived["length_at_age"] = Quantity(np.stack([s.mean_length for s in stocks], axis=1), axes)
    derived[PROCESS_ERROR] = history.process_errors.yearly
    return derived | _by_year(rates, first)


def _by_year(years: Sequence[Mapping[str, Array]], first: int) -> Draws:
    return {name: yearly(np.column_stack([y[name] for y in years]), first) for name in years[0]}
