"""What follows from the draws: the fitted years, the fit to the data, and derived quantities."""

from functools import cached_property

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.models.draws import Draws, Quantity, yearly
from pandalus.models.error_families import Lognormal
from pandalus.models.observations import Series
from pandalus.models.process_errors import QUANTITY as PROCESS_ERROR
from pandalus.models.process_errors import ProcessErrors
from pandalus.models.surplus.data import SurplusData
from pandalus.models.surplus.population import (
    Population,
    bmsy_over_k,
    production,
    within_year,
    z_ratio,
)
from pandalus.models.surplus.priors import MEAN_F, counted
from pandalus.models.surplus.settings import NAMED_SHAPES, SurplusSettings


class History:
    """The fitted years under each draw. Arrays are (draw, year), over the years of the table."""

    def __init__(self, data: SurplusData, draws: Draws) -> None:
        self.data, self.draws, self.population = data, draws, Population.of(draws)
        self.years = data.years
        self.fished = slice(len(data.catches))  # without a last year whose catch is not yet known
        self.predator = data.predator

    @cached_property
    def states(self) -> Array:
        """B/Bmsy, and at the end of a last year with no catch where the fit knows of it."""
        known = [name for name in ("b_bmsy", "b_bmsy_provisional") if name in self.draws]
        return np.column_stack([self.draws[name].values for name in known])

    @cached_property
    def catches(self) -> Array:
        """The true catches, by draw and year."""
        catches = np.tile(self.data.filled_catches, (len(self.states), 1))
        if "estimated_catch" in self.draws:
            catches[:, self.fished] = self.draws["estimated_catch"].values
        return catches

    @cached_property
    def Fmsy(self) -> Array:
        Fmsy = self.regime_Fmsy(self.years)
        if "log_productivity" in self.draws:
            Fmsy = Fmsy * np.exp(self.draws["log_productivity"].values[:, : len(self.years)])
        return Fmsy * self.data.covariates.yearly_factor("productivity", self.draws, self.years)

    def regime_Fmsy(self, years: IntArray) -> Array:
        """The Fmsy of any years' regimes, before a random walk and the covariates."""
        change = np.zeros(len(years))
        if "productivity_shift" in self.draws:
            change = self.draws["productivity_shift"].values @ self.data.regimes(years)
        return self.population.Fmsy[:, None] * np.exp(change)

    @cached_property
    def eaten(self) -> Array:
        P = self.states[:, : len(self.years)]
        return self.population.eaten(P.T, self.predator[:, None]).T

    @cached_property
    def share_taken(self) -> Array:
        """Each known catch over what the stock held, before or after that year's growth."""
        P, Fmsy, catches = (x[:, self.fished].T for x in (self.states, self.Fmsy, self.catches))
        unfished = self.population.unfished(P, Fmsy, self.predator[self.fished, None])
        return np.asarray(catches / self.population.Bmsy / np.maximum(P, unfished)).T

    @cached_property
    def process_errors(self) -> ProcessErrors:
        """The process errors. A year's is that of the step from its start to its end."""
        P, fished, rows = self.draws["b_bmsy"].values, self.fished, self.data.index_rows
        forces = self.catches[:, fished].T, self.Fmsy[:, fished].T, self.predator[fished, None]
        errors = np.log(P[:, 1:] / self.population.expected(P[:, :-1].T, *forces).T)
        # The last index has seen the whole of only those steps that ended before it.
        last = int(max(np.floor(rows["year"] + rows["timing"]), default=0)) - 1
        quantity, settings = yearly(errors, int(self.years[0])), self.data.settings.projection
        return ProcessErrors("production", quantity, last, settings, self.population.sigma_process)

    @cached_property
    def late_error(self) -> Array | None:
        """The process error of a last year with no catch, where its indices have shown it."""
        if "b_bmsy_provisional" not in self.draws:
            return None
        start, end = self.states[:, -2:].T
        catch, Fmsy = self.catches[:, -1], self.Fmsy[:, -1]
        return np.log(end / self.population.expected(start, catch, Fmsy, self.predator[-1]))

    def index_level(self, name: str, years: IntArray) -> Array:
        """An index's value for a stock at Bmsy, q Bmsy, in any years."""
        members, ages = self.data.catchability_in(name, years)
        q = np.column_stack([self.draws["q"].at(member) for member in members])
        if self.data.settings.indices[name].creep:
            q = q * np.exp(np.outer(self.draws["creep"].at(name), ages))
        return q * self.population.Bmsy[:, None]

    def index_sd(self, name: str, rows: pd.DataFrame) -> Array:
        sdlog = np.hypot(rows["se"].to_numpy(), self.draws["sigma"].at(name)[:, None])
        return np.asarray(sdlog * rows["error_scale"].to_numpy())


