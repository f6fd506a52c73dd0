"""The numbers of an advice sheet. Its Word file, its page and the upload all copy from these."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from pandalus.advice.advice import Advice, compute_advice
from pandalus.advice.naming import UNBOUNDED
from pandalus.advice.settings import stated_request
from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs.units import INDIVIDUALS
from pandalus.models.draws import quantiles
from pandalus.models.status import Indicator, ReferencePoint
from pandalus.runs.run import Run

RECRUITS = "recruits"
ENDS = ("_low", "", "_high")  # of the columns that hold a median with its interval
_SCALES = ((1e9, "billions"), (1e6, "millions"))


@dataclass(frozen=True, eq=False, repr=False)
class Sheet:
    """What `pandalus.sheet` returns."""

    run: Run
    advice: Advice
    level: float  # of the intervals
    summary: pd.DataFrame
    scenarios: pd.DataFrame  # the first row is the advice
    # The leading indicators, and the reference points at the levels of the rule.
    stock: Indicator
    pressure: Indicator | None
    points: Sequence[ReferencePoint]
    folder: Path | None = None  # where it was saved

    @property
    def basis(self) -> str:
        """The name of the scenario that gives the advice."""
        return next(iter(self.advice.labels.values()))

    @property
    def first_projected(self) -> int:
        return int(self.advice.risk["year"].min())

    @property
    def indicators(self) -> list[Indicator]:
        return [indicator for indicator in (self.stock, self.pressure) if indicator]

    def unit(self, column: str) -> str:
        """The unit of a summary column. A model that counts its catch counts all in that unit."""
        unit = self.run.model.unit
        ratios = [i.quantity for i in self.indicators if "/" in i.label or i is self.pressure]
        is_count = INDIVIDUALS.get(unit, 1) > 1 and column not in ratios
        return unit if column == "catch" or is_count else ""

    def __repr__(self) -> str:
        return f"Advice sheet for {self.advice.year}\n{self.scenarios.to_string(index=False)}"


@dataclass(frozen=True)
class Rounding:
    """One scale and one number of decimals for a whole column."""

    decimals: int
    size: float = 1
    scale: str = ""  # the size in words

    @classmethod
    def of(cls, values: pd.Series, digits: int) -> Self:
        """A typical value keeps these digits, unless all values are exact with fewer."""
        values = values[np.isfinite(values) & (values > 0)]
        typical = values.median() if len(values) else 1
        size, scale = next((each for each in _SCALES if typical >= each[0]), (1, ""))
        most = max(digits - 1 - math.floor(math.log10(typical / size)), 0)
        values = values / size
        exact = (d for d in range(most) if np.allclose(values, values.round(d), 1e-9, 0))
        return cls(next(exact, most), size, scale)

    def __call__(self, value: float) -> str:
        return "" if np.isnan(value) else f"{value / self.size:,.{self.decimals}f}"

    def heading(self, label: str, unit: str = "") -> str:
        words = " of ".join(filter(None, (self.scale, unit)))
        return f"{label} ({words})" if words else label


def check_level(level: object) -> None:
    if not (isinstance(level, float) and 0.5 <= level < 1):
        raise InputError(f"The level must be from 0.5 to below 1, such as 0.95, not {level!r}.")


def compute_sheet(run: Run, level: float) -> Sheet:
    model, request = run.model, stated_request(run.model)
    advice = compute_advice(run, request.briefest())
    if advice.options["scenario"].iloc[0].endswith(UNBOUNDED):
        raise InputError("Under [advice]: the basis sets no limit to the catch. Choose another.")
    stock, pressure = (
        next((i for i in model.indicators if i.kind == kind), None)
        for kind in ("stock", "pressure")
    )
    assert stock
    options = advice.options.set_index("scenario").loc[list(advice.labels.values())]
    start = advice.risk.loc[advice.risk["year"] == advice.year, stock.quantity].iloc[0]
    columns = {"catch": options["catch"]}
    columns |= {i.quantity: options[i.quantity] for i in (pressure, stock) if i}
    for name, value, before in (
        ("biomass", stock.quantity, start),
        ("tac", "catch", request.previous_tac),
        ("advice", "catch", request.previous_advice),
    ):
        columns[f"{name}_change"] = options[value] / (before or np.nan) - 1
    further = [*(p.column for p in model.reference_points), "p_decline", "share_cut"]
    columns |= {name: options[name] for name in (*further, "catch_biomass") if name in options}
    scenarios = pd.DataFrame(
        {"label": list(advice.labels)} | {n: list(c) for n, c in columns.items()}
    )
    points = [
        replace(p, level=options.iloc[0].get(p.name, p.level)) for p in model.reference_points
    ]
    summary = _summary(run, stock, pressure, level, advice.risk["year"].min() - 1)
    return Sheet(run, advice, level, summary, scenarios, stock, pressure, points)


def _summary(
    run: Run, stock: Indicator, pressure: Indicator | None, level: float, last: int
) -> pd.DataFrame:
    """The summary by year, up to the stock left after `last`, where the projection begins."""
    columns = {"catch": run.model.yearly_catch}
    for name in (stock.quantity, pressure and pressure.quantity, RECRUITS):
        if name in run.quantities:
            quantity, final = run.quantities[name], last + (name == stock.quantity)
            for end, values in zip(ENDS, with_interval(quantity.values, level), strict=True):
                columns[name + end] = pd.Series(values, quantity.years).loc[:final]
    return pd.DataFrame(columns).sort_index().rename_axis("year").reset_index()


def with_interval(draws: Array, level: float) -> tuple[Array, Array, Array]:
    """The lower end, the median and the upper end, over the draws in which the value exists."""
    with warnings.catch_warnings(action="ignore"):  # of a year in which it exists in none
        low, high = np.nanquantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return low, quantiles(draws)["q50"], high
