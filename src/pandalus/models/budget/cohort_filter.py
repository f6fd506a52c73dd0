"""The cohort filter: its Stan data, and what follows from its draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pandalus.arrays import Array
from pandalus.models.budget.censoring import censored_series, stan_observations
from pandalus.models.budget.survey import Survey
from pandalus.models.draws import Draws, Quantity, yearly
from pandalus.models.observations import Series


def series_name(group: str) -> str:
    return f"group_{group}"


class CohortFilter:
    """Its years run to the one after the data. Mortality counts from the youngest group's age."""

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
