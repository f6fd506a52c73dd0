"""The fitted years of each draw, rebuilt from its parameters, `f_max` and `recruits`."""

from functools import cached_property

import numpy as np

from pandalus.arrays import Array
from pandalus.models.draws import Draws
from pandalus.models.length.population import Population, Year
from pandalus.models.length.settings import LengthSettings


class History:
    def __init__(self, settings: LengthSettings, draws: Draws) -> None:
        self.settings, self.draws = settings, draws
        self.values = {name: quantity.values for name, quantity in draws.items()}
        self.population = Population.build(self.values, settings)
        self.first_year = int(draws["f_max"].years[0])
        self.f_max, self.recruits = self.values["f_max"], self.values["recruits"]

    @cached_property
    def numbers(self) -> Array:
        """(draw, year, class) at the start of each year, and of the year after the data."""
        numbers = [self.population.first_numbers()]
        for recruits, f_max in zip(self.recruits.T, self.f_max.T, strict=True):
            numbers.append(self.population.year(numbers[-1], recruits, f_max).next_numbers())
        return np.stack(numbers, axis=1)

    def year(self, year: int) -> Year:
        t = year - self.first_year
        return self.population.year(self.numbers[:, t], self.recruits[:, t], self.f_max[:, t])

    def total(self, per_animal: Array) -> Array:
        """Such as biomass, from weight."""
        return np.vecdot(self.numbers, per_animal[:, None])

    def recruit_deviations(self) -> Array:
        medians = [self.population.median_recruits(n) for n in self.numbers.swapaxes(0, 1)[:-1]]
        return np.log(self.recruits / np.column_stack(medians))
