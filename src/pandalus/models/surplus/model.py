"""Surplus production behind the model interface."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs.source import Source
from pandalus.models.base import Model, ResultTable, Strategy
from pandalus.models.covariates import Covariates
from pandalus.models.draws import Draws
from pandalus.models.drivers import Driver
from pandalus.models.observations import SERIES, Series
from pandalus.models.parameters import Parameter
from pandalus.models.status import MSY_INDICATORS, Caveat, Indicator, ReferencePoint
from pandalus.models.surplus import (
    notes,
    priors,
    program,
    reparameterisation,
    results,
    track_record,
)
from pandalus.models.surplus.data import SurplusData
from pandalus.models.surplus.dynamics import SurplusDynamics
from pandalus.models.surplus.filter import SurplusFilter, one_step_residuals
from pandalus.models.surplus.reading import read_inputs
from pandalus.models.surplus.results import History
from pandalus.models.surplus.settings import SurplusSettings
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

    @cached_property
    def data(self) -> SurplusData:
        return SurplusData(self.settings, self.tables)

    @property
    def table(self) -> pd.DataFrame:
        return self.tables[SERIES]

    @property
    def last_catch_year(self) -> int:
        return int(self.yearly_catch.index[-1])

    @property
    def unit(self) -> str:
        return self.data.unit

    @property
    def earlier_defaults(self) -> list[str]:
        return priors.earlier_defaults(self.settings, self.table)

    @property
    def covariates(self) -> Covariates:
        return self.data.covariates

    @property
    def index_dates(self) -> dict[str, pd.Series]:
        rows = self.data.rows_by_index
        return {name: own.set_index("year")["timing"] for name, own in rows.items()}

    @property
    def parameters(self) -> Sequence[Parameter]:
        return self.data.parameters

    def structure(self) -> dict[str, Any]:
        return program.structure(self.data)

    def stan_data(self) -> dict[str, Any]:
        return program.stan_data(self.data)

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        return reparameterisation.initial_values(self.data, rng)

    @property
    def strategy(self) -> Strategy:
        # Small steps, since the density falls steeply where removals would empty the stock.
        return Strategy(pilots=(20, 40, 80), adapt_delta=0.97 if self.settings.predator else 0.94)

    def label(self, sampled: Mapping[str, Array]) -> Draws:
        return program.label(self.data, sampled)

    def history(self, draws: Draws) -> History:
        return History(self.data, draws)

    def derive(self, draws: Draws) -> Draws:
        scalars = results.derived_scalars(self.settings, draws)
        return scalars | results.derived_series(self.history(draws | scalars))

    def observations(self, draws: Draws) -> Sequence[Series]:
        return results.observations(self.history(draws))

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
        if not (known := self.data.known_predator.tolist()):
            return super().drivers
        predator = Driver(dict(enumerate(known, self.first_year)), known[-1], "its last value")
        return {self.data.predator_driver: predator, **super().drivers}

    def filter(self, draws: Draws) -> SurplusFilter:
        if obstacle := notes.filter_obstacle(self.settings):
            raise InputError(obstacle)
        return SurplusFilter(self.dynamics(draws))

    def one_step_residuals(self, draws: Draws) -> pd.DataFrame | None:
        if self.settings.other_errors:
            return None
        return one_step_residuals(self.history(draws))

    def notes(self, draws: Draws) -> list[str]:
        return notes.notes(self.data, draws)

    def caveats(self, draws: Draws) -> list[Caveat]:
        return notes.caveats(self.data, draws)

    @property
    def remedies(self) -> Mapping[str, str]:
        return notes.remedies(self.settings)

    def result_tables(self, draws: Draws) -> list[ResultTable]:
        return track_record.result_tables(self.settings, self.table, draws)

    def figures(self, draws: Draws) -> list[Figure]:
        from pandalus.models.surplus.figures import surplus_figures

        return surplus_figures(self.history(draws))
