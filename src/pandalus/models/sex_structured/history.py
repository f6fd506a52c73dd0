"""The stock through the years of data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pandalus.arrays import Array
from pandalus.models.draws import Draws
from pandalus.models.sex_structured.population import Numbers, Population, Year
from pandalus.models.sex_structured.records import Records
from pandalus.models.sex_structured.settings import SexStructuredSettings


class History:
    """The fitted years of each draw, from its parameters and states."""

    def __init__(self, draws: Draws, data: Records, settings: SexStructuredSettings) -> None:
        self.draws, self.data, self.settings = draws, data, settings
        self.population = Population.of(draws, settings.population, data.lengths)

    def thinned(self, count: int) -> "History":
        """About this many of the draws, for a result that takes a pass through the years."""
        step = max(len(self.draws["K"].values) // count, 1)
        draws = {name: replace(q, values=q.values[::step]) for name, q in self.draws.items()}
        return History(draws, self.data, self.settings)

    def __iter__(self) -> Iterator[tuple[Numbers, Year]]:
        """Each year's stock at the start of spring, and what then happened to it."""
        v = {name: quantity.values for name, quantity in self.draws.items()}
        stock = Numbers(
            np.column_stack([v["recruits"][:, 0], v["N0_male"]]),
            np.column_stack([v["recruit_length"][:, 0], v["mu0"]]),
            v["N0_primi"],
            v["N0_multi"],
        )
        for y, effort in enumerate(self.data.effort):
            fishing = v["catchability"][:, y, None] * effort
            shares = self.population.spread(stock, effort > 0)
            year = self.population.live(stock, v["natural_mortality"][:, y], fishing, shares)
            yield stock, year
            if y + 1 < len(self.data.years):
                recruits = v["recruits"][:, y + 1], v["recruit_length"][:, y + 1]
                stock = self.population.renew(year.survivors, v["l50_sex"][:, y], *recruits)

    def draw_recruits(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """For each draw, the number and mean length of one of its year classes of the period."""
        recruits, length = (self.draws[name].values for name in ("recruits", "recruit_length"))
        period = self.data.within(self.settings.projection.recruitment_period)
        chosen = np.arange(len(recruits)), rng.choice(period, len(recruits))
        return recruits[chosen], length[chosen]
