"""The sex-structured model behind the model interface."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from pandalus.arrays import Array
from pandalus.errors import InputError, suggest
from pandalus.inputs.compositions import ORIGIN
from pandalus.inputs.source import Source
from pandalus.inputs.units import INDIVIDUALS
from pandalus.models.base import Model, Strategy
from pandalus.models.draws import Draws
from pandalus.models.observations import Observations
from pandalus.models.parameters import Parameter
from pandalus.models.sex_structured import history, likelihood, priors, totals
from pandalus.models.sex_structured.data import StockData
from pandalus.models.sex_structured.dynamics import SexStructuredDynamics
from pandalus.models.sex_structured.modal_analysis import with_growth_fixed
from pandalus.models.sex_structured.notes import notes
from pandalus.models.sex_structured.program import StanLink
from pandalus.models.sex_structured.samples import read_samples
from pandalus.models.sex_structured.settings import (
    SURVEY_STAGES,
    SexStructuredSettings,
)
from pandalus.models.status import Indicator, ReferencePoint
from pandalus.plotting.figure import Figure
from pandalus.progress import notices


class SexStructuredModel(Model[SexStructuredSettings]):
    name = "sex-structured"
    description = "The seasonal sex-structured model, SPAM, of Drouineau et al. (2012)"
    settings_type = SexStructuredSettings
    template = "sex_structured.stan.jinja"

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
        effort = totals.read_effort(source, settings.data)
        catch, unit = totals.read_catch(source, settings.data, effort)
        if settings.weights and unit not in INDIVIDUALS:
            raise InputError(
                f"key 'data.unit': biomass needs to know what a number counts, and '{unit}' does "
                f"not say. {suggest(unit, INDIVIDUALS)}"
            )
        tables = {
            "effort": effort.drop(columns=ORIGIN),
            "catch": catch,
            "survey": totals.read_survey(source, settings.data, settings.population, effort),
        }
        tables["lengths"], classes = read_samples(source, settings, effort)
        files = {name: f"data/{name}.csv" for name in tables}
        saved = settings.data.as_saved(**files, sample_sizes=None, unit=unit)
        settings = settings.replace(data=saved, lengths=classes)
        data = StockData.of(tables, settings)
        settings = _with_periods(settings, data).replace(
            priors=priors.with_defaults(settings, data)
        )
        priors.check_scale(settings, data)
        if settings.growth.estimate == "beforehand":
            settings = with_growth_fixed(settings, data)
        if settings.lengths.likelihood == "robust_normal":
            notices.warning(
                "On real samples equation 15 has several modes, and the chains seldom agree. Set "
                "the number of draws, or the fit will go on trying for a long time."
            )
        return cls(settings, tables)

    @cached_property
    def data(self) -> StockData:
        return StockData.of(self.tables, self.settings)

    @property
    def unit(self) -> str:
        return self.settings.data.unit

    @cached_property
    def parameters(self) -> Sequence[Parameter]:
        return priors.scalar_parameters(self.settings)

    @cached_property
    def _link(self) -> StanLink:
        return StanLink(self.parameters, self.data, self.settings)

    def structure(self) -> dict[str, Any]:
        return self._link.structure()

    def stan_data(self) -> dict[str, Any]:
        return self._link.stan_data()

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        return self._link.initial_values(rng)

    @property
    def strategy(self) -> Strategy:
        return Strategy(start="mode", pilots=(70,), adapt_delta=0.8, max_divergent=0.005)

    def label(self, sampled: Mapping[str, Array]) -> Draws:
        return self._link.label(sampled)

    def derive(self, draws: Draws) -> Draws:
        return history.derive(draws, self.data, self.settings)

    def observations(self, draws: Draws) -> Sequence[Observations]:
        return likelihood.observations(draws, self.data, self.settings)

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
        return SexStructuredDynamics(draws, self.data, self.settings)

    def hindcast(self, peel: Self, draws: Draws, rng: np.random.Generator) -> dict[str, Array]:
        y = len(peel.data.years)
        if y == len(self.data.years):
            return {}
        survey = peel.dynamics(draws).next_survey(
            self.data.effort[y], self.data.yearly_catch[y], rng
        )
        seen = ~np.isnan(self.data.survey)
        return {
            f"survey_{stage}": survey[:, i]
            for i, stage in enumerate(SURVEY_STAGES)
            if seen[y, i] and seen[:y, i].any()
        }

    def notes(self, draws: Draws) -> list[str]:
        return notes(draws, self.data, self.settings)

    def figures(self, draws: Draws) -> list[Figure]:
        from pandalus.models.sex_structured.figures import figures

        return figures(draws, self.data, self.settings)


def _with_periods(settings: SexStructuredSettings, data: StockData) -> SexStructuredSettings:
    whole = int(data.years[0]), int(data.years[-1])

    def checked(period: tuple[int, int] | None, key: str) -> tuple[int, int]:
        first, last = period or whole
        if not whole[0] <= first <= last <= whole[1]:
            raise InputError(
                f"key '{key}': {first} to {last} is not a period within the data. Give its first "
                f"and last year, between {whole[0]} and {whole[1]}."
            )
        return first, last

    points, projection = settings.reference_points, settings.projection
    if points.basis == "fraction":
        points = points.replace(period=checked(points.period, "reference_points.period"))
    period = checked(projection.recruitment_period, "projection.recruitment_period")
    return settings.replace(
        reference_points=points, projection=projection.replace(recruitment_period=period)
    )
