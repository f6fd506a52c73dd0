"""The surplus model's table as arrays and rows, seen through its settings."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.inputs.series import effort_without_catch, index_observations
from pandalus.models.covariates import TABLE as COVARIATES
from pandalus.models.covariates import Covariates
from pandalus.models.observations import SERIES
from pandalus.models.surplus.priors import list_parameters, period_name
from pandalus.models.surplus.settings import Index, SurplusSettings

_LEAST_SHARE = 0.01  # of the mean catch: what a year with no fishing counts as, on the log scale


def count_fished(table: pd.DataFrame) -> int:
    """The years whose catch is known or estimated: all, or all but the advice year."""
    return len(table) - int(np.isnan(table["catch"].to_numpy()[-1]))


class SurplusData:
    def __init__(self, settings: SurplusSettings, tables: Mapping[str, pd.DataFrame]) -> None:
        self.settings, self.table = settings, tables[SERIES]
        self.covariates = Covariates(settings.covariates, tables.get(COVARIATES))
        self.parameters = [*list_parameters(settings), *self.covariates.parameters]
        self.years: IntArray = self.table["year"].to_numpy()
        self.first_year, self.unit = int(self.years[0]), settings.data.unit or ""
        # The reported catches up to the advice year, and the places of those that are estimated.
        self.catches: Array = self.table["catch"].to_numpy(float)[: count_fished(self.table)]
        self.missing: IntArray = np.flatnonzero(np.isnan(self.catches))
        self.has_catch_error = settings.catch.sigma is not None or "catch_se" in self.table
        # The predator's name among the drivers, where a covariate may have taken the plain one.
        self.predator_driver = (
            "predator's biomass" if "predator" in settings.covariates else "predator"
        )

    @property
    def last_known(self) -> int:
        """The place of the last catch that is known."""
        return int(np.flatnonzero(~np.isnan(self.catches))[-1])

    @cached_property
    def log_catches(self) -> Array:
        """The logarithms of the catches, with a straight line through each gap."""
        known = np.flatnonzero(~np.isnan(self.catches))
        least = _LEAST_SHARE * self.catches[known].mean() or 1e-9
        logs = np.log(np.maximum(self.catches[known], least))
        return np.interp(np.arange(len(self.catches)), known, logs)

    @cached_property
    def filled_catches(self) -> Array:
        """A catch for every year: a first guess in a gap, and the last known in the advice year."""
        filled = np.where(np.isnan(self.catches), np.exp(self.log_catches), self.catches)
        return np.append(filled, self.catches[self.last_known])[: len(self.years)]

    @cached_property
    def predator(self) -> Array:
        """The predator's biomass in every year, which is zero if there is no predator."""
        columns = self.settings.predator
        return (
            self.table[columns.biomass].ffill().to_numpy() if columns else np.zeros(len(self.years))
        )

    @property
    def known_predator(self) -> Array:
        """The same without an advice year in which it is not known, and empty if there is none."""
        columns = self.settings.predator
        return self.table[columns.biomass].dropna().to_numpy() if columns else np.empty(0)

    @cached_property
    def index_rows(self) -> pd.DataFrame:
        """The observations of all indices, in order of year."""
        return self._rows_of(index_observations)

    @cached_property
    def effort_rows(self) -> pd.DataFrame:
        """The efforts behind the indices, in the years whose catch is estimated."""
        rows = self._rows_of(effort_without_catch)
        return rows[rows["year"].isin(self.years[self.missing])]

    def _rows_of(self, read: Callable[[pd.DataFrame, str, Index], pd.DataFrame]) -> pd.DataFrame:
        parts, numbers = [], {p.member: p.number for p in self.parameters if p.name == "q"}
        for number, (name, index) in enumerate(self.settings.indices.items(), 1):
            rows = read(self.table, name, index)
            scales = [index.error_scale.get(year, 1.0) for year in rows["year"]]
            members, ages = self.catchability_in(name, rows["year"].to_numpy())
            q_number = np.array([numbers[member] for member in members], dtype=int)
            columns = {"error_scale": np.array(scales), "q_number": q_number, "q_age": ages}
            parts.append(rows.assign(series=name, number=number, **columns))
        return pd.concat(parts).sort_values("year", kind="stable")

    def catchability_in(self, name: str, years: IntArray) -> tuple[list[str], IntArray]:
        """For each year: which of an index's catchabilities holds, and since how many years."""
        shifts = self.settings.indices[name].q_shifts
        members = [name, *(period_name(name, year) for year in shifts)]
        periods = np.searchsorted(shifts, years, side="right")
        since = np.array([self._first_values[name], *shifts])[periods]
        return [members[period] for period in periods], years - since

    @cached_property
    def _first_values(self) -> dict[str, int]:
        return {
            name: self.years[self.table[name].notna().argmax()] for name in self.settings.indices
        }

    def regimes(self, years: IntArray) -> Array:
        """By shift and year: 1 from that shift on, less its mean over the table's years."""
        shifts = np.array(self.settings.production.shifts)[:, None]
        fitted = self.years >= shifts
        return np.asarray((years >= shifts) - fitted.mean(axis=1, keepdims=True))

    @cached_property
    def rows_by_index(self) -> dict[str, pd.DataFrame]:
        """Each index's rows, in the order of the settings. A peel may have lost all of one."""
        return {rows["series"].iloc[0]: rows for _, rows in self.index_rows.groupby("number")}

    @property
    def consumption_rows(self) -> pd.DataFrame:
        column = self.settings.predator.consumption if self.settings.predator else None
        values = self.table[column] if column else np.nan
        return self.table[["year"]].assign(value=values).dropna()

    @cached_property
    def timing(self) -> dict[str, float]:
        """When in the year each index was last observed."""
        return {name: float(rows["timing"].iloc[-1]) for name, rows in self.rows_by_index.items()}
