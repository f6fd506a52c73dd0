"""The fitted years of each draw, and the catches, indices and samples that it expects in them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pandalus.arrays import Array
from pandalus.models.compositions import Weighted
from pandalus.models.covariates import Covariates
from pandalus.models.draws import Draws, draws_of, yearly
from pandalus.models.error_families import DirichletMultinomial
from pandalus.models.length.data import Gear
from pandalus.models.length.population import Population, Year
from pandalus.models.length.settings import LengthSettings, Projection, ReferencePoints
from pandalus.models.observations import Observations, Series
from pandalus.models.process_errors import ProcessErrors
from pandalus.models.wording import interval

M_DEVIATION = "M_deviation"  # of the random walk in log M from its mean over the years


class History:
    def __init__(self, settings: LengthSettings, covariates: Covariates, draws: Draws) -> None:
        self.settings, self.covariates, self.draws = settings, covariates, draws
        self.values = {name: quantity.values for name, quantity in draws.items()}
        self.population = Population.build(self.values, settings)
        self.years = draws["f_max"].years
        self.first_year = int(self.years[0])
        self.f_max, self.recruits = self.values["f_max"], self.values["recruits"]
        self.m_deviations = self.values.get(M_DEVIATION, np.zeros_like(self.f_max))
        self.m_factor = np.exp(self.m_deviations) * covariates.yearly_factor("M", draws, self.years)

    @cached_property
    def numbers(self) -> Array:
        """The numbers by draw, year and class on 1 January, up to the year after the data."""
        first = self.population.with_m_times(np.exp(self.m_deviations[:, 0]))
        recruits = self.values.get("R0") if self.settings.has_m_walk else None
        numbers = [first.first_numbers(self.f_max[:, 0], recruits)]
        for forces in zip(self.recruits.T, self.f_max.T, self.m_factor.T, strict=True):
            numbers.append(self.population.year(numbers[-1], *forces).next_numbers())
        return np.stack(numbers, axis=1)

    def year(self, year: int) -> Year:
        courses = self.numbers, self.recruits, self.f_max, self.m_factor
        return self.population.year(*(course[:, year - self.first_year] for course in courses))

    def mean_m_factor(self, choice: Projection | ReferencePoints) -> Array:
        """The geometric mean of the random walk in M over the chosen years, relative to all."""
        first = -choice.recent_years if choice.M == "recent" else 0
        return np.exp(self.m_deviations[:, first:].mean(axis=1))

    def m_statement(self, choice: Projection | ReferencePoints) -> str:
        years = self.years[-choice.recent_years :] if choice.M == "recent" else self.years
        level = self.population.M[:, -1] * self.mean_m_factor(choice)
        return f"each draw's geometric mean M of {years[0]} to {years[-1]}, {interval(level)}"

    def total(self, per_animal: Array) -> Array:
        """The stock's yearly sum of a value per animal, such as biomass from weight."""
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
        """The part of log recruitment that neither its curve nor the covariates explain."""
        medians = [self.population.median_recruits(n) for n in self.numbers.swapaxes(0, 1)[:-1]]
        factor = self.covariates.yearly_factor("recruitment", self.draws, self.years)
        return np.log(self.recruits / (factor * np.column_stack(medians)))


class Observer:
    """One gear, with the draws of its parameters."""

    def __init__(
        self, gear: Gear, settings: LengthSettings, population: Population, draws: Draws
    ) -> None:
        self.gear, self.lengths = gear, settings.classes.midpoints
        self.floor = settings.samples.floor
        self.sigma = draws_of(gear.sigma, draws)
        self.q = draws_of(gear.q, draws) if gear.q else None
        self.sample_family: Weighted | None = None
        if gear.concentration:
            family = DirichletMultinomial(draws_of(gear.concentration, draws))
            self.sample_family = Weighted(family, settings.samples.weight_of(gear.source))
        curve = [draws_of(p, draws) for p in gear.curve]
        self.selectivity = (
            population.survey_curve(self.lengths, *curve) if curve else population.selectivity
        )

    def total(self, year: Year, timing: float) -> Array:
        if self.q is None:
            return year.catch()
        return self.q * np.vecdot(self.selectivity * year.present(timing), year.population.weight)

    def shares(self, year: Year, timing: float) -> Array:
        taken = self.selectivity * (year.exposed() if np.isnan(timing) else year.present(timing))
        shares = taken / taken.sum(axis=1, keepdims=True)
        return (shares + self.floor) / (1 + len(self.lengths) * self.floor)

    def fitted_series(self, history: History) -> Series:
        years, observed, se, timing = (column.to_numpy() for _, column in self.gear.totals.items())
        totals = [self.total(history.year(y), when) for y, when in zip(years, timing, strict=True)]
        expected, family = np.column_stack(totals), self.gear.family
        scale = family.scale(expected, self.sigma[:, None], se)
        is_index = self.q is not None
        return Series.of(self.gear.name, years, observed, expected, family, scale, is_index)

    def fitted_shares(self, history: History) -> Array:
        """The expected shares by draw, sample and class."""
        dates = zip(self.gear.samples.years, self.gear.samples.timing, strict=True)
        return np.stack([self.shares(history.year(y), when) for y, when in dates], axis=1)


def observers(gears: Sequence[Gear], history: History) -> list[Observer]:
    return [Observer(gear, history.settings, history.population, history.draws) for gear in gears]


def observations(gears: Sequence[Gear], history: History) -> list[Observations]:
    found: list[Observations] = []
    for observer in observers(gears, history):
        gear, samples = observer.gear, observer.gear.samples
        if len(gear.totals):
            found.append(observer.fitted_series(history))
        if observer.sample_family and len(samples.years):
            data = samples.years, observer.lengths, observer.fitted_shares(history)
            name = f"{gear.source} lengths"
            found.append(samples.observations(name, gear.source, *data, observer.sample_family))
    return found
