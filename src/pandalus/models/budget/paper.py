"""The paper's arithmetic: year classes, the adults' lengths, and a scenario.

Nothing here depends on Stan's draws.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import polynomial

from pandalus.arrays import Array, IntArray
from pandalus.models.budget import flows
from pandalus.models.budget.settings import SPAWN, Scenario
from pandalus.models.budget.survey import Survey

SHORTEST_WINDOW = 5  # years; a shorter series is its own reference period


def age_of(group: str) -> int:
    return 0 if group == SPAWN else int(group)


def default_reference_years(years: IntArray, age: int, oldest: int) -> tuple[int, int]:
    """The years that hold the year classes followed from spawn to the second oldest group.

    The oldest group shares that group's years. On the paper's data this is the paper's choice.
    """
    first, last, lag = int(years[0]), int(years[-1]), oldest - 1
    if len(years) - lag < SHORTEST_WINDOW:
        return first, last
    shift = min(age, lag)
    return first + shift, last - lag + shift


@dataclass(frozen=True)
class YearClassIndices:
    """Tables 2 and 3, and formula IV.

    Frames have a row per year and a column per group. NaN marks no survey, or an index of zero.
    """

    log_index: pd.DataFrame  # u
    sd: pd.Series

    @classmethod
    def of(
        cls, indices: pd.DataFrame, reference_years: Mapping[str, tuple[int, int]]
    ) -> "YearClassIndices":
        logs = np.log(indices.where(indices > 0))
        reference = pd.DataFrame(
            {group: logs[group].loc[slice(*reference_years[group])] for group in logs}
        )
        return cls(logs - reference.mean(), reference.std())

    @property
    def normalised(self) -> pd.DataFrame:
        return self.log_index / self.sd.where(self.sd > 1e-12)

    @property
    def mortality_deviations(self) -> pd.DataFrame:
        """Formula IV with its sign turned, by the year and the group in which the step begins."""
        surveyed = self.log_index.drop(columns=SPAWN, errors="ignore")
        return (surveyed - surveyed.shift(-1).shift(-1, axis=1)).iloc[:-1, :-1]

    @property
    def mean_mortality_deviation(self) -> pd.Series:
        """Each step is weighted by the inverse of its variance over the years."""
        steps = self.mortality_deviations
        weights = steps.notna() / steps.var().clip(lower=1e-12)
        return (steps * weights).sum(axis=1, min_count=1) / weights.sum(axis=1)

    def tidy(self) -> pd.DataFrame:
        """Table 2, as quantity, group, year and value. An SD has no year."""
        parts = [
            long_form(self.log_index).assign(quantity="log_index"),
            long_form(self.normalised).assign(quantity="normalised"),
            pd.DataFrame({"quantity": "sd", "group": self.sd.index, "value": self.sd.to_numpy()}),
        ]
        table = pd.concat(parts, ignore_index=True).dropna(subset="value")
        return table[["quantity", "group", "year", "value"]].astype({"year": "Int64"})

    def cohorts(self) -> pd.DataFrame:
        """Table 3 for every year class: year_class, year, age, and the normalised value."""
        table = long_form(self.normalised)
        table["age"] = table["group"].map(age_of)
        table["year_class"] = table["year"] - table["age"]
        table = table.sort_values(["year_class", "age"], ignore_index=True)
        return table[["year_class", "year", "age", "value"]]


def long_form(by_group: pd.DataFrame) -> pd.DataFrame:
    """The columns year, group and value, without the values that do not exist."""
    table = by_group.rename_axis("year").reset_index().melt("year", var_name="group")
    return table.dropna(subset="value").reset_index(drop=True)


def fit_logs(x: Array, numbers: Array, degree: int) -> Array:
    """Least squares of ln numbers on powers of x, over the classes above zero. NaN if too few."""
    seen = numbers > 0
    if seen.sum() <= degree:
        return np.full(degree + 1, np.nan)
    return polynomial.polyfit(x[seen], np.log(numbers[seen]), degree).astype(float)


def accumulate(annual: Array) -> Array:
    """The mean of this year and the two before, weighted 3, 2, 1. It starts afresh after a gap."""
    result = np.full(len(annual), np.nan)
    run: list[float] = []
    for t, value in enumerate(annual):
        run = [] if np.isnan(value) else [*run[-2:], value]
        if run:
            result[t] = np.average(run, weights=np.arange(1, len(run) + 1))
    return result


def tilt(numbers: Array, mortality: Array | float, years_as_adult: Array) -> Array:
    """The numbers at length after that much more mortality in each year since recruitment."""
    return numbers * np.exp(-np.asarray(mortality)[..., None] * years_as_adult)


@dataclass(frozen=True)
class AdultFit:
    """Formula V and Table 4. Arrays have the year first, and Z and Ma have the paper's signs."""

    numbers: Array  # n = k N
    coefficients: Array  # ln N50, Z and Ma of each year
    mean_coefficients: Array  # of the same fit to n averaged over the years
    mean_shape: Array  # f, that fit as a share of its first class
    years_as_adult: Array  # at each length
    R: Array
    dZ: Array
    dZ_annual: Array
    dZ_used: Array

    @classmethod
    def of(cls, survey: Survey) -> "AdultFit":
        settings = survey.settings.adults
        x, numbers = survey.x(survey.adult_lengths), survey.adults.value
        lower, upper = settings.lengths
        coefficients = []
        for year, rescaled in zip(
            survey.years, survey.numbers * survey.scale[:, None], strict=True
        ):
            chosen = survey.within(lower, settings.fit_to.get(str(year), upper))
            coefficients.append(fit_logs(survey.x(survey.lengths[chosen]), rescaled[chosen], 2))
        mean = fit_logs(x, np.nanmean(numbers, axis=0), 2)
        shape = np.exp(mean[1] * x + mean[2] * x**2)
        log_r, slope = np.transpose([fit_logs(x, expected, 1) for expected in numbers / shape])
        annual = -slope * settings.annual_growth
        return cls(
            numbers=numbers,
            coefficients=np.array(coefficients),
            mean_coefficients=mean,
            mean_shape=shape,
            years_as_adult=x / settings.annual_growth,
            R=np.exp(log_r),
            dZ=-slope,
            dZ_annual=annual,
            dZ_used=accumulate(annual),
        )

    @property
    def expected_recruits(self) -> Array:
        return self.numbers / self.mean_shape

    def standardised(self, mortality: Array) -> Array:
        """S(d): each year's numbers at length for one recruit, at a deviation d in mortality."""
        return tilt(self.mean_shape, mortality, self.years_as_adult)

    def recruits(self, mortality: Array) -> Array:
        """The recruitment with which S(d) holds as many adults as were counted."""
        return self.numbers.sum(axis=1) / self.standardised(mortality).sum(axis=1)

    @property
    def chosen_R(self) -> Array:
        return self.recruits(self.dZ_used)

    @property
    def smoothed(self) -> Array:
        return self.chosen_R[:, None] * self.standardised(self.dZ_used)


