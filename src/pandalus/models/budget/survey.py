"""The model's tables as arrays, seen through its settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array, BoolArray, IntArray
from pandalus.inputs.units import INDIVIDUALS
from pandalus.models.budget.settings import BudgetSettings, Weight

ROUNDING_MATTERS = 1.1  # a number is censored if its upper limit is this many times its lower


@dataclass(frozen=True)
class Counts:
    """Numbers by year and group or class, with the limits that rounding leaves. NaN: no survey."""

    value: Array
    lower: Array
    upper: Array

    def __getitem__(self, cells: Any) -> "Counts":
        return Counts(self.value[cells], self.lower[cells], self.upper[cells])

    @property
    def censored(self) -> BoolArray:
        return self.upper > ROUNDING_MATTERS * self.lower

    @property
    def positive(self) -> Array:
        """With the middle of its interval in place of each zero."""
        return np.where(self.value == 0, self.upper / 2, self.value)


class Survey:
    """Years are unbroken. Arrays have the year first, and NaN in a year without a survey."""

    def __init__(self, settings: BudgetSettings, tables: Mapping[str, pd.DataFrame]) -> None:
        self.settings, self.tables = settings, tables
        wide = tables["numbers"].pivot(index="year", columns="length", values="count")
        self.years: IntArray = wide.index.to_numpy(np.int64)
        self.lengths: Array = wide.columns.to_numpy(float)
        self.numbers: Array = wide.to_numpy(float)
        self.surveyed: BoolArray = ~np.isnan(self.numbers[:, 0])
        self.width = float(self.lengths[1] - self.lengths[0])
        self.groups = settings.year_classes.groups or {}
        self.ages: IntArray = np.array([int(age) for age in self.groups])
        self.weight = settings.weight or Weight()
        self.is_adult = self.within(*settings.adults.lengths)
        self.adult_lengths: Array = self.lengths[self.is_adult]
        self._yearly = tables.get("yearly", pd.DataFrame({"year": []})).set_index("year")

    def within(self, lower: float, upper: float) -> BoolArray:
        return (self.lengths >= lower) & (self.lengths < upper)

    def has(self, column: str) -> bool:
        return column in self._yearly

    def series(self, column: str) -> Array:
        """A column of the yearly table; all NaN if there is none."""
        return self._yearly.reindex(index=self.years, columns=[column])[column].to_numpy(float)

    def x(self, lengths: Array) -> Array:
        """The regressor of formula V."""
        return (lengths - self.adult_lengths[0]) / self.settings.adults.length_scale

    def kilotonnes(self, lengths: Array) -> Array:
        """The weight of one unit of the survey's numbers, at each length."""
        return self.weight.at(lengths) * INDIVIDUALS[self.settings.data.unit or "millions"] / 1e9

    def biomass(self, lower: float, upper: float) -> Array:
        """As surveyed, in kt."""
        return self.numbers @ (self.kilotonnes(self.lengths) * self.within(lower, upper))

    @cached_property
    def scale(self) -> Array:
        """The factor k on each year's adult numbers."""
        if self.has("adult_biomass"):
            surveyed = self.biomass(self.settings.adults.lengths[0], np.inf)
            return self.series("adult_biomass") / surveyed
        return self.series("scale") if self.has("scale") else np.ones(len(self.years))

    @property
    def members(self) -> BoolArray:
        """By length class and group: whether the one lies in the other."""
        return np.column_stack([self.within(*lengths) for lengths in self.groups.values()])

    @cached_property
    def indices(self) -> Counts:
        """The sum over each group's lengths."""
        return Counts(*(cells @ self.members for cells in self._with_limits()))

    @cached_property
    def adults(self) -> Counts:
        """The classes of formula V, rescaled by k."""
        chosen = self.is_adult
        return Counts(*(cells[:, chosen] * self.scale[:, None] for cells in self._with_limits()))

    def _with_limits(self) -> tuple[Array, Array, Array]:
        data = self.settings.data
        half = (data.rounding or 0) / 2
        upper = np.where(self.numbers == 0, data.detection_limit or 0, self.numbers + half)
        return self.numbers, np.maximum(self.numbers - half, 0), upper


def tables_with(survey: Survey, indices: Array, adults: Array) -> dict[str, pd.DataFrame]:
    """The survey's tables with other group indices and adults, which have a row for each survey.

    A group's classes share its index as they do on average. A class that is adult and in a group
    follows the adults' curve. One that is neither is kept.
    """
    numbers = survey.numbers[survey.surveyed]
    usual = numbers.mean(axis=0)
    for index, member in zip(indices.T, survey.members.T, strict=True):
        numbers[:, member] = np.outer(index, usual[member] / usual[member].sum())
    numbers[:, survey.is_adult] = adults / survey.scale[survey.surveyed, None]
    table = survey.tables["numbers"].sort_values(["year", "length"], ignore_index=True)
    table.loc[table["count"].notna(), "count"] = numbers.ravel()
    tables = {**survey.tables, "numbers": table}
    if survey.has("adult_biomass"):  # it follows the counts, so that k stays as it is
        factor = pd.Series(survey.scale / Survey(survey.settings, tables).scale, survey.years)
        yearly = tables["yearly"]
        biomass = yearly["adult_biomass"] * yearly["year"].map(factor)
        tables["yearly"] = yearly.assign(adult_biomass=biomass)
    return tables
