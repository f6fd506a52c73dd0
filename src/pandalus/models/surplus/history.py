"""The fitted years under each draw. Arrays are (draw, year), over the years of the table."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.models.draws import Draws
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
        return np.broadcast_to(self.model.filled_catches, self.Fmsy.shape)

    @cached_property
    def Fmsy(self) -> Array:
        return np.outer(self.population.Fmsy, np.ones(len(self.years)))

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
    def late_error(self) -> Array | None:
        """The process error of a last year with no catch, where its indices have shown it."""
        if "b_bmsy_provisional" not in self.draws:
            return None
        start, end = self.states[:, -2:].T
        catch, Fmsy = self.catches[:, -1], self.Fmsy[:, -1]
        return np.log(end / self.population.expected(start, catch, Fmsy, self.predator[-1]))

    def index_level(self, name: str, years: IntArray) -> Array:
        """q Bmsy in any years, coming ones too."""
        return np.outer(self.draws["q"].at(name) * self.population.Bmsy, np.ones(len(years)))

    def index_sd(self, name: str, rows: pd.DataFrame) -> Array:
        sdlog = np.hypot(rows["se"].to_numpy(), self.draws["sigma"].at(name)[:, None])
        return np.asarray(sdlog * rows["error_scale"].to_numpy())
