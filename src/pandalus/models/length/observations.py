"""What each gear finds in the stock: the twin of the Stan program's likelihood."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.models.compositions import draw_composition, length_samples
from pandalus.models.draws import Draws, draws_of
from pandalus.models.length.gears import Gear
from pandalus.models.length.history import History
from pandalus.models.length.population import Population, Year
from pandalus.models.length.settings import LengthSettings
from pandalus.models.observations import Observations, Series, lognormal_series, normal_series


class Observer:
    """One gear, with the draws of its parameters."""

    def __init__(
        self, gear: Gear, settings: LengthSettings, population: Population, draws: Draws
    ) -> None:
        self.gear, self.lengths = gear, settings.classes.midpoints
        self.floor = settings.samples.floor
        self.sigma = draws_of(gear.sigma, draws)
        self.q = draws_of(gear.q, draws) if gear.q else None
        self.concentration = draws_of(gear.concentration, draws) if gear.concentration else None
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

    def sd(self, predicted: Array, se: Array) -> Array:
        """(draw, year): on the log scale if lognormal, and otherwise in the unit of the catch."""
        return np.hypot(self.sigma[:, None], se * (1 if self.gear.is_lognormal else predicted))

    def fitted_series(self, history: History) -> Series:
        years, observed, se, timing = (column.to_numpy() for _, column in self.gear.totals.items())
        totals = [self.total(history.year(y), when) for y, when in zip(years, timing, strict=True)]
        predicted, is_index = np.column_stack(totals), self.q is not None
        series = lognormal_series if self.gear.is_lognormal else normal_series
        return series(self.gear.name, years, observed, predicted, self.sd(predicted, se), is_index)

    def fitted_shares(self, history: History) -> Array:
        """(draw, sample, class)"""
        dates = zip(self.gear.samples.years, self.gear.samples.timing, strict=True)
        return np.stack([self.shares(history.year(y), when) for y, when in dates], axis=1)

    def draw_sample(
        self, draw: int, shares: Array, size: float, rng: np.random.Generator
    ) -> pd.DataFrame:
        """The rows of one simulated sample, from that draw's expected shares."""
        assert self.concentration is not None
        counts = draw_composition(round(size), shares, self.concentration[draw], rng).astype(float)
        return pd.DataFrame({"source": self.gear.source, "length": self.lengths, "count": counts})


def observers(gears: Sequence[Gear], history: History) -> list[Observer]:
    return [Observer(gear, history.settings, history.population, history.draws) for gear in gears]


def observations(gears: Sequence[Gear], history: History) -> list[Observations]:
    found: list[Observations] = []
    for observer in observers(gears, history):
        gear, samples = observer.gear, observer.gear.samples
        if len(gear.totals):
            found.append(observer.fitted_series(history))
        if len(samples.years):
            data = samples.years, observer.lengths, samples.counts, observer.fitted_shares(history)
            name = f"{gear.source} lengths"
            found.append(length_samples(name, gear.source, *data, observer.concentration))
    return found


def replicated_tables(
    series: pd.DataFrame, gears: Sequence[Gear], history: History, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """Every observation drawn anew, under the first draw. A normal error can make one negative."""
    series, samples = series.copy(), []
    for observer in observers(gears, history):
        gear = observer.gear
        if len(gear.totals):
            fitted = observer.fitted_series(history)
            assert fitted.replicate
            series.loc[series["year"].isin(fitted.years), gear.name] = fitted.replicate(rng)[0]
        for year, timing, counts in zip(*gear.samples, strict=True):
            shares = observer.shares(history.year(year), timing)[0]
            samples.append(observer.draw_sample(0, shares, counts.sum(), rng).assign(year=year))
    if not samples:
        return {"series": series}
    lengths = pd.concat(samples, ignore_index=True)
    return {"series": series, "lengths": lengths[["source", "year", "length", "count"]]}
