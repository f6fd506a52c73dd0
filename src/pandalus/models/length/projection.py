"""One year's step forward, for advice and for hindcasts."""

from dataclasses import dataclass

import numpy as np

from pandalus.arrays import Array
from pandalus.models.biology import solve_fishing
from pandalus.models.drivers import NO_DRIVERS, Drivers
from pandalus.models.dynamics import Dynamics, Step
from pandalus.models.length.equilibrium import HIGHEST_F
from pandalus.models.length.population import Population, next_deviation
from pandalus.models.length.status import BASES
from pandalus.models.length.stock import Stock


@dataclass(frozen=True)
class State:
    elapsed: int  # years since the model's first
    numbers: Array  # (draw, class)
    deviation: Array  # of last year's recruitment from the stock-recruit curve


def fishing_for(population: Population, grown: Array, catch: Array) -> Array:
    """The F that takes the catch from the grown stock, or HIGHEST_F if that takes less."""
    return solve_fishing(lambda f_max: population.catch(grown, f_max), catch, HIGHEST_F)


class LengthDynamics(Dynamics[State]):
    def __init__(self, stock: Stock, last_catch_year: int, recent_catch: float) -> None:
        basis = BASES[stock.settings.reference_points.basis]
        self.population = stock.population
        self.f_basis, self.b_basis = stock.values[basis.f], stock.values[basis.b]
        self.fitted_deviations = stock.recruit_deviations()
        self.first_year, self.recent_catch = last_catch_year + 1, recent_catch
        elapsed = self.first_year - stock.first_year
        self.start = State(
            elapsed, stock.numbers[:, elapsed], self.fitted_deviations[:, elapsed - 1]
        )
        self.assumptions = (
            basis.statement,
            "Growth, natural mortality and selectivity stay as estimated. Recruitment follows each "
            "draw's stock-recruit curve, and its deviations carry on from the last fitted year.",
            f"A catch is cut to what an F of {HIGHEST_F:g} would take, where that is less.",
        )

    def stock(self, state: State) -> dict[str, Array]:
        biomass = np.vecdot(state.numbers, self.population.weight)
        return {
            "biomass": biomass,
            "spawning_biomass": np.vecdot(state.numbers, self.population.mature_weight),
            "b_bmsy": biomass / self.b_basis,
        }

    def step(
        self, state: State, catch: Array, drivers: Drivers, rng: np.random.Generator
    ) -> Step[State]:
        p, grown = self.population, self.population.grow(state.numbers)
        f_max = fishing_for(p, grown, np.broadcast_to(catch, p.K.shape))
        deviation = next_deviation(state.deviation, p.phi_R, p.sigma_R, rng)
        if state.elapsed < self.fitted_deviations.shape[1]:  # a survey came after the last catch
            deviation = self.fitted_deviations[:, state.elapsed]
        recruits = p.median_recruits(state.numbers) * np.exp(deviation)
        # No fishing is above no reference point, even in a draw that has none.
        f_fmsy = np.where(f_max > 0, f_max / self.f_basis, 0.0)
        return Step(
            State(state.elapsed + 1, p.next_numbers(grown, f_max, recruits), deviation),
            np.where(f_max < HIGHEST_F, catch, np.minimum(catch, p.catch(grown, f_max))),
            {"f_max": f_max, "f_fmsy": f_fmsy, "recruits": recruits},
        )

    def catch_at(self, state: State, f_fmsy: float, drivers: Drivers = NO_DRIVERS) -> Array:
        """Nothing from a draw that has no reference F, as when the stock cannot replace itself."""
        f_max = np.minimum(f_fmsy * np.nan_to_num(self.f_basis), HIGHEST_F)
        return self.population.catch(self.population.grow(state.numbers), f_max)
