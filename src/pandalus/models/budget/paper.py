"""All of the paper's arithmetic on one survey. Nothing here depends on Stan's draws."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.models.budget import flows, scenario
from pandalus.models.budget.adults import AdultFit
from pandalus.models.budget.settings import SPAWN
from pandalus.models.budget.survey import Survey
from pandalus.models.budget.year_classes import YearClassIndices


class Arithmetic:
    """`rates` holds one number for each rate of the budget that is given."""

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
        """By year, from the last survey on, and length."""
        last = self.adults.smoothed[self.survey.surveyed][-1]
        return scenario.project(last, self.survey.settings.scenario, self.adults.years_as_adult)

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
