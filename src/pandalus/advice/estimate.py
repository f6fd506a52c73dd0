"""What a harvest rule knows of the stock: an assessment, with its uncertainty."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from pandalus.arrays import Array
from pandalus.models.drivers import Drivers
from pandalus.models.dynamics import Dynamics


class Estimate(ABC):
    """Of the coming year. It gives one number for advice, and one a replicate in a closed loop."""

    @abstractmethod
    def b_bmsy(self, percentile: float = 50) -> Array:
        """B/Bmsy at the start of the year."""

    @abstractmethod
    def catch_at(self, f_fmsy: Array | float, percentile: float = 50) -> Array:
        """The catch at this multiple of Fmsy."""


@dataclass(frozen=True)
class KnownState(Estimate):
    """Each draw's own stock, without error. A draw that has no Fmsy can sustain no catch."""

    dynamics: Dynamics[Any]
    state: Any
    drivers: Drivers

    def b_bmsy(self, percentile: float = 50) -> Array:
        return np.nan_to_num(self.dynamics.stock(self.state)["b_bmsy"])

    def catch_at(self, f_fmsy: Array | float, percentile: float = 50) -> Array:
        multiple: Any = f_fmsy
        return np.nan_to_num(self.dynamics.catch_at(self.state, multiple, self.drivers))


@dataclass(frozen=True)
class Posterior(Estimate):
    """All the draws together."""

    draws: KnownState

    def b_bmsy(self, percentile: float = 50) -> Array:
        return np.asarray(np.percentile(self.draws.b_bmsy(), percentile))

    def catch_at(self, f_fmsy: Array | float, percentile: float = 50) -> Array:
        return np.asarray(np.percentile(self.draws.catch_at(f_fmsy), percentile))