def step(shape: Array, recruitment: float, mortality_change: float, years_as_adult: Array) -> Array:
    """Next year's numbers at length: mortality sets their slope, and recruitment their level."""
    return recruitment * tilt(shape / shape[..., :1], mortality_change, years_as_adult)


def project(numbers: Array, scenario: Scenario, years_as_adult: Array) -> Array:
    """The adults' numbers by year and length, beginning with those given. It has no catch term."""
    assert scenario.recruitment is not None, "reading the data fills it in"
    recruitment, change = np.broadcast_arrays(scenario.recruitment, scenario.mortality_change)
    # Each year is reached from the first, so that a year without recruits does not lose the shape.
    ahead = [
        step(numbers, recruits, total, years_as_adult)
        for recruits, total in zip(recruitment, np.cumsum(change), strict=True)
    ]
    return np.stack([numbers, *ahead], axis=-2)


class Arithmetic:
    """All of the arithmetic on one survey, with one number for each rate that is given."""

    def __init__(self, survey: Survey, rates: Mapping[str, float]) -> None:
        self.survey = survey
        self.rates = rates
        self.adults = AdultFit.of(survey)
        terms = flows.budget(survey, self.adults.smoothed, rates)
        self.budget = {name: v for name, v in terms.items() if not np.isnan(v).all()}
        self.dF = self._fishing_deviation()
        self.dM = self.adults.dZ_used - self.dF
        self.spawn = self.adults.recruits(self.dM)

    def _fishing_deviation(self) -> Array:
        if self.survey.has("df"):
            return self.survey.series("df")
        ratio = pd.Series(self.survey.series("yield") / self.budget["adult_biomass"])
        return (ratio - ratio.mean()).to_numpy()

    def rests_on(self) -> dict[str, list[str]]:
        """For each term of the budget, the rates without which it cannot be had."""
        without = {
            rate: flows.budget(self.survey, self.adults.smoothed, {**self.rates, rate: np.nan})
            for rate in self.rates
        }
        return {
            term: [rate for rate, terms in without.items() if np.isnan(terms[term]).all()]
            for term in self.budget
        }

    @property
    def indices(self) -> pd.DataFrame:
        """The group rows of Table 1: a row per year, and a column per group."""
        survey = self.survey
        table = pd.DataFrame(survey.indices.value, survey.years, list(survey.groups))
        spawn = survey.series("spawn") if survey.has("spawn") else self.spawn
        if not np.isnan(spawn).all():
            table.insert(0, SPAWN, spawn)
        return table

    @property
    def year_classes(self) -> YearClassIndices:
        return YearClassIndices.of(self.indices, self.survey.settings.year_classes.reference_years)

    @property
    def projection(self) -> Array:
        """The scenario's numbers by year, from the last survey on, and by length."""
        last = self.adults.smoothed[self.survey.surveyed][-1]
        return project(last, self.survey.settings.scenario, self.adults.years_as_adult)

    @property
    def projection_years(self) -> IntArray:
        return self.survey.years[self.survey.surveyed][-1] + np.arange(len(self.projection))

    def yearly_rows(self) -> pd.DataFrame:
        """The rows of Table 4 that hold one value a year, as columns, and the Spawn of Table 1."""
        survey, fit = self.survey, self.adults
        rows = {
            "Adult biomass": survey.scale
            * survey.biomass(survey.settings.adults.lengths[0], np.inf),
            **_curve_rows(fit.coefficients),
            "Chosen R": fit.chosen_R,
            "R": fit.R,
            "dZ": fit.dZ,
            "dZ annual": fit.dZ_annual,
            "dZ accumul": fit.dZ_used,
            "dF": self.dF,
            "dM": self.dM,
            "dZ used": fit.dZ_used,
            "R by numbers": fit.chosen_R,
            SPAWN: self.spawn,
        }
        return pd.DataFrame(rows, pd.Index(survey.years, name="year")).dropna(axis=1, how="all")

    def table_4(self) -> pd.DataFrame:
        """As row, carapace_mm, year and value. The year 'summary' is the paper's last column."""
        survey, fit, yearly = self.survey, self.adults, self.yearly_rows()
        lengths = survey.adult_lengths
        summary = _curve_rows(fit.mean_coefficients)
        summary |= {row: yearly[row].mean() for row in ("R", "dZ", "dZ annual", "dZ accumul")}
        rows: list[tuple[object, ...]] = []
        rows += [(row, np.nan, *item) for row in yearly for item in yearly[row].items()]
        rows += [(row, np.nan, "summary", float(value)) for row, value in summary.items()]
        for row, block in {
            "Expected recruits": fit.expected_recruits,
            "Standardised": 1000 * fit.standardised(fit.dZ_used),
        }.items():
            rows += [(row, lengths[i], survey.years[t], v) for (t, i), v in np.ndenumerate(block)]
        weights = survey.weight.at(lengths)
        gain = survey.weight.at(lengths + survey.width) - weights
        food = self.rates.get("food_per_growth", np.nan) * gain
        for row, values in {"Weight g": weights, "Consum g": food}.items():
            rows += [(row, length, "", v) for length, v in zip(lengths, values, strict=True)]
        table = pd.DataFrame(rows, columns=["row", "carapace_mm", "year", "value"])
        return table.dropna(subset="value").astype({"year": str}).reset_index(drop=True)


def _curve_rows(coefficients: Array) -> dict[str, Array]:
    log_n50, z, ma = coefficients.T
    return {"N50": np.exp(log_n50), "Z": z, "Ma": ma, "Z dep on L": ma / np.where(z, z, np.nan)}
