"""The stock through the years for each draw, and what each gear would have found in it."""

from functools import cached_property

import numpy as np

from pandalus.arrays import Array, IntArray
from pandalus.models.compositions import length_samples
from pandalus.models.draws import Draws, draws_of
from pandalus.models.length.gears import Gear
from pandalus.models.length.population import Population
from pandalus.models.length.settings import LengthSettings
from pandalus.models.observations import Observations, lognormal_series, normal_series


class Stock:
    """Rebuilt from the parameters, `f_max` and `recruits`."""

    def __init__(self, settings: LengthSettings, draws: Draws) -> None:
        self.settings, self.draws = settings, draws
        self.values = {name: quantity.values for name, quantity in draws.items()}
        self.population = Population.build(self.values, settings)
        self.first_year = int(draws["f_max"].years[0])
        self.f_max, self.recruits = self.values["f_max"], self.values["recruits"]

    @cached_property
    def numbers(self) -> Array:
        """(draw, year, class) at the start of each year, and of the year after the data."""
        return self.population.history(self.f_max, self.recruits)

    def total(self, per_animal: Array) -> Array:
        """Such as biomass, from weight."""
        return np.vecdot(self.numbers, per_animal[:, None])

    def recruit_deviations(self) -> Array:
        medians = [self.population.median_recruits(n) for n in self.numbers.swapaxes(0, 1)[:-1]]
        return np.log(self.recruits / np.column_stack(medians))

    def taken(self, gear: Gear, numbers: Array, f_max: Array, timing: float) -> Array:
        """The numbers at length that a gear takes in a year that begins with `numbers`."""
        population, grown = self.population, self.population.grow(numbers)
        if gear.q is None:
            return population.caught(grown, f_max)
        selectivity = gear.selectivity(population, self.draws, self.settings.classes.midpoints)
        q = draws_of(gear.q, self.draws)[:, None]
        return q * selectivity * grown * population.survival(f_max, timing)

    def predicted_totals(self, gear: Gear) -> Array:
        taken = self._taken_in(gear, gear.totals["year"].to_numpy(), gear.totals["timing"])
        return np.vecdot(taken, self.population.weight[:, None])

    def predicted_shares(self, gear: Gear) -> Array:
        taken = self._taken_in(gear, gear.samples.years, gear.samples.timing)
        floor = self.settings.samples.floor
        return (taken / taken.sum(axis=2, keepdims=True) + floor) / (1 + taken.shape[2] * floor)

    def observations(self, gear: Gear) -> list[Observations]:
        found: list[Observations] = []
        if len(gear.totals):
            series = lognormal_series if gear.is_lognormal else normal_series
            years, observed = gear.totals["year"].to_numpy(), gear.totals["value"].to_numpy()
            predicted = self.predicted_totals(gear)
            sd = gear.sd(self.draws, predicted)
            found.append(series(gear.name, years, observed, predicted, sd, gear.q is not None))
        if gear.concentration and len(gear.samples.years):
            name, lengths = f"{gear.source} lengths", self.settings.classes.midpoints
            data = (gear.samples.years, lengths, gear.samples.counts, self.predicted_shares(gear))
            concentration = draws_of(gear.concentration, self.draws)
            found.append(length_samples(name, gear.source, *data, concentration))
        return found

    def _taken_in(self, gear: Gear, years: IntArray, timing: Array) -> Array:
        taken = np.empty((len(self.f_max), len(years), self.numbers.shape[2]))
        for i, (t, when) in enumerate(zip(years - self.first_year, timing, strict=True)):
            taken[:, i] = self.taken(gear, self.numbers[:, t], self.f_max[:, t], when)
        return taken
