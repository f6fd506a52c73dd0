"""The fitted years under each draw. Arrays are (draw, year), over the years of the table."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.models.draws import Draws, yearly
from pandalus.models.process_errors import ProcessErrors
from pandalus.models.surplus.population import Population

if TYPE_CHECKING:
    from pandalus.models.surplus.model import SurplusModel


class History:
    def __init__(self, model: "SurplusModel", draws: Draws) -> None:
        self.model, self.draws, self.population = model, draws, Population.of(draws)
        self.years = model.table["year"].to_numpy()
        self.fished = slice(len(model.catches))  # without a last year whose catch is not yet known
        self.predator = model.filled_predator

    @cached_property
    def states(self) -> Array:
        """B/Bmsy, and at the end of a last year with no catch where the fit knows of it."""
        known = [name for name in ("b_bmsy", "b_bmsy_provisional") if name in self.draws]
        return np.column_stack([self.draws[name].values for name in known])

    @cached_property
    def catches(self) -> Array:
        """The true catches, by draw and year."""
        catches = np.tile(self.model.filled_catches, (len(self.states), 1))
        if "estimated_catch" in self.draws:
            catches[:, self.fished] = self.draws["estimated_catch"].values
        return catches

    @cached_property
    def Fmsy(self) -> Array:
        Fmsy = self.regime_Fmsy(self.years)
        if "log_productivity" in self.draws:
            Fmsy = Fmsy * np.exp(self.draws["log_productivity"].values[:, : len(self.years)])
        return Fmsy * self.model.covariates.yearly_factor("productivity", self.draws, self.years)

    def regime_Fmsy(self, years: IntArray) -> Array:
        """In any years, before a random walk and the covariates."""
        change = np.zeros(len(years))
        if "productivity_shift" in self.draws:
            change = self.draws["productivity_shift"].values @ self.model.regimes(years)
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
        """A year's error is that of the step from its start to its end."""
        P, fished, rows = self.draws["b_bmsy"].values, self.fished, self.model.index_rows
        forces = self.catches[:, fished].T, self.Fmsy[:, fished].T, self.predator[fished, None]
        errors = np.log(P[:, 1:] / self.population.expected(P[:, :-1].T, *forces).T)
        # The last index has seen the whole of only those steps that ended before it.
        last = int(max(np.floor(rows["year"] + rows["timing"]), default=0)) - 1
        quantity, settings = yearly(errors, int(self.years[0])), self.model.settings.projection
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
        """q Bmsy in any years, coming ones too."""
        members, ages = self.model.catchability_in(name, years)
        q = np.column_stack([self.draws["q"].at(member) for member in members])
        if self.model.settings.indices[name].creep:
            q = q * np.exp(np.outer(self.draws["creep"].at(name), ages))
        return q * self.population.Bmsy[:, None]

    def index_sd(self, name: str, rows: pd.DataFrame) -> Array:
        sdlog = np.hypot(rows["se"].to_numpy(), self.draws["sigma"].at(name)[:, None])
        return np.asarray(sdlog * rows["error_scale"].to_numpy())
