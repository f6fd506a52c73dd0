"""Carries every draw forward under one scenario."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pandalus.advice.request import AdviceRequest
from pandalus.arrays import Array, IntArray
from pandalus.errors import InputError
from pandalus.models.drivers import Driver, drivers_in
from pandalus.models.dynamics import Dynamics, Step

# The catch sought in an advice year (counted from 0), given the state at its start.
Policy = Callable[[int, Any], Array | float]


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
        self,
        dynamics: Dynamics[Any],
        drivers: Mapping[str, Driver],
        request: AdviceRequest,
        seed: int,
    ) -> None:
        self.drivers = drivers
        self.dynamics, self.request, self.seed = dynamics, request, seed
        self.years = dynamics.first_year + np.arange(request.interim_years + request.advice_years)
        self.opening = dynamics.stock(dynamics.start)
        self.draws = len(next(iter(self.opening.values())))
        if name := next((name for name in request.drivers if name not in drivers), None):
            raise InputError(f"This run has no {name}, so none can be projected. Leave it out.")

    def steps(self, policy: Policy) -> Iterator[tuple[Array, Step[Any]]]:
        """Year by year, the catch that was sought and the step that followed."""
        state, request = self.dynamics.start, self.request
        for i in range(len(self.years)):
            is_interim = i < request.interim_years
            wanted = (
                request.interim_catch if is_interim else policy(i - request.interim_years, state)
            )
            sought = np.full(self.draws, wanted, dtype=float)
            drivers = drivers_in(self.drivers, self.years[i], request.drivers, self.years[0])
            step = self.dynamics.step(
                state, sought, drivers, np.random.default_rng([self.seed, 1, i])
            )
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
            self.years, _by_year(stock), _by_year(during), np.column_stack(catch), np.array(cut)
        )


def share_cut(sought: Array, step: Step[Any]) -> float:
    # The margin is for models that find a catch's F by iteration.
    return float(np.mean(step.catch < sought * (1 - 1e-4)))


def _by_year(years: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.column_stack([year[name] for year in years]) for name in years[0]}
