"""The one way to step a stock forward and to observe it, for all draws at once.

Advice, hindcasts, simulated stocks and management strategy evaluations all go through it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.errors import InputError
from pandalus.models.drivers import NO_DRIVERS, Drivers

State = TypeVar("State")
Rows: TypeAlias = dict[str, pd.DataFrame]  # by the names of a model's tables, and in their shape
_PAUSE = 5  # years without a value, after which a source counts as ended


@dataclass(frozen=True)
class Step(Generic[State]):
    state: State  # at the start of the next year
    catch: Array  # what each draw supplied: less than was asked where the stock is too small
    # The quantities of the year itself, such as f_fmsy; catch_biomass weighs a catch in numbers.
    during: dict[str, Array]
    detail: Any = None  # whatever else of that year the model's own `observe` needs


@dataclass(frozen=True)
class Observed:
    """One year's data for each draw. Indices go by the names of their Series."""

    expected: dict[str, Array]  # every index that was ever fitted, before observation error
    values: dict[str, Array]  # those that are still collected, with their error
    rows: Callable[[int], Rows]  # all that one draw adds to the tables, but the column `year`

    def without(self, names: Collection[str]) -> "Observed":
        """The same year, had these sources not been collected."""

        def rows(draw: int) -> Rows:
            return {
                name: table[~table["source"].isin(names)]
                if "source" in table
                else table.drop(columns=list(names), errors="ignore")
                for name, table in self.rows(draw).items()
            }

        return Observed(
            self.expected, {k: v for k, v in self.values.items() if k not in names}, rows
        )


class Dynamics(ABC, Generic[State]):
    """Quantities carry the names that they have in the draws, and one value for each draw."""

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

        `bias` multiplies the catchability of every index. As in `step`, what is drawn from `rng`
        must not depend on the stock.
        """
        raise InputError("This model cannot simulate the data of a coming year.")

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


def observed_yearly(
    step: Step[Any],
    expected: dict[str, Array],
    sdlog: Mapping[str, Array],
    rng: np.random.Generator,
    others: Mapping[str, Array | float] = NO_DRIVERS,
) -> Observed:
    """For a model whose one table, `series`, has a row a year and lognormal indices.

    The indices in `sdlog` are observed. `others` are further columns, such as their timing.
    """
    catch = step.catch
    values = {
        name: expected[name] * np.exp(sd * rng.standard_normal(len(catch)))
        for name, sd in sdlog.items()
    }

    def rows(draw: int) -> Rows:
        cells = {"catch": catch, **values, **others}
        row = {name: [np.broadcast_to(cell, catch.shape)[draw]] for name, cell in cells.items()}
        return {"series": pd.DataFrame(row)}

    return Observed(expected, values, rows)
