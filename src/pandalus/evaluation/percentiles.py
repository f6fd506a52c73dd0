"""A fit of a production model, cut down to what a harvest rule reads from it."""

from dataclasses import dataclass

import numpy as np

from pandalus.advice.estimate import Estimate, KnownState
from pandalus.arrays import Array
from pandalus.models.drivers import Drivers
from pandalus.runs.run import Run

LEVELS = np.arange(1, 100)


@dataclass(frozen=True)
class Percentiles(Estimate):
    table: Array  # (fit, 2, level): of B/Bmsy, and of the catch at Fmsy

    def b_bmsy(self, percentile: float = 50) -> Array:
        return self._read(0, percentile)

    def catch_at(self, f_fmsy: Array | float, percentile: float = 50) -> Array:
        """The catch is in proportion to F."""
        return f_fmsy * self._read(1, percentile)

    def _read(self, quantity: int, percentile: float) -> Array:
        return np.array([np.interp(percentile, LEVELS, row) for row in self.table[:, quantity]])


def percentiles_of(run: Run, drivers: Drivers) -> Percentiles:
    """For the year after its last catch."""
    dynamics = run.model.dynamics(run.quantities)
    draws = KnownState(dynamics, dynamics.start, drivers)
    table = np.percentile([draws.b_bmsy(), draws.catch_at(1.0)], LEVELS, axis=1).T
    return Percentiles(table[None])
