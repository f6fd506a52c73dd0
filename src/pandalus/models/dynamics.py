"""One year's step forward for all draws at once: all that advice needs from a model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from pandalus.arrays import Array

State = TypeVar("State")


@dataclass(frozen=True)
class Step(Generic[State]):
    state: State  # at the start of the next year
    catch: Array  # what each draw supplied: less than was asked where the stock is too small
    # The quantities of the year itself, such as f_fmsy; catch_biomass weighs a catch in numbers.
    during: dict[str, Array]


class Dynamics(ABC, Generic[State]):
    """Quantities carry the names that they have in the draws, and one value for each draw."""

    first_year: int  # the year after the last catch
    start: State  # at the start of that year
    recent_catch: float  # the last known catch, in the unit of the advice
    has_fmsy: bool = True  # if so, `catch_at` works and the quantities include b_bmsy and f_fmsy
    drivers: Mapping[str, float] = {}  # outside forces such as "predator", at their last values
    assumptions: tuple[str, ...] = ()  # sentences on what the projection takes for granted

    @abstractmethod
    def stock(self, state: State) -> dict[str, Array]:
        """The quantities at the start of a year, such as b_bmsy."""

    @abstractmethod
    def step(
        self, state: State, catch: Array, drivers: Mapping[str, float], rng: np.random.Generator
    ) -> Step[State]:
        """Fish for a year, leaving `state` as it is.

        What is drawn from `rng` must not depend on the catch, so that every scenario meets the
        same random numbers.
        """

    def catch_at(self, state: State, f_fmsy: float) -> Array:
        """The catch that each draw gives at this multiple of its own Fmsy."""
        raise NotImplementedError
