"""Forces from outside the stock, such as a predator or the temperature, by name and year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

from pandalus.arrays import Array

# What acts in one year, in its natural unit: a value for all draws, or one for each.
Drivers = Mapping[str, Array | float]
NO_DRIVERS: Drivers = MappingProxyType({})
# A driver of every model, 1 where it is not given: it multiplies surplus production or recruitment
# and leaves the reference points as fitted. No column can have this name, for its capital.
PRODUCTIVITY = "Productivity factor"


@dataclass(frozen=True)
class Driver:
    known: Mapping[int, float]  # by the year of measurement
    held_at: float  # where it is neither known nor given
    held_as: str  # what that is, as in "its last value"
    lag: int = 0  # years from its measurement to its effect

    def acting_in(self, year: int, given: Sequence[float] = (), first_given: int = 0) -> float:
        """`given` holds measurements from the year `first_given` on; its last one then repeats."""
        measured = year - self.lag
        if given and measured >= first_given:
            return given[min(measured - first_given, len(given) - 1)]
        return self.known.get(measured, self.held_at)


def drivers_in(
    drivers: Mapping[str, Driver],
    year: int,
    given: Mapping[str, Sequence[float]] | None = None,
    first_given: int = 0,
) -> dict[str, Array | float]:
    """What acts in this year, and under `coming(name)` what acts in the next."""
    return {
        key: driver.acting_in(when, (given or {}).get(name, ()), first_given)
        for name, driver in drivers.items()
        for key, when in ((name, year), (coming(name), year + 1))
    }


def coming(name: str) -> str:
    """A step ends at the start of the next year, so it may need what acts then, as on recruits."""
    return f"Next year's {name}"
