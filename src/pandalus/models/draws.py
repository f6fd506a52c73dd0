"""Posterior draws by name. The first axis is always the draw, with the chains end to end."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.models.parameters import Parameter

QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}


@dataclass(frozen=True)
class Quantity:
    """Draws of one parameter, state or derived quantity.

    `axes` labels the axes after the first, in order. Years are on an axis named "year", which
    comes first. Quantities that share an axis name may cover different parts of it. Convergence
    is judged on parameters and states. NaN marks a draw for which a value does not exist.
    """

    values: Array
    axes: Mapping[str, Any] = field(default_factory=dict)
    role: Literal["parameter", "state", "derived"] = "derived"

    def __post_init__(self) -> None:
        expected = tuple(len(labels) for labels in self.axes.values())
        assert self.values.shape[1:] == expected, f"{self.values.shape} has the axes {expected}"

    @property
    def years(self) -> IntArray:
        return np.asarray(self.axes["year"], dtype=np.int64)

    def at(self, label: object) -> Array:
        """The draws at one label of the first named axis, such as a year or a series."""
        return self.values[:, list(next(iter(self.axes.values()))).index(label)]

    def members(self, name: str) -> Iterator[tuple[str, Array]]:
        """Split along every axis but the year, as in ('q[survey_1]', its draws)."""
        others = [labels for axis, labels in self.axes.items() if axis != "year"]
        for member in itertools.product(*map(enumerate, others)):
            suffix = f"[{','.join(str(label) for _, label in member)}]" if member else ""
            index: Any = (..., *(place for place, _ in member))
            yield name + suffix, self.values[index]

    def bands(self) -> pd.DataFrame:
        """A tidy table: a column for each axis, then q05 to q95."""
        labels = pd.MultiIndex.from_product(list(self.axes.values()), names=list(self.axes))
        flat = self.values.reshape(len(self.values), -1)
        return pd.DataFrame(quantiles(flat), index=labels).reset_index()


Draws = dict[str, Quantity]


def select(draws: Draws, chosen: IntArray | list[int]) -> Draws:
    """Some of the draws, by their places. A place may repeat."""
    return {name: Quantity(q.values[chosen], q.axes, q.role) for name, q in draws.items()}


def yearly(
    values: Array, first_year: int, role: Literal["state", "derived"] = "derived"
) -> Quantity:
    return Quantity(values, {"year": first_year + np.arange(values.shape[1])}, role)


def quantiles(values: Array) -> dict[str, Array]:
    """The quantiles over the first axis. NaN is left out, and infinite draws rank highest."""
    ordered = np.sort(values, axis=0)  # NaN sorts last
    last = np.maximum((~np.isnan(values)).sum(axis=0) - 1, 0)
    result = {}
    for name, probability in QUANTILES.items():
        place = np.asarray(probability * last)
        low, high = (
            np.take_along_axis(ordered, side(place).astype(int)[None], axis=0)[0]
            for side in (np.floor, np.ceil)
        )
        with np.errstate(invalid="ignore"):
            result[name] = np.where(low == high, low, low + (place % 1) * (high - low))
    return result


def parameter_draws(
    parameters: Iterable[Parameter], sampled: Mapping[str, Array], axis: str = "series"
) -> Draws:
    """Collect parameters from Stan's output, fixed ones too. Members lie along `axis`."""
    count = len(next(iter(sampled.values())))
    grouped: dict[str, dict[str | int | None, Array]] = {}
    for p in parameters:
        values = np.full(count, p.prior["value"]) if p.is_fixed else sampled[p.stan]
        grouped.setdefault(p.name, {})[p.member] = values
    return {
        name: Quantity(members[None], role="parameter")
        if None in members
        else Quantity(np.column_stack(list(members.values())), {axis: list(members)}, "parameter")
        for name, members in grouped.items()
    }


def draws_of(parameter: Parameter, draws: Draws) -> Array:
    quantity = draws[parameter.name]
    return quantity.values if parameter.member is None else quantity.at(parameter.member)
