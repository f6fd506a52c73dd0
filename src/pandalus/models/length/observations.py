"""What each gear finds in the stock: the expected catches, indices and length samples."""

from collections.abc import Sequence

import numpy as np

from pandalus.arrays import Array
from pandalus.models.draws import Draws, draws_of
from pandalus.models.error_families import DirichletMultinomial
from pandalus.models.length.gears import Gear
from pandalus.models.length.history import History
from pandalus.models.length.population import Population, Year
from pandalus.models.length.settings import LengthSettings
from pandalus.models.observations import Observations, Samples, Series


class Observer:
    """One gear, with the draws of its parameters."""

    def __init__(
        self, gear: Gear, settings: LengthSettings, population: Population, draws: Draws
    ) -> None:
        self.gear, self.lengths = gear, settings.classes.midpoints
        self.floor = settings.samples.floor
        self.sigma = draws_of(gear.sigma, draws)
        self.q = draws_of(gear.q, draws) if gear.q else None
        self.sample_family: DirichletMultinomial | None = None
        if gear.concentration:
            self.sample_family = DirichletMultinomial(draws_of(gear.concentration, draws))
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
        """(draw, sample, class)"""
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
            data = samples.years, observer.lengths, samples.counts, observer.fitted_shares(history)
            name = f"{gear.source} lengths"
            found.append(Samples.of(name, gear.source, *data, observer.sample_family))
    return found
