"""The sex-structured model behind the model interface."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs.source import Source
from pandalus.models import compositions
from pandalus.models.base import Model, ResultTable, Strategy
from pandalus.models.covariates import Covariates
from pandalus.models.draws import Draws, select
from pandalus.models.dynamics import RecordedYear
from pandalus.models.observations import Observations
from pandalus.models.parameters import Parameter
from pandalus.models.sex_structured import program, reading, results
from pandalus.models.sex_structured.data import Records
from pandalus.models.sex_structured.dynamics import SexStructuredDynamics
from pandalus.models.sex_structured.history import History
from pandalus.models.sex_structured.observations import collect_again, observations
from pandalus.models.sex_structured.priors import scalar_parameters
from pandalus.models.sex_structured.settings import SEASONS, SexStructuredSettings
from pandalus.models.status import Caveat, Indicator, ReferencePoint
from pandalus.plotting.figure import Figure


class SexStructuredModel(Model[SexStructuredSettings]):
    name = "sex-structured"
    description = "The seasonal sex-structured model, SPAM, of Drouineau et al. (2012)"
    settings_type = SexStructuredSettings
    template = "sex_structured.stan.jinja"
    plain_template = "sex_structured_plain.stan.jinja"
    table_keys: ClassVar[Mapping[str, Sequence[str]]] = {
        "effort": ["year", "season"],
        "catch": ["year", "season", "stage"],
        "survey": ["year", "stage"],
        "lengths": ["source", "year", "season", "length"],
    }
    closed_loop_projection: ClassVar[Mapping[str, Any]] = {"recruitment": "falls_with_females"}
    gives_advice = True

    @classmethod
    def bare_settings(cls, path: Path) -> dict[str, Any]:
        if not path.is_dir():
            raise InputError(
                f"{path} is one table, and the sex-structured model needs four. Give the folder "
                "that holds effort.csv, catch.csv, survey.csv and lengths.csv, or an assessment "
                "file that names them."
            )
        return {}

    @classmethod
    def read(cls, settings: SexStructuredSettings, source: Source) -> Self:
        return cls(*reading.read(settings, source))

    @cached_property
    def data(self) -> Records:
        return Records.of(self.tables, self.settings)

    @property
    def covariates(self) -> Covariates:
        return self.data.covariates

    @property
    def unit(self) -> str:
        return self.settings.data.unit

    @property
    def last_catch_year(self) -> int:
        return self.first_year + self.data.finished - 1

    def peel(self, last_year: int) -> Self:
        short, projection = super().peel(last_year), self.settings.projection
        years = short.data.years[short.data.within(projection.recruitment_period)].tolist()
        projection = projection.replace(recruitment_period=(years[0], years[-1]))
        return type(self)(self.settings.replace(projection=projection), short.tables)

    @property
    def yearly_catch(self) -> pd.Series:
        return pd.Series(self.data.yearly_catch, self.data.years).iloc[: self.data.finished]

    @property
    def index_dates(self) -> dict[str, pd.Series]:
        cycle = self.settings.population
        start = float(cycle.starts[SEASONS.index(cycle.survey_season)])
        return dict.fromkeys(self.data.indices, pd.Series(start, self.data.years))

    @cached_property
    def parameters(self) -> Sequence[Parameter]:
        return [*scalar_parameters(self.settings), *self.covariates.parameters]

    @cached_property
    def _link(self) -> program.StanLink:
        return program.StanLink(self.parameters, self.data, self.settings)

    def structure(self) -> dict[str, Any]:
        return self._link.structure()

    def stan_data(self) -> dict[str, Any]:
        return self._link.stan_data()

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        return program.initial_values(self._link, rng)

    @property
    def strategy(self) -> Strategy:
        return Strategy(
            start="mode", pilots=(70,), adapt_delta=0.86, max_divergent=0.005, max_gradients=600_000
        )

    def reweighted(self, pilot: Callable[[Self], Draws]) -> Self:
        return compositions.with_francis_weights(self, pilot)

    def label(self, sampled: Mapping[str, Array]) -> Draws:
        return self._link.label(sampled)

    def _history(self, draws: Draws) -> History:
        return History(draws, self.data, self.settings)

    def derive(self, draws: Draws) -> Draws:
        return results.derive(self._history(draws))

    def observations(self, draws: Draws) -> Sequence[Observations]:
        return observations(self._history(draws))

    def replicate(self, draws: Draws, rng: np.random.Generator) -> Self:
        drawn = collect_again(self._history(select(draws, [0])), rng)
        tables = self.tables | {
            name: rows.reindex(columns=self.tables[name].columns).reset_index(drop=True)
            for name, rows in drawn.items()
        }
        # A catch that is zero or unknown stays so.
        return type(self)(self.settings, tables).extend({"catch": self.tables["catch"]})

    @property
    def indicators(self) -> Sequence[Indicator]:
        females = Indicator("females", "Female abundance", "stock")
        harvest = Indicator("harvest_rate_females", "Female harvest rate", "pressure")
        if self.settings.reference_points.basis == "number":
            return females, harvest
        return Indicator("relative_females", "Females/reference mean", "stock"), females, harvest

    @property
    def reference_points(self) -> Sequence[ReferencePoint]:
        given, quantity = self.settings.reference_points, self.indicators[0].quantity
        return (
            ReferencePoint("blim", "Blim", quantity, "below", given.blim),
            ReferencePoint("btrigger", "Btrigger", quantity, "below", given.btrigger),
        )

    def dynamics(self, draws: Draws) -> SexStructuredDynamics:
        return SexStructuredDynamics(self._history(draws))

    def knows_fishing(self, year: int) -> bool:
        y = year - self.first_year
        return y < self.data.finished and bool(
            np.isfinite(self.data.yearly_catch[y]) or not self.data.is_unknown[y].any()
        )

    def recorded_year(self, year: int) -> RecordedYear:
        effort = self.data.effort[year - self.first_year]
        return replace(super().recorded_year(year), effort=effort)

    def caveats(self, draws: Draws) -> list[Caveat]:
        return results.caveats(self._history(draws), [p for p in self.parameters if p.name == "qs"])

    @property
    def remedies(self) -> Mapping[str, str]:
        return results.REMEDIES

    def notes(self, draws: Draws) -> list[str]:
        return results.notes(self._history(draws)) + compositions.weight_notes(self, draws)

    def result_tables(self, draws: Draws) -> list[ResultTable]:
        return compositions.weight_tables(self, draws)

    def figures(self, draws: Draws) -> list[Figure]:
        from pandalus.models.sex_structured.figures import figures

        return figures(self._history(draws))
