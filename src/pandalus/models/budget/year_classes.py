"""The paper's arithmetic on year classes: Tables 2 and 3, and formula IV."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pandalus.arrays import IntArray
from pandalus.models.budget.settings import SPAWN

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
    """Frames have a row per year and a column per group. NaN: no survey, or an index of zero."""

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
