"""The two parts of the Stan program: their data, their draws, and what they expect of the survey.

Both have lognormal observations, of which the smallest are known only to lie in an interval.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyvander
from scipy import special

from pandalus.arrays import Array, BoolArray, IntArray
from pandalus.models.budget.survey import Counts, Survey
from pandalus.models.draws import Draws, Quantity, yearly
from pandalus.models.error_families import Lognormal
from pandalus.models.observations import Series


def stan_observations(part: str, counts: Counts, guess: Array) -> dict[str, Any]:
    """The Stan data for flat counts, whose logarithms travel less their `guess`."""
    cells = np.flatnonzero(counts.censored)
    return {
        f"log_{part}": np.log(counts.positive) - guess,
        f"n_{part}_censored": len(cells),
        f"{part}_cell": cells + 1,
        f"{part}_top": (np.log(counts.upper) - guess)[cells],
        f"{part}_floor": (counts.lower / counts.upper)[cells],
    }


def starting_shares(counts: Counts, rng: np.random.Generator) -> Array:
    floor = (counts.lower / counts.upper)[counts.censored]
    return floor + (1 - floor) * rng.uniform(0.3, 0.7, len(floor))


def censored_series(
    name: str, years: IntArray, counts: Counts, median: Array, sdlog: Array, is_index: bool
) -> Series:
    """A censored number has its interval's probability, and a zero is shown at its middle."""
    series = Series.of(name, years, counts.positive, median, Lognormal(), sdlog, is_index)
    censored: BoolArray = counts.censored
    with np.errstate(divide="ignore"):
        low, high = (np.log(limit / median) / sdlog for limit in (counts.lower, counts.upper))
        # In the upper tail the mirrored interval keeps its precision.
        near, far = special.log_ndtr(np.where(low > 0, [-low, -high], [high, low]))
        log_probability = near + np.log1p(-np.exp(far - near))
    return replace(
        series,
        log_likelihood=np.where(censored, log_probability, series.log_likelihood),
        below=np.where(censored, (special.ndtr(low) + special.ndtr(high)) / 2, series.below),
    )


def series_name(group: str) -> str:
    return f"group_{group}"


class CohortFilter:
    """Formula IV as a state-space model of the year classes.

    Its years run to the one after the data. Mortality counts from the youngest group's age.
    """

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        ages = survey.ages
        self.years = np.append(survey.years, survey.years[-1] + 1)
        self.year_classes = np.arange(self.years[0] - ages[-1], self.years[-1] - ages[0] + 1)
        self.years_lived = np.arange(self.year_classes[0] + ages[0], self.years[-1])
        born = (self.years[:, None] - ages)[..., None]  # by year and age
        self.is_year_class = born == self.year_classes
        self.has_lived = (self.years_lived >= born + ages[0]) & (
            self.years_lived < self.years[:, None, None]
        )
        groups, surveys = np.indices((len(ages), len(survey.years)))[..., survey.surveyed]
        self._age, self._year = groups.ravel(), surveys.ravel()  # of each index, as Stan has them
        self.counts = survey.indices[self._year, self._age]
        self.guess = np.nanmean(np.log(survey.indices.positive), axis=0)

    def stan_data(self) -> dict[str, Any]:
        age, year, count = self._age, self._year, len(self.survey.ages)
        terms = [
            np.eye(count)[age],
            self.is_year_class[year, age],
            -1.0 * self.has_lived[year, age],
        ]
        return {
            "A": count,
            "C": len(self.year_classes),
            "D": len(self.years_lived),
            "age": age + 1,
            "cohorts": np.hstack(terms),
            **stan_observations("index", self.counts, self.guess[age]),
        }

    def label(self, sampled: Mapping[str, Array]) -> Draws:
        groups = {"group": list(self.survey.groups)}
        return {
            "log_mean_index": Quantity(sampled["mu"] + self.guess, groups, "state"),
            "year_class_strength": yearly(sampled["r"], self.year_classes[0], "state"),
            "mortality_deviation": yearly(sampled["delta"], self.years_lived[0], "state"),
        }

    def expected(self, draws: Draws) -> Array:
        """The indices before observation error, by draw, year and group."""
        return np.exp(
            draws["log_mean_index"].values[:, None]
            + np.tensordot(draws["year_class_strength"].values, self.is_year_class, (1, 2))
            - np.tensordot(draws["mortality_deviation"].values, self.has_lived, (1, 2))
        )

    def observations(self, draws: Draws) -> list[Series]:
        survey, expected = self.survey, self.expected(draws)
        seen = np.flatnonzero(survey.surveyed)
        return [
            censored_series(
                series_name(group),
                survey.years[seen],
                survey.indices[seen, place],
                expected[:, seen, place],
                draws["sigma_index"].at(group)[:, None],
                is_index=True,
            )
            for place, group in enumerate(survey.groups)
        ]


class PooledRegression:
    """Formula V, pooled over the years.

    Estimates of Z and Ma correlate strongly, so the curves are pooled in another basis.
    A constant, a line and a parabola are made orthonormal, with weights that fall twentyfold
    towards the tail, as abundance does. Their coefficients are level, slope and curvature.
    """

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.powers = polyvander(survey.x(survey.adult_lengths), 2)
        self.towards_tail = np.linspace(0, 1, len(self.powers))
        weights = 20**-self.towards_tail / np.sum(20**-self.towards_tail)
        root = np.linalg.cholesky(self.powers.T * weights @ self.powers)
        self.to_formula = np.linalg.inv(root)  # from level, slope and curvature to ln N50, Z and Ma
        self.basis = self.powers @ self.to_formula.T
        self.guess = np.nanmean(np.log(survey.adults.positive), axis=0) * weights @ self.basis
        self.counts = survey.adults[~np.isnan(survey.adults.value)]

    def stan_data(self) -> dict[str, Any]:
        guess = np.tile(self.basis @ self.guess, self.survey.surveyed.sum())
        return {
            "L": len(self.basis),
            "basis": self.basis[:, 1:],
            **stan_observations("adults", self.counts, guess),
        }

    def label(self, sampled: Mapping[str, Array]) -> Draws:
        effects = np.dstack([sampled["level"], sampled["shape"].transpose(0, 2, 1)])
        log_n50, z, ma = np.moveaxis((effects + self.guess) @ self.to_formula, -1, 0)
        curves = {"N50": np.exp(log_n50), "Z": z, "Ma": ma}
        return {name: yearly(v, self.survey.years[0], "state") for name, v in curves.items()}

    def smoothed(self, draws: Draws) -> Array:
        """The adults on the survey's scale, by draw, year (to one past the data) and length."""
        coefficients = np.dstack(
            [np.log(draws["N50"].values), draws["Z"].values, draws["Ma"].values]
        )
        return np.exp(coefficients @ self.powers.T)

    def observations(self, draws: Draws) -> list[Series]:
        """A series for each adult length class."""
        survey, smoothed = self.survey, self.smoothed(draws)
        seen = np.flatnonzero(survey.surveyed)
        sigma, ratio = (draws[name].values[:, None] for name in ("sigma_length", "tail_ratio"))
        return [
            censored_series(
                f"adults_{length:g}_mm",
                survey.years[seen],
                survey.adults[seen, place],
                smoothed[:, seen, place],
                sigma * ratio ** self.towards_tail[place],
                is_index=False,
            )
            for place, length in enumerate(survey.adult_lengths)
        ]
