"""The biomass budget behind the model interface."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.inputs.source import Source
from pandalus.models.base import Model, ResultTable, Strategy
from pandalus.models.budget import defaults, flows, notes, reading, results
from pandalus.models.budget.paper import Arithmetic, project
from pandalus.models.budget.program import (
    CohortFilter,
    PooledRegression,
    series_name,
    starting_shares,
)
from pandalus.models.budget.settings import BudgetSettings
from pandalus.models.budget.survey import Survey, tables_with
from pandalus.models.draws import Draws, Quantity, parameter_draws, select, yearly
from pandalus.models.observations import Series
from pandalus.models.parameters import Parameter, starting_values
from pandalus.models.status import Caveat, Indicator
from pandalus.plotting.figure import Figure
from pandalus.progress import notices

SD_OF_MEANS = 3.0  # of a mean log abundance about the data's own: a factor of 20


class BudgetModel(Model[BudgetSettings]):
    name = "budget"
    description = "Year classes and a biomass budget from survey numbers at length (Sunnanå 2005)"
    settings_type = BudgetSettings
    template = "budget.stan.jinja"
    plain_template = "budget_plain.stan.jinja"

    def __init__(self, settings: BudgetSettings, tables: Mapping[str, pd.DataFrame]) -> None:
        super().__init__(settings, tables)
        self.survey = Survey(settings, tables)
        self.cohorts = CohortFilter(self.survey)
        self.regression = PooledRegression(self.survey)
        self.rates = defaults.rate_parameters(settings)

    @classmethod
    def read(cls, settings: BudgetSettings, source: Source) -> Self:
        given = settings.data
        rows = reading.read_numbers(source, given)
        read = {"numbers": reading.with_every_year(rows)}
        if source.has("yearly_file", given.yearly_file):
            table = source.table("yearly_file", given.yearly_file, given)
            read["yearly"] = reading.read_yearly(table, rows["year"])
        saved = given.as_saved(
            file="data/numbers.csv",
            yearly_file="data/yearly.csv" if "yearly" in read else None,
            unit=reading.number_unit(source.table("file", given.file, given), given.unit),
        )
        model = cls(defaults.complete(settings.replace(data=saved), rows, read), read)
        for gap in notes.gaps(model.survey):
            notices.warning(gap)
        return model

    @property
    def unit(self) -> str:
        return "kt"

    def peel(self, last_year: int) -> Self:
        short = super().peel(last_year)
        return type(self)(defaults.for_peel(short.survey), short.tables)

    @property
    def parameters(self) -> Sequence[Parameter]:
        return [*defaults.estimated_parameters(self.settings), *self.rates]

    def stan_data(self) -> dict[str, Any]:
        surveyed = self.survey.surveyed
        return {
            "Y": len(surveyed) + 1,
            "S": int(surveyed.sum()),
            "survey_year": np.flatnonzero(surveyed) + 1,
            "sd_of_means": SD_OF_MEANS,
            **self.cohorts.stan_data(),
            **self.regression.stan_data(),
        }

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        return {
            **starting_values(self.parameters, rng),
            "mean_shape": rng.normal(0, 0.02, 2),
            "index_share": starting_shares(self.cohorts.counts, rng),
            "adults_share": starting_shares(self.regression.counts, rng),
        }

    @property
    def strategy(self) -> Strategy:
        return Strategy(start="mode", pilots=(50,))

    def label(self, sampled: Mapping[str, Array]) -> Draws:
        return {
            **parameter_draws(self.parameters, sampled, axis="group"),
            **self.cohorts.label(sampled),
            **self.regression.label(sampled),
        }

    def derive(self, draws: Draws) -> Draws:
        """The budget of each draw. A term is kept for the years in which it can be had."""
        years, smoothed = self.survey.years, self.regression.smoothed(draws)
        rates = {rate.name: draws[rate.name].values[:, None] for rate in self.rates}
        derived = {"recruits": yearly(self.cohorts.expected(draws)[:, :, -1], years[0])}
        for name, values in flows.budget(self.survey, smoothed[:, :-1], rates).items():
            if (known := ~np.isnan(values).all(axis=0)).any():
                derived[name] = Quantity(values[:, known], {"year": years[known]})
        adults = flows.adult_steady_state(self.survey, smoothed, rates)
        return derived | {"adult_biomass": yearly(adults.biomass, years[0])}

    def observations(self, draws: Draws) -> Sequence[Series]:
        """Both parts fit an adult class that lies in a group. It is listed once, with the group."""
        grouped = self.survey.members[self.survey.is_adult].any(axis=1)
        adults = compress(self.regression.observations(draws), np.ravel(~grouped))
        return [*self.cohorts.observations(draws), *adults]

    def replicate(self, draws: Draws, rng: np.random.Generator) -> Self:
        parts = (part.observations(select(draws, [0])) for part in (self.cohorts, self.regression))
        drawn = [np.vstack([series.draw(rng) for series in part]).T for part in parts]
        return type(self)(self.settings, tables_with(self.survey, *drawn))

    @property
    def indicators(self) -> Sequence[Indicator]:
        oldest = f"Group {self.survey.ages[-1]} ({self.settings.data.unit})"
        return (
            Indicator("adult_biomass", "Adult biomass (kt)", "stock"),
            Indicator("recruits", oldest, "stock"),
        )

    def hindcast(self, peel: Self, draws: Draws, rng: np.random.Generator) -> dict[str, Array]:
        """A peel's cohorts already reach one year past its data."""
        if peel.last_year + 1 not in self.survey.years[self.survey.surveyed]:
            return {}
        ahead = peel.cohorts.expected(draws)[:, -1]
        return {series_name(group): ahead[:, i] for i, group in enumerate(self.survey.groups)}

    @cached_property
    def arithmetic(self) -> Arithmetic:
        """The paper's arithmetic, with each rate at its value or at the median of its prior."""
        return Arithmetic(self.survey, {p.name: float(p.quantile(0.5)) for p in self.rates})

    def projection(self, draws: Draws) -> Array:
        """The scenario by draw, year from the last survey on, and length."""
        last = self.regression.smoothed(draws)[:, np.flatnonzero(self.survey.surveyed)[-1]]
        return project(last, self.settings.scenario, self.arithmetic.adults.years_as_adult)

    def notes(self, draws: Draws) -> list[str]:
        return notes.sentences(self.arithmetic, self.rates, draws)

    def caveats(self, draws: Draws) -> list[Caveat]:
        return notes.caveats(self.arithmetic)

    def result_tables(self, draws: Draws) -> list[ResultTable]:
        return results.result_tables(self.arithmetic, draws, self.projection(draws))

    def figures(self, draws: Draws) -> list[Figure]:
        from pandalus.models.budget import figures

        smoothed = self.regression.smoothed(draws)
        return figures.figures(self.arithmetic, draws, smoothed, self.projection(draws))
