"""The fitted years of each draw, rebuilt from its parameters, `f_max` and `recruits`."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pandalus.arrays import Array
from pandalus.models.covariates import Covariates
from pandalus.models.draws import Draws, yearly
from pandalus.models.length.gears import Gear
from pandalus.models.length.population import Population, Year
from pandalus.models.length.settings import LengthSettings
from pandalus.models.process_errors import ProcessErrors


class History:
    def __init__(self, settings: LengthSettings, covariates: Covariates, draws: Draws) -> None:
        self.settings, self.covariates, self.draws = settings, covariates, draws
        self.values = {name: quantity.values for name, quantity in draws.items()}
        self.population = Population.build(self.values, settings)
        self.years = draws["f_max"].years
        self.first_year = int(self.years[0])
        self.f_max, self.recruits = self.values["f_max"], self.values["recruits"]
        self.m_factor = covariates.yearly_factor("M", draws, self.years)

    @cached_property
    def numbers(self) -> Array:
        """(draw, year, class) at the start of each year, and of the year after the data."""
        numbers = [self.population.first_numbers(self.f_max[:, 0])]
        for forces in zip(self.recruits.T, self.f_max.T, self.m_factor.T, strict=True):
            numbers.append(self.population.year(numbers[-1], *forces).next_numbers())
        return np.stack(numbers, axis=1)

    def year(self, year: int) -> Year:
        courses = self.numbers, self.recruits, self.f_max, self.m_factor
        return self.population.year(*(course[:, year - self.first_year] for course in courses))

    def total(self, per_animal: Array) -> Array:
        """Such as biomass, from weight."""
        return np.vecdot(self.numbers, per_animal[:, None])

    def process_errors(self, gears: Sequence[Gear]) -> ProcessErrors:
        seen = [year for gear in gears for year in gear.samples.years]
        seen += [year for gear in gears if gear.q for year in gear.totals["year"]]
        # In the paper's form a year's recruits join at its end, and are first seen in the next.
        last = int(max(seen, default=0)) - (not self.settings.is_dated)
        deviations, p = yearly(self.recruit_deviations, self.first_year), self.population
        projection = self.settings.projection
        return ProcessErrors("recruitment", deviations, last, projection, p.sigma_R, p.phi_R)

    @cached_property
    def recruit_deviations(self) -> Array:
        """What neither the stock-recruit curve nor the covariates explain."""
        medians = [self.population.median_recruits(n) for n in self.numbers.swapaxes(0, 1)[:-1]]
        factor = self.covariates.yearly_factor("recruitment", self.draws, self.years)
        return np.log(self.recruits / (factor * np.column_stack(medians)))
