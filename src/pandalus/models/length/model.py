"""The length model behind the model interface."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.inputs.source import Source
from pandalus.models import compositions
from pandalus.models.base import Model, ResultTable, Strategy
from pandalus.models.covariates import TABLE as COVARIATES
from pandalus.models.covariates import Covariates
from pandalus.models.draws import Draws, parameter_draws, yearly
from pandalus.models.length import notes, program, results
from pandalus.models.length.data import Gear, list_gears, read_input
from pandalus.models.length.dynamics import LengthDynamics
from pandalus.models.length.history import M_DEVIATION, History, observations
from pandalus.models.length.priors import list_parameters
from pandalus.models.length.program import initial_values
from pandalus.models.length.scale import check_scale
from pandalus.models.length.settings import LengthSettings
from pandalus.models.observations import Observations, Rows
from pandalus.models.parameters import Parameter
from pandalus.models.status import Caveat, Indicator, ReferencePoint
from pandalus.plotting.figure import Figure


class LengthModel(Model[LengthSettings]):
    """Its tables are `series` (year, catch and indices) and, if there are samples, `lengths`."""

    name = "length"
    description = "Length-based population model (Blomstedt et al. 2015)"
    settings_type = LengthSettings
    template = "length.stan.jinja"
    plain_template = "length_plain.stan.jinja"
    table_keys: ClassVar = {"lengths": ("source", "year", "length")}
    gives_advice = True

    @classmethod
    def read(cls, settings: LengthSettings, source: Source) -> Self:
        model = cls(*read_input(settings, source))
        check_scale(model.settings, model.parameters, model.gears)
        return model

    @property
    def unit(self) -> str:
        return self.settings.data.unit or "t"

    @property
    def first_year(self) -> int:
        return int(self.tables["series"]["year"].iloc[0])

    @cached_property
    def covariates(self) -> Covariates:
        return Covariates(self.settings.covariates, self.tables.get(COVARIATES))

    @cached_property
    def gears(self) -> list[Gear]:
        return list_gears(self.settings, self.tables, self.parameters)

    def extend(self, rows: Rows) -> Self:
        """A sample that it has already is kept whole, since its lengths may be spaced otherwise."""
        if "lengths" in rows:
            held, added = (t["lengths"].set_index(["source", "year"]) for t in (self.tables, rows))
            rows = rows | {"lengths": added[~added.index.isin(held.index)].reset_index()}
        return super().extend(rows)

    # Sampling

    @cached_property
    def parameters(self) -> Sequence[Parameter]:
        return [*list_parameters(self.settings), *self.covariates.parameters]

    def structure(self) -> dict[str, Any]:
        return program.structure(self.settings, self.gears, self.covariates)

    def stan_data(self) -> dict[str, Any]:
        return program.stan_data(self.settings, self.gears, self.covariates, self.tables["series"])

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        years = len(self.tables["series"])
        return initial_values(self.settings, self.parameters, self.gears, years, rng)

    @property
    def strategy(self) -> Strategy:
        # The joint mode overfits the recruits, so it is a poor place to start.
        strategy = Strategy(pilots=(10, 15, 25, 60), adapt_delta=0.83, max_divergent=0.005)
        if self.settings.has_m_walk:  # M trades off against the stock's size along a curved ridge
            strategy = Strategy(pilots=(10, 15, 25, 60, 150), adapt_delta=0.96)
        return replace(strategy, max_gradients=program.max_gradients(self.settings, self.tables))

    def reweighted(self, pilot: Callable[[Self], Draws]) -> Self:
        return compositions.with_francis_weights(self, pilot)

    def label(self, sampled: Mapping[str, Array]) -> Draws:
        states = {name: sampled[name] for name in ("biomass", "f_max")}
        states["recruits"] = np.exp(sampled["log_recruits"])
        if self.settings.has_m_walk:
            states[M_DEVIATION] = sampled[M_DEVIATION]
        return parameter_draws(self.parameters, sampled) | {
            name: yearly(values, self.first_year, "state") for name, values in states.items()
        }

    # Results

    def history(self, draws: Draws) -> History:
        return History(self.settings, self.covariates, draws)

    def derive(self, draws: Draws) -> Draws:
        return results.derive(self.history(draws))

    def observations(self, draws: Draws) -> Sequence[Observations]:
        return observations(self.gears, self.history(draws))

    @property
    def indicators(self) -> Sequence[Indicator]:
        return self._basis.indicators

    @property
    def reference_points(self) -> Sequence[ReferencePoint]:
        return self.settings.reference_points.points(self._basis.b, self._basis.f)

    def dynamics(self, draws: Draws) -> LengthDynamics:
        recent = float([0.0, *self.yearly_catch][-1])
        return LengthDynamics(self.history(draws), self.gears, self.last_catch_year, recent)

    @property
    def index_dates(self) -> dict[str, pd.Series]:
        return {g.name: g.totals.set_index("year")["timing"] for g in self.gears if g.q}

    def notes(self, draws: Draws) -> list[str]:
        return [
            *notes.status_notes(draws, self.settings, self.last_catch_year),
            *(notes.mortality_notes(self.history(draws)) if self.settings.has_m_walk else ()),
            *notes.form_notes(self.settings, self.gears, self.first_year),
            *compositions.weight_notes(self, draws),
        ]

    def caveats(self, draws: Draws) -> list[Caveat]:
        history = self.history(draws)
        return notes.caveats(history, self.gears, self.yearly_catch)

    @property
    def remedies(self) -> Mapping[str, str]:
        return notes.remedies(self.settings, "lengths" in self.tables)

    def result_tables(self, draws: Draws) -> list[ResultTable]:
        caption = (
            f"Medians of the reference F and biomass ({self.unit}), of biomass at the start of "
            f"{self.last_year + 1} and F in {self.last_catch_year} relative to them, and the "
            "chances of being on their wrong side. On the basis b0 it is spawning biomass. The "
            "last column is the share of draws with no positive equilibrium."
        )
        frame = results.status_by_basis(draws, self.settings, self.last_catch_year)
        status = ResultTable("status_by_basis", "Status on each basis", caption, frame)
        return [status, *compositions.weight_tables(self, draws)]

    def figures(self, draws: Draws) -> list[Figure]:
        from pandalus.models.length.figures import figures

        return figures(self.gears, self.history(draws))

    @property
    def _basis(self) -> results.Basis:
        return results.BASES[self.settings.reference_points.basis]

    @property
    def last_catch_year(self) -> int:
        """The last year with a catch, or the first year in a peel that has lost them all."""
        return int(max(self.yearly_catch.index, default=self.first_year))
