"""The one way to step a stock forward and to observe it, for all draws at once.

Advice, hindcasts, simulated stocks and management strategy evaluations all go through it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from pandalus.arrays import Array, IntArray
from pandalus.errors import InputError
from pandalus.models.drivers import NO_DRIVERS, Drivers
from pandalus.models.observations import Expectation, Observed, collect

State = TypeVar("State")
StateEstimate = TypeVar("StateEstimate")
_PAUSE = 5  # years without a value, after which a source counts as ended


@dataclass(frozen=True)
class Step(Generic[State]):
    """One year of the stock under each draw."""

    state: State  # at the start of the next year
    catch: Array  # what each draw supplied: less than was asked where the stock is too small
    # The quantities of the year itself, such as f_fmsy; catch_biomass weighs a catch in numbers.
    during: dict[str, Array]
    # What each source should see in that year. It takes the dates of any indices that are not
    # collected at their usual ones. A model without it has no hindcasts and no simulated years.
    expect: Callable[[Mapping[str, float]], Expectation] | None = None

    def expectation(self, timing: Mapping[str, float] | None = None) -> Expectation:
        if self.expect is None:
            raise InputError("This model cannot simulate the data of a coming year.")
        return self.expect(timing or {})


@dataclass(frozen=True)
class RecordedYear:
    """What the data say of one year, for a hindcast to repeat."""

    catch: float  # NaN if it is not known
    drivers: Drivers
    timing: Mapping[str, float]  # of the indices that were observed in it
    effort: Array | None = None  # by season, for a model that can fish at a given effort


class Dynamics(ABC, Generic[State]):
    """A stock's coming years. Quantities have their names in the draws, and a value for each."""

    first_year: int  # the year after the last catch
    start: State  # at the start of that year
    recent_catch: float  # the last known catch, in the unit of the advice
    has_fmsy: bool = True  # if so, `catch_at` works and the quantities include b_bmsy and f_fmsy
    assumptions: tuple[str, ...] = ()  # sentences on what the projection takes for granted

    @abstractmethod
    def stock(self, state: State) -> dict[str, Array]:
        """The quantities at the start of a year, such as b_bmsy."""

    @abstractmethod
    def step(
        self, state: State, catch: Array, drivers: Drivers, rng: np.random.Generator
    ) -> Step[State]:
        """Fish for a year, leaving `state` as it is. What the fit knows of that year is kept.

        What is drawn from `rng` must not depend on the catch, so that every scenario meets the
        same random numbers.
        """

    def observe(self, step: Step[State], rng: np.random.Generator, bias: float = 1.0) -> Observed:
        """The data of the year just stepped, collected as in the last years of the fit.

        `bias` multiplies the catchability of every index.
        """
        return collect(step.expectation(), rng, bias)

    def repeat(self, state: State, year: RecordedYear, rng: np.random.Generator) -> Step[State]:
        """Fish for a year as the data record it, or at the last known catch if they have none."""
        catch = self.recent_catch if np.isnan(year.catch) else year.catch
        sought = np.full_like(next(iter(self.stock(state).values())), catch)
        return self.step(state, sought, year.drivers, rng)

    def catch_at(self, state: State, f_fmsy: float, drivers: Drivers = NO_DRIVERS) -> Array:
        """The catch that each draw gives at this multiple of its own Fmsy of that year."""
        raise NotImplementedError

    def catch_at_recent_f(
        self, state: State, multiple: float, drivers: Drivers = NO_DRIVERS
    ) -> Array:
        """The same at a multiple of each draw's own F in the last year with a catch."""
        raise InputError("This model has no fishing mortality to take a multiple of. Give catches.")

    @property
    def recent_f_year(self) -> int:
        """The year whose F `catch_at_recent_f` takes a multiple of."""
        return self.first_year - 1

    def catchability(self, name: str, years: IntArray) -> Array:
        """An index's catchability by draw and year, up to a factor that all years share."""
        return np.ones((1, len(years)))


def usual_interval(years: IntArray) -> int:
    """The years from one value of a source to the next: the middle one of its last three gaps."""
    gaps = np.sort(np.diff(np.unique(years))[-3:])
    return int(gaps[(len(gaps) - 1) // 2]) if len(gaps) else 1


def is_ongoing(years: IntArray, latest: int) -> bool:
    """Whether a source with values in these years goes on, judged by the data up to `latest`."""
    return bool(len(years)) and int(np.max(years)) > latest - max(_PAUSE, usual_interval(years))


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
