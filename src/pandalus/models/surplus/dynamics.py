"""One year of surplus production. The state is B/Bmsy."""

import numpy as np

from pandalus.arrays import Array
from pandalus.models.draws import Draws
from pandalus.models.drivers import NO_DRIVERS, Drivers
from pandalus.models.dynamics import Dynamics, Step
from pandalus.models.surplus import equations


class SurplusDynamics(Dynamics[Array]):
    def __init__(self, draws: Draws, recent_catch: float) -> None:
        self.first_year = int(draws["b_bmsy"].years[-1])
        self.start = draws["b_bmsy"].values[:, -1]
        self.recent_catch = recent_catch
        self._scalars = {name: q.values for name, q in draws.items() if not q.axes}

    def stock(self, state: Array) -> dict[str, Array]:
        return {"b_bmsy": state, "biomass": state * self._scalars["Bmsy"]}

    def catch_at(self, state: Array, f_fmsy: float, drivers: Drivers = NO_DRIVERS) -> Array:
        return f_fmsy * self._scalars["MSY"] * state

    def step(
        self, state: Array, catch: Array, drivers: Drivers, rng: np.random.Generator
    ) -> Step[Array]:
        p = self._scalars
        biomass, eaten = state * p["Bmsy"], np.zeros_like(state)
        if "Vmax" in p:
            eaten = equations.consumption(state, drivers["predator"], p["Vmax"], p["P50"])
        unfished = biomass + p["MSY"] * equations.production(state, p["m"]) - eaten
        taken = np.clip(unfished - equations.P_FLOOR * p["Bmsy"], 0, catch)
        expected = np.maximum((unfished - taken) / p["Bmsy"], equations.P_FLOOR)
        # Mortality is that of the catch that was sought: a stock fished out is not lightly fished.
        during = {
            "f_fmsy": catch / biomass / p["Fmsy"],
            "z_ratio": equations.z_ratio(biomass, catch + eaten, p["Fmsy"]),
        }
        error = p["sigma_process"] * rng.standard_normal(len(state))
        return Step(expected * np.exp(error), taken, during)
