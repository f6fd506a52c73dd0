"""Surplus production behind the model interface."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.inputs.series import index_observations
from pandalus.inputs.source import Source
from pandalus.models.base import Model, Strategy
from pandalus.models.draws import Draws, Quantity, parameter_draws, yearly
from pandalus.models.drivers import Driver
from pandalus.models.observations import Series
from pandalus.models.parameters import Parameter
from pandalus.models.status import MSY_INDICATORS, Indicator, ReferencePoint
from pandalus.models.surplus import results, starts
from pandalus.models.surplus.dynamics import SurplusDynamics
from pandalus.models.surplus.equations import P_FLOOR
from pandalus.models.surplus.parameters import (
    lifts_capacity,
    list_parameters,
    needs_look_ahead,
    stretches_msy,
)
from pandalus.models.surplus.reading import TABLE, read_inputs
from pandalus.models.surplus.settings import SurplusSettings
from pandalus.models.wording import interval
from pandalus.plotting.figure import Figure


class SurplusModel(Model[SurplusSettings]):
    name = "surplus"
    description = "State-space surplus production, after Hvingel and Kingsley (2006)"
    settings_type = SurplusSettings
    template = "surplus.stan.jinja"

    @classmethod
    def read(cls, settings: SurplusSettings, source: Source) -> Self:
        settings, table = read_inputs(settings, source)
        return cls(settings, {TABLE: table})

    @property
    def table(self) -> pd.DataFrame:
        return self.tables[TABLE]

    @property
    def first_year(self) -> int:
        return int(self.table["year"].iloc[0])

    @property
    def unit(self) -> str:
        return self.settings.data.unit or ""

    @property
    def catches(self) -> Array:
        """Those that are known: the last year's may not be."""
        return self.table["catch"].dropna().to_numpy()

    @property
    def predator(self) -> Array | None:
        columns = self.settings.predator
        return self.table[columns.biomass].dropna().to_numpy() if columns else None

    @cached_property
    def index_rows(self) -> pd.DataFrame:
        """The observations of all indices, in order of year."""
        parts = []
        for number, (name, index) in enumerate(self.settings.indices.items(), 1):
            rows = index_observations(self.table, name, index)
            scales = [index.error_scale.get(year, 1.0) for year in rows["year"]]
            parts.append(rows.assign(series=name, number=number, error_scale=np.array(scales)))
        return pd.concat(parts).sort_values("year", kind="stable")

    @property
    def consumption_rows(self) -> pd.DataFrame:
        column = self.settings.predator.consumption if self.settings.predator else None
        values = self.table[column] if column else np.nan
        return self.table[["year"]].assign(value=values).dropna()

    @cached_property
    def parameters(self) -> Sequence[Parameter]:
        return list_parameters(self.settings)

    def structure(self) -> dict[str, Any]:
        shape, predator = self.settings.production.shape, self.settings.predator
        if shape == "estimated":
            shape = "m" if self.settings.priors.m else "ratio"  # type: ignore[assignment]
        return {
            "shape": shape if isinstance(shape, str) else "fixed",
            "stretch_msy": stretches_msy(self.settings),
            "lift": lifts_capacity(self.settings),
            "predator": predator is not None,
            "consumption": bool(predator and predator.consumption),
        }

    def stan_data(self) -> dict[str, Any]:
        # An unknown last catch or predator is taken to equal the year before. That only places a
        # mid-year index of that year: the state at its end is not reported.
        filled, rows, before = self.table.ffill(), self.index_rows, self.first_year - 1
        data = {
            "n_years": len(filled),
            "catches": filled["catch"].to_numpy(),
            "P_floor": P_FLOOR,
            "n_obs": len(rows),
            "look_ahead": int(needs_look_ahead(self.settings)),
            "obs_year": rows["year"].to_numpy() - before,
            "obs_index": rows["number"].to_numpy(),
            "log_value": np.log(rows["value"].to_numpy()),
            **{name: rows[name].to_numpy() for name in ("se", "error_scale", "timing")},
        }
        if lifts_capacity(self.settings):
            data["depletion_weight"], data["depletion_offset"] = self._depletion_reading
        if stretches_msy(self.settings):
            since = rows["year"].min() if len(rows) else self.first_year
            data["mean_catch"] = filled["catch"][filled["year"] >= since].mean()
        if not isinstance(self.settings.production.shape, str):
            data["m"] = self.settings.production.shape
        if predator := self.settings.predator:
            data["predator"] = filled[predator.biomass].to_numpy()
            if predator.consumption:
                data["n_consumption"] = len(self.consumption_rows)
                data["consumption_year"] = self.consumption_rows["year"].to_numpy() - before
                data["log_consumption"] = np.log(self.consumption_rows["value"].to_numpy())
        for number, year in enumerate(self.settings.priors.b_bmsy or {}, 1):
            data[f"b_bmsy_{number}_year"] = year - before
        return data

    def initial_values(self, rng: np.random.Generator) -> dict[str, Any]:
        catches = self.table["catch"].ffill().to_numpy()
        values = starts.initial_values(self.parameters, catches, self.index_rows, rng)
        if stretches_msy(self.settings):
            del values["MSY"]
            values["surplus"] = rng.uniform(0.5, 2.5)
        if lifts_capacity(self.settings):
            return starts.before_lift(values, *self._depletion_reading)
        return values

    @cached_property
    def _depletion_reading(self) -> tuple[Array, float]:
        fitted = self.index_rows[:0] if self.settings.sampling.prior_only else self.index_rows
        return starts.depletion_reading(self.parameters, fitted)

    @property
    def strategy(self) -> Strategy:
        # Small steps, for the steep wall where removals or crowding would empty the stock.
        adapt_delta = 0.96 if self.settings.predator else 0.94
        return Strategy(pilots=(25, 50, 125), draws=2000, adapt_delta=adapt_delta)

    def label(self, sampled: Mapping[str, Array]) -> Draws:
        draws = parameter_draws([p for p in self.parameters if p.name != "b_bmsy"], sampled)
        if "Bmsy_K" in draws:
            draws["m"] = Quantity(sampled["m"])
        P = np.exp(sampled["log_P"])
        draws["b_bmsy"] = yearly(P[:, : len(self.catches) + 1], self.first_year, "state")
        last = self.index_rows[self.index_rows["year"] == self.first_year + len(self.catches)]
        if (last["timing"] > 0).any():
            draws["b_bmsy_provisional"] = Quantity(P[:, -1])
        return draws

    def derive(self, draws: Draws) -> Draws:
        scalars = results.derived_scalars(self.settings, draws)
        return scalars | results.derived_series(draws | scalars, self.catches, self.predator)

    def observations(self, draws: Draws) -> Sequence[Series]:
        by_index = dict(list(self.index_rows.groupby("series")))
        series = [
            results.index_series(draws, name, by_index[name])
            for name in self.settings.indices
            if name in by_index
        ]
        if self.settings.predator and len(self.consumption_rows):
            name = str(self.settings.predator.consumption)
            series.append(results.consumption_series(draws, name, self.consumption_rows))
        return series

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
        return SurplusDynamics(draws, float(self.catches[-1]))

    @property
    def drivers(self) -> Mapping[str, Driver]:
        if self.predator is None:
            return super().drivers
        known = dict(enumerate(self.predator.tolist(), self.first_year))
        return {"predator": Driver(known, self.predator[-1], "its last value"), **super().drivers}

    def hindcast(self, peel: Self, draws: Draws, rng: np.random.Generator) -> dict[str, Array]:
        dynamics = peel.dynamics(draws)
        year, start = dynamics.first_year, dynamics.start
        known = self.table.ffill().set_index("year").loc[year]
        predator = self.settings.predator
        drivers = {"predator": known[predator.biomass]} if predator else {}
        end = dynamics.step(start, np.full_like(start, known["catch"]), drivers, rng).state
        rows = self.index_rows
        rows = rows[(rows["year"] == year) & rows["series"].isin(peel.index_rows["series"])]
        return {
            name: results.fitted_index(draws, name, start[:, None], end[:, None], timing)[:, 0]
            for name, timing in zip(rows["series"], rows["timing"], strict=True)
        }

    def notes(self, draws: Draws) -> list[str]:
        shared = ", for the fishery and the predator together" if self.settings.predator else ""
        notes = [f"MSY is {interval(draws['MSY'].values, self.unit)}{shared}."]
        if "b_bmsy_provisional" in draws:
            notes.append(
                f"The catch of {self.last_year} is not known. To place that year's indices within "
                "the year, it is taken to equal the catch of the year before."
            )
        return notes

    def figures(self, draws: Draws) -> list[Figure]:
        from pandalus.models.surplus.figures import surplus_figures

        return surplus_figures(draws, self.catches, self.unit)
