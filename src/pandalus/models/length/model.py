"""The length model behind the model interface."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from pandalus.arrays import Array
from pandalus.inputs.source import Source
from pandalus.models.base import Model, ResultTable, Strategy
from pandalus.models.biology import sdlog_from_cv
from pandalus.models.draws import Draws, Quantity, parameter_draws, yearly
from pandalus.models.length import equilibrium, status
from pandalus.models.length.gears import Gear, list_gears
from pandalus.models.length.parameters import list_parameters
from pandalus.models.length.population import mean_log_f, next_deviation
from pandalus.models.length.projection import LengthDynamics, fishing_for
from pandalus.models.length.reading import read_input
from pandalus.models.length.scale import check_scale
from pandalus.models.length.settings import LengthSettings
from pandalus.models.length.starts import initial_values
from pandalus.models.length.stock import Stock
from pandalus.models.length.units import grams_in
from pandalus.models.observations import Observations
from pandalus.models.parameters import Parameter
from pandalus.models.status import Indicator, ReferencePoint
from pandalus.models.wording import number
from pandalus.plotting.figure import Figure

_LARGE_MISFIT = 0.2  # of the last catch


class LengthModel(Model[LengthSettings]):
    """Its tables are `series` (year, catch and indices) and, if there are samples, `lengths`."""

    name = "length"
    description = "Length-based population model (Blomstedt et al. 2015)"
    settings_type = LengthSettings
    template = "length.stan.jinja"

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
    def gears(self) -> list[Gear]:
        return list_gears(self.settings, self.tables, self.parameters)

    # Sampling

    @cached_property
    def parameters(self) -> Sequence[Parameter]:
        return list_parameters(self.settings)

    def structure(self) -> dict[str, Any]:
        return {"gears": [gear.structure() for gear in self.gears]}

    def stan_data(self) -> dict[str, Any]:
        classes = self.settings.classes
        data = {
            "n_years": len(self.tables["series"]),
            "n_classes": len(classes.midpoints),
            "edges": classes.edges,
            "mature": self.settings.maturity.at(classes.midpoints),
            "grams_per_unit": grams_in(self.unit),
        }
        if any(gear.concentration for gear in self.gears):
            data["share_floor"] = self.settings.samples.floor
        for gear in self.gears:
            data |= gear.stan_data(self.first_year)
        return data

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        years = len(self.tables["series"])
        return initial_values(self.settings, self.parameters, self.gears, years, rng)

    @property
    def strategy(self) -> Strategy:
        # The joint mode overfits the recruits, so it is a poor place to start.
        return Strategy(pilots=(15, 20, 30, 80), adapt_delta=0.75, max_divergent=0.005)

    def label(self, sampled: Mapping[str, Array]) -> Draws:
        return parameter_draws(self.parameters, sampled) | {
            "biomass": yearly(sampled["biomass"], self.first_year, "state"),
            "f_max": yearly(sampled["f_max"], self.first_year, "state"),
            "recruits": yearly(np.exp(sampled["log_recruits"]), self.first_year, "state"),
        }

    # Results

    def derive(self, draws: Draws) -> Draws:
        stock = Stock(self.settings, draws)
        population, first = stock.population, self.first_year
        axes = {"year": draws["biomass"].years, "length": self.settings.classes.midpoints}
        derived = {
            **{name: Quantity(v) for name, v in equilibrium.reference_points(population).items()},
            "spawning_biomass": yearly(stock.total(population.mature_weight), first),
            "eggs": yearly(stock.total(population.eggs), first),
            "numbers": Quantity(stock.numbers, axes),
        }
        return derived | status.ratios(draws | derived, self._basis)

    def observations(self, draws: Draws) -> Sequence[Observations]:
        stock = Stock(self.settings, draws)
        return [found for gear in self.gears for found in stock.observations(gear)]

    @property
    def indicators(self) -> Sequence[Indicator]:
        return self._basis.indicators

    @property
    def reference_points(self) -> Sequence[ReferencePoint]:
        return self.settings.reference_points.points(self._basis.b, self._basis.f)

    def dynamics(self, draws: Draws) -> LengthDynamics:
        recent = self.gears[0].totals["value"].iloc[-1]
        dynamics = LengthDynamics(Stock(self.settings, draws), self.last_catch_year, float(recent))
        dynamics.assumptions += tuple(self._catch_misfit(draws))
        return dynamics

    def hindcast(self, peel: Self, draws: Draws, rng: np.random.Generator) -> dict[str, Array]:
        stock, year = Stock(peel.settings, draws), peel.last_year + 1
        population, numbers = stock.population, stock.numbers[:, -1]
        catch, *indices = (gear.totals[gear.totals["year"] == year] for gear in self.gears)
        if len(catch):
            known = np.full(len(numbers), catch["value"].iloc[0])
            f_max = fishing_for(population, population.grow(numbers), known)
        else:
            mean, sigma = mean_log_f(stock.values), sdlog_from_cv(stock.values["CV_F"])
            last = np.log(stock.f_max[:, -1]) - mean
            f_max = np.exp(mean + next_deviation(last, stock.values["phi_F"], sigma, rng))
        return {
            gear.name: np.vecdot(
                stock.taken(gear, numbers, f_max, row["timing"].iloc[0]), population.weight
            )
            for gear, row in zip(peel.gears[1:], indices, strict=True)
            if len(row) and len(gear.totals)
        }

    def notes(self, draws: Draws) -> list[str]:
        notes = [
            *status.status_notes(draws, self.settings, self.last_catch_year),
            *self._catch_misfit(draws),
        ]
        notes.append(
            f"The stock starts {self.first_year} with equal numbers in every length class, as in "
            "the paper. That is an assumption, and it shapes the first few years."
        )
        if not any(gear.concentration for gear in self.gears):
            notes.append("With no length samples, growth and selectivity rest on their priors.")
        return notes

    def _catch_misfit(self, draws: Draws) -> list[str]:
        fishery = self.gears[0]
        if fishery.totals.empty:
            return []
        reported = fishery.totals["value"].iloc[-1]
        fitted = float(np.median(Stock(self.settings, draws).predicted_totals(fishery)[:, -1]))
        if reported == 0 or abs(fitted / reported - 1) <= _LARGE_MISFIT:
            return []
        return [
            f"The fitted catch of {self.last_catch_year} is {number(fitted)} {self.unit}, against "
            f'{number(reported)} reported. If catches are well known, set error = "lognormal" and '
            "a small sigma under [catch]: it can change the status."
        ]

    def result_tables(self, draws: Draws) -> list[ResultTable]:
        caption = (
            f"Medians of the reference F and biomass ({self.unit}), of biomass at the start of "
            f"{self.last_year + 1} and F in {self.last_catch_year} relative to them, and the "
            "chances of being on their wrong side. The last column is the share of draws with no "
            "positive equilibrium."
        )
        frame = status.status_by_basis(draws, self.settings, self.last_catch_year)
        return [ResultTable("status_by_basis", "Status on both bases", caption, frame)]

    def figures(self, draws: Draws) -> list[Figure]:
        from pandalus.models.length.figures import figures

        return figures(self.settings, self.gears, draws)

    @property
    def _basis(self) -> status.Basis:
        return status.BASES[self.settings.reference_points.basis]

    @property
    def last_catch_year(self) -> int:
        """The first year, for a peel that has lost every catch."""
        return int(max(self.gears[0].totals["year"], default=self.first_year))
