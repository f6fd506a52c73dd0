"""Carries every draw forward under one scenario."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pandalus.advice.request import AdviceRequest
from pandalus.arrays import Array, IntArray
from pandalus.errors import InputError
from pandalus.models.base import Model
from pandalus.models.drivers import Drivers, drivers_in
from pandalus.models.dynamics import Dynamics, Step
from pandalus.models.wording import listing

# The catch sought in an advice year (counted from 0), given the state at its start and its drivers.
Policy = Callable[[int, Any, Drivers], Array | float]


@dataclass(frozen=True)
class Projection:
    """Arrays are (draw, year). The stock has one year more: what is left after the last catch."""

    years: IntArray
    stock: dict[str, Array]
    during: dict[str, Array]
    catch: Array
    cut: Array  # for each year, the share of draws that could not supply the catch


class Projector:
    """Projects with the same random numbers in every scenario, so they differ by catch alone."""

    def __init__(
        self, model: Model[Any], dynamics: Dynamics[Any], request: AdviceRequest, seed: int
    ) -> None:
        require_drivers(model, request.drivers)
        self.model, self.dynamics, self.request, self.seed = model, dynamics, request, seed
        self.advice_year = dynamics.first_year + request.interim_years
        self.years = np.arange(dynamics.first_year, self.advice_year + request.advice_years)
        self.opening = dynamics.stock(dynamics.start)
        self.draws = len(next(iter(self.opening.values())))

    def steps(self, policy: Policy, until: int | None = None) -> Iterator[tuple[Array, Step[Any]]]:
        """Year by year, the catch that was sought and the step that followed.

        They end at the start of the year `until`, or else after the years that were asked for.
        """
        state, first = self.dynamics.start, self.dynamics.first_year
        for year in range(first, until or self.years[-1] + 1):
            drivers = drivers_in(self.model.drivers, year, self.request.drivers, first)
            if year < self.advice_year:
                wanted = self._interim(year - first, state, drivers)
            else:
                wanted = policy(year - self.advice_year, state, drivers)
            sought = np.full(self.draws, wanted, dtype=float)
            step = self.dynamics.step(state, sought, drivers, nature(self.seed, year - first))
            yield sought, step
            state = step.state

    def project(self, policy: Policy) -> Projection:
        stock, during, catch, cut = [self.opening], [], [], []
        for sought, step in self.steps(policy):
            stock.append(self.dynamics.stock(step.state))
            during.append(step.during)
            catch.append(step.catch)
            cut.append(share_cut(sought, step))
        return Projection(
            self.years, by_year(stock), by_year(during), np.column_stack(catch), np.array(cut)
        )

    def _interim(self, elapsed: int, state: Any, drivers: Drivers) -> Array | float:
        catches = self.request.interim_catch
        if elapsed < len(catches):
            return catches[elapsed]
        multiple = self.request.interim_f[elapsed - len(catches)]
        return self.dynamics.catch_at_recent_f(state, multiple, drivers)


def nature(seed: int, elapsed: int) -> np.random.Generator:
    """The process error of one projected year."""
    return np.random.default_rng([seed, 1, elapsed])


def share_cut(sought: Array, step: Step[Any]) -> float:
    # The margin is for models that find a catch's F by iteration.
    return float(np.mean(step.catch < sought * (1 - 1e-4)))


def by_year(years: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.column_stack([year[name] for year in years]) for name in years[0]}


def require_drivers(model: Model[Any], given: Mapping[str, object]) -> None:
    for name in given:
        if name not in model.drivers:
            remedy = f"It has {listing(model.drivers)}." if model.drivers else "Leave it out."
            raise InputError(f"This run has no {name}, so none can be projected. {remedy}")


def with_projection(model: Model[Any], changes: Mapping[str, Any]) -> Model[Any]:
    """The settings under [projection] do not touch the fit, so the same draws serve."""
    if not changes:
        return model
    section = getattr(model.settings, "projection", None)
    if section is None:
        raise InputError(f"The {model.name} model has no [projection] settings. Leave them out.")
    changed = section.parse({**dict(section), **changes}, "Under projection")
    return type(model)(model.settings.replace(projection=changed), model.tables)
