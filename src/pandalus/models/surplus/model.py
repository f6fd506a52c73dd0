"""Surplus production behind the model interface."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.errors import InputError
from pandalus.inputs.series import effort_without_catch, index_observations
from pandalus.inputs.source import Source
from pandalus.models.base import Model, ResultTable, Strategy
from pandalus.models.caveats import Caveat
from pandalus.models.covariates import TABLE as COVARIATES
from pandalus.models.covariates import Covariates
from pandalus.models.draws import Draws
from pandalus.models.drivers import Driver
from pandalus.models.observations import Series
from pandalus.models.parameters import Parameter
from pandalus.models.status import MSY_INDICATORS, Indicator, ReferencePoint
from pandalus.models.surplus import (
    catches,
    defaults,
    filter_residuals,
    notes,
    program,
    results,
    starts,
    track_record,
)
from pandalus.models.surplus.dynamics import SurplusDynamics
from pandalus.models.surplus.history import History
from pandalus.models.surplus.observations import observations
from pandalus.models.surplus.parameters import list_parameters, period_name
from pandalus.models.surplus.reading import TABLE, read_inputs
from pandalus.models.surplus.settings import Index, SurplusSettings
from pandalus.models.surplus.updating import SurplusFilter
from pandalus.plotting.figure import Figure


class SurplusModel(Model[SurplusSettings]):
    name = "surplus"
    description = "State-space surplus production, after Hvingel and Kingsley (2006)"
    settings_type = SurplusSettings
    template = "surplus.stan.jinja"
    plain_template = "surplus_plain.stan.jinja"
    gives_advice = quick_to_fit = True

    @classmethod
    def read(cls, settings: SurplusSettings, source: Source) -> Self:
        return cls(*read_inputs(settings, source))

    @property
    def table(self) -> pd.DataFrame:
        return self.tables[TABLE]

    @property
    def first_year(self) -> int:
        return int(self.table["year"].iloc[0])

    @property
    def last_catch_year(self) -> int:
        return int(self.yearly_catch.index[-1])

    @property
    def unit(self) -> str:
        return self.settings.data.unit or ""

    @property
    def earlier_defaults(self) -> list[str]:
        return defaults.earlier_defaults(self.settings, self.table)

    @property
    def catches(self) -> Array:
        """As reported, up to the advice year. NaN marks one that is estimated."""
        return self.table["catch"].to_numpy()[: catches.count_fished(self.table)]

    @property
    def predator(self) -> Array | None:
        columns = self.settings.predator
        return self.table[columns.biomass].dropna().to_numpy() if columns else None

    @cached_property
    def filled_catches(self) -> Array:
        """For every year. An unknown last catch only places that year's indices within the year."""
        return catches.filled(self.table)

    @cached_property
    def filled_predator(self) -> Array:
        columns = self.settings.predator
        return (
            self.table[columns.biomass].ffill().to_numpy() if columns else 0 * self.filled_catches
        )

    @cached_property
    def covariates(self) -> Covariates:
        return Covariates(self.settings.covariates, self.tables.get(COVARIATES))

    @property
    def index_dates(self) -> dict[str, pd.Series]:
        return {name: rows.set_index("year")["timing"] for name, rows in self.rows_by_index.items()}

    @cached_property
    def index_rows(self) -> pd.DataFrame:
        """The observations of all indices, in order of year."""
        return self._rows_of(index_observations)

    @cached_property
    def effort_rows(self) -> pd.DataFrame:
        """The same for the years whose catch is estimated, and whose effort is known."""
        rows = self._rows_of(effort_without_catch)
        return rows[rows["year"].isin(self.first_year + catches.missing_places(self.table))]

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
        years = self.table["year"].to_numpy()
        return {name: years[self.table[name].notna().argmax()] for name in self.settings.indices}

    def regimes(self, years: IntArray) -> Array:
        """(shift, year): 1 from each shift on, less its mean over the table's years."""
        shifts = np.array(self.settings.production.shifts)[:, None]
        fitted = self.table["year"].to_numpy() >= shifts
        return np.asarray((years >= shifts) - fitted.mean(axis=1, keepdims=True))

    @cached_property
    def rows_by_index(self) -> dict[str, pd.DataFrame]:
        """In the order of the settings. A peel may have lost all of an index."""
        return {rows["series"].iloc[0]: rows for _, rows in self.index_rows.groupby("number")}

    @property
    def consumption_rows(self) -> pd.DataFrame:
        column = self.settings.predator.consumption if self.settings.predator else None
        values = self.table[column] if column else np.nan
        return self.table[["year"]].assign(value=values).dropna()

    @cached_property
    def parameters(self) -> Sequence[Parameter]:
        return [*list_parameters(self.settings), *self.covariates.parameters]

    def structure(self) -> dict[str, Any]:
        return program.structure(self)

    def stan_data(self) -> dict[str, Any]:
        return program.stan_data(self)

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        return starts.initial_values(self, rng)

    @property
    def strategy(self) -> Strategy:
        # Small steps, for the steep wall where removals would empty the stock.
        return Strategy(pilots=(20, 40, 80), adapt_delta=0.97 if self.settings.predator else 0.94)

    def label(self, sampled: Mapping[str, Array]) -> Draws:
        return program.label(self, sampled)

    def history(self, draws: Draws) -> History:
        return History(self, draws)

    def derive(self, draws: Draws) -> Draws:
        scalars = results.derived_scalars(self.settings, draws)
        return scalars | results.derived_series(self.history(draws | scalars))

    def observations(self, draws: Draws) -> Sequence[Series]:
        return observations(self.history(draws))

    def replicate(self, draws: Draws, rng: np.random.Generator) -> Self:
        if self.history(draws).share_taken[0].max() > 1:
            raise InputError("The stock that was drawn is too small to supply the catches.")
        return super().replicate(draws, rng)

    @property
    def indicators(self) -> Sequence[Indicator]:
        return MSY_INDICATORS

    @property
    def reference_points(self) -> Sequence[ReferencePoint]:
        points = self.settings.reference_points.points()
        if self.settings.predator:
            points.append(ReferencePoint("zmsy", "Zmsy", "z_ratio", "above", 1.0))
        return points

    def dynamics(self, draws: Draws) -> SurplusDynamics:
        return SurplusDynamics(self.history(draws))

    @property
    def drivers(self) -> Mapping[str, Driver]:
        if self.predator is None:
            return super().drivers
        known = dict(enumerate(self.predator.tolist(), self.first_year))
        predator = Driver(known, self.predator[-1], "its last value")
        return {self.predator_driver: predator, **super().drivers}

    @property
    def predator_driver(self) -> str:
        """The predator's name among the drivers, which a covariate may have taken."""
        return "predator's biomass" if "predator" in self.settings.covariates else "predator"

    def filter(self, draws: Draws) -> SurplusFilter:
        if obstacle := notes.filter_obstacle(self.settings):
            raise InputError(obstacle)
        return SurplusFilter(self.dynamics(draws))

    def one_step_residuals(self, draws: Draws) -> pd.DataFrame | None:
        if self.settings.other_errors:
            return None
        return filter_residuals.one_step_residuals(self, draws)

    def notes(self, draws: Draws) -> list[str]:
        return notes.notes(self, draws)

    def caveats(self, draws: Draws) -> list[Caveat]:
        return notes.caveats(self, draws)

    @property
    def remedies(self) -> Mapping[str, str]:
        return notes.remedies(self.settings)

    def result_tables(self, draws: Draws) -> list[ResultTable]:
        return track_record.result_tables(self.settings, self.table, draws)

    def figures(self, draws: Draws) -> list[Figure]:
        from pandalus.models.surplus.figures import surplus_figures

        return surplus_figures(self.history(draws))
