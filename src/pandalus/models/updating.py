"""How a model takes in new data with no refit, which makes a closed loop quick."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Generic, TypeVar

from pandalus.arrays import Array
from pandalus.models.drivers import Drivers

Belief = TypeVar("Belief")


class Filter(ABC, Generic[Belief]):
    """Follows the stock under each draw's parameters, for several sets of new data at once.

    Results are (data set, draw). The new data are (data set, 1).
    """

    start: Belief  # where the stock may be at the start of the year after the last catch

    @abstractmethod
    def take_in(
        self, belief: Belief, catch: Array, indices: Mapping[str, Array], drivers: Drivers
    ) -> tuple[Belief, Array]:
        """The belief a year later, and the log density with which each draw predicted the data."""

    @abstractmethod
    def log_b_bmsy(self, belief: Belief) -> Array:
        """One value from each draw's belief, so that together they sample the posterior."""

    @abstractmethod
    def log_catch_at_fmsy(self, belief: Belief, drivers: Drivers) -> Array:
        """MSY times B/Bmsy on the log scale, for the same sample as `log_b_bmsy`."""

    @abstractmethod
    def log_msy(self, drivers: Drivers) -> Array:
        """(draw,): the catch at a multiple f of Fmsy is f MSY B/Bmsy."""
