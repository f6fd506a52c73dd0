"""The stock through the years of data."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from pandalus.arrays import Array
from pandalus.models.draws import Draws, yearly
from pandalus.models.process_errors import ProcessErrors
from pandalus.models.sex_structured.data import Records
from pandalus.models.sex_structured.population import Numbers, Population, Year
from pandalus.models.sex_structured.priors import mortality_curve
from pandalus.models.sex_structured.settings import SEASONS, SexStructuredSettings


class History:
    """The fitted years of each draw, from its parameters and states."""

    def __init__(self, draws: Draws, data: Records, settings: SexStructuredSettings) -> None:
        self.draws, self.data, self.settings = draws, data, settings
        curve = mortality_curve(settings)
        self.population = Population.of(
            draws, settings.population, data.lengths, curve[1] if curve else None
        )

    def effort_in(self, y: int) -> Array:
        """The effort by draw and season, with each draw's estimate where it is unknown."""
        effort = np.tile(self.data.effort[y], (len(self.draws["K"].values), 1))
        for s in np.flatnonzero(self.data.is_unknown[y]):
            effort[:, s] = self.draws["effort"].at(f"{SEASONS[s]} {self.data.years[y]}")
        return effort

    def fishing_in(self, y: int) -> Array:
        """Catchability times effort, by draw and season."""
        return self.draws["catchability"].values[:, y, None] * self.effort_in(y)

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
            fishing = self.fishing_in(y)
            shares = self.population.shares_at_length(stock, effort > 0)
            year = self.population.run_year(stock, v["natural_mortality"][:, y], fishing, shares)
            yield stock, year
            if y + 1 < len(self.data.years):
                recruits = v["recruits"][:, y + 1], v["recruit_length"][:, y + 1]
                stock = self.population.next_spring(year.survivors, v["l50_sex"][:, y], *recruits)

    def factor(self, acts_on: str, year: int) -> Array:
        """What the covariates multiply this by in one year, as they are known or held."""
        return self.data.covariates.yearly_factor(acts_on, self.draws, np.array([year]))[:, 0]

    def males_factor(self, males: Array) -> Array | float:
        """What this number of males in spring multiplies the length at sex change by."""
        return males ** self.draws["males_effect"].values if "males_effect" in self.draws else 1.0

    def last_l50_sex(self) -> Array:
        """The last year's length at sex change, which no data inform: its walk takes no step."""
        years, l50 = self.data.years[-2:], self.draws["l50_sex"].values[:, -1]
        males = [np.ones(1)] * len(years)
        if "males_effect" in self.draws:
            males = [stock.males.sum(axis=1) for stock, _ in self][-2:]
        factors = [
            self.factor("L50sex", year) * self.males_factor(number)
            for year, number in zip(years, males, strict=True)
        ]
        return l50 * factors[-1] / factors[0]

    @cached_property
    def process_errors(self) -> ProcessErrors:
        """Recruits over their median. A projection draws them from the years of its period."""
        draws, years, projection = self.draws, self.data.years, self.settings.projection
        errors = np.log(self._unexplained_recruits / draws["R"].values[:, None])
        mean = errors[:, self.data.within(projection.recruitment_period)].mean(axis=1)
        quantity, sd = yearly(errors, int(years[0])), draws["sigma_R"].values
        return ProcessErrors("recruitment", quantity, years[-1], projection, sd, 0.0, mean)

    @cached_property
    def _unexplained_recruits(self) -> Array:
        factor = self.data.covariates.yearly_factor("recruitment", self.draws, self.data.years)
        return self.draws["recruits"].values / factor

    def year_class(self, rng: np.random.Generator | None = None) -> tuple[Array, Array]:
        """For each draw, one of its year classes of the period: its number and mean length.

        The number is without the covariates' effect. With no `rng`, a draw's own digits choose, so
        that the status and every projection give it the same recruits in the year after the data.
        """
        recruits, length = self._unexplained_recruits, self.draws["recruit_length"].values
        period = self.data.within(self.settings.projection.recruitment_period)
        if rng:
            year = rng.choice(period, len(recruits))
        else:
            ratio = self.draws["N0_primi"].values / self.draws["N0_multi"].values
            year = period[(np.frexp(ratio)[0] * 2**13 % 1 * len(period)).astype(int)]
        chosen = np.arange(len(recruits)), year
        return recruits[chosen] * np.exp(self.process_errors.shift), length[chosen]