def observations(history: History) -> list[Series]:
    """Each index and the consumption beside their expected values: equations 7 to 9."""
    data = history.data
    series = [_index(history, name, rows) for name, rows in data.rows_by_index.items()]
    if data.settings.predator and len(rows := data.consumption_rows):
        name, years = str(data.settings.predator.consumption), rows["year"].to_numpy()
        fitted = history.eaten[:, years - history.years[0]]
        sdlog = history.draws["sigma_consumption"].values[:, None]
        values = rows["value"].to_numpy()
        series.append(Series.of(name, years, values, fitted, Lognormal(), sdlog, is_index=False))
    return series


def _index(history: History, name: str, rows: pd.DataFrame) -> Series:
    P, years = history.states, rows["year"].to_numpy()
    place = years - history.years[0]
    end = P[:, np.minimum(place + 1, P.shape[1] - 1)]
    seen = within_year(P[:, place], end, rows["timing"].to_numpy())
    fitted, sdlog = history.index_level(name, years) * seen, history.index_sd(name, rows)
    family = history.data.settings.indices[name].family()
    return Series.of(name, years, rows["value"].to_numpy(), fitted, family, sdlog)


def derived_scalars(settings: SurplusSettings, draws: Draws) -> Draws:
    """The reference points, from the two of MSY, Fmsy (or r) and K that have priors."""
    p, shape = {name: q.values for name, q in draws.items()}, settings.production.shape
    m = p["m"] if "m" in p else np.full_like(p["P1"], NAMED_SHAPES.get(str(shape), shape))
    ratio = bmsy_over_k(m)
    Fmsy = p["Fmsy"] if "Fmsy" in p else p["r"] / m if "r" in p else p["MSY"] / (p["K"] * ratio)
    K = p["K"] if "K" in p else p["MSY"] / Fmsy / ratio
    Bmsy = K * ratio
    scalars = {
        "K": K,
        "MSY": Fmsy * Bmsy,
        "Bmsy": Bmsy,
        "Fmsy": Fmsy,
        "r": m * Fmsy,
        "m": m,
        "Bmsy_K": Bmsy / K,
    }
    return {name: Quantity(values) for name, values in scalars.items() if name not in draws}


def derived_series(history: History) -> Draws:
    draws, fished, data = history.draws, history.fished, history.data
    P, Fmsy = draws["b_bmsy"].values, history.Fmsy[:, fished]
    biomass, catches = P * history.population.Bmsy[:, None], history.catches[:, fished]
    series = {
        "biomass": biomass,
        "f_fmsy": catches / biomass[:, fished] / Fmsy,
        "productivity": production(P, history.population.m[:, None]),
    }
    if data.settings.predator:
        series["consumption"] = history.eaten[:, : len(data.known_predator)]
    if data.settings.productivity_changes:
        series["yearly_Fmsy"] = history.Fmsy
        series["yearly_MSY"] = history.Fmsy * history.population.Bmsy[:, None]
    removals = catches + history.eaten[:, fished]
    series["z_ratio"] = z_ratio(biomass[:, fished], removals, Fmsy)
    derived = {name: yearly(values, data.first_year) for name, values in series.items()}
    derived[PROCESS_ERROR] = history.process_errors.yearly
    return derived | _mean_f_fmsy(history, biomass[:, fished] * Fmsy)


def _mean_f_fmsy(history: History, catches_at_fmsy: Array) -> Draws:
    """The mean F/Fmsy of each span that has a prior. A peel may have lost all of a span."""
    means = {
        span: history.catches[:, places].sum(axis=1) / catches_at_fmsy[:, places].sum(axis=1)
        for span in history.data.settings.priors.f_fmsy_spans
        if len(places := np.flatnonzero(counted(span, history.data.table)))
    }
    if not means:
        return {}
    return {MEAN_F: Quantity(np.column_stack(list(means.values())), {"span": list(means)})}
