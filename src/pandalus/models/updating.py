"""How a model takes in new data with no refit, which makes a strategy evaluation quick."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Generic, TypeVar

from pandalus.arrays import Array
from pandalus.models.drivers import Drivers

StateEstimate = TypeVar("StateEstimate")


class Filter(ABC, Generic[StateEstimate]):
    """Follows the stock under each draw's parameters, for several sets of new data at once.

    Results are (data set, draw). The new data are (data set, 1).
    """

    start: StateEstimate  # where the stock may be at the start of the year after the last catch

    @abstractmethod
    def update(
        self, estimate: StateEstimate, catch: Array, indices: Mapping[str, Array], drivers: Drivers
    ) -> tuple[StateEstimate, Array]:
        """The estimate a year later, and the log density of the data under each draw."""

    @abstractmethod
    def log_b_bmsy(self, estimate: StateEstimate) -> Array:
        """One value from each draw's estimate, so that together they sample the posterior."""

    @abstractmethod
    def log_catch_at_fmsy(self, estimate: StateEstimate, drivers: Drivers) -> Array:
        """MSY times B/Bmsy on the log scale, for the same sample as `log_b_bmsy`."""
