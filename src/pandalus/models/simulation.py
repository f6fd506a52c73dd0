"""A stock with a known truth, from any model: its data drawn anew, and further years of it."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pandalus.models.base import Model
from pandalus.models.covariates import TABLE as COVARIATES
from pandalus.models.draws import Draws
from pandalus.models.drivers import Drivers, drivers_in
from pandalus.models.observations import Observed, Rows
from pandalus.models.surveys import Surveys

M = TypeVar("M", bound=Model[Any])
Fact = tuple[str, int | None, float]  # quantity, year, true value


def year_rows(
    model: Model[Any], year: int, observed: Observed, drivers: Drivers, draw: int = 0
) -> Rows:
    """What one draw's year adds to the model's tables, with the covariates that acted in it."""
    rows = {name: table.assign(year=year) for name, table in observed.rows(draw).items()}
    measured = [
        {"year": year - section.lag, name: np.take(drivers[name], draw, mode="clip")}
        for name, section in model.covariates.sections.items()
    ]
    return rows | ({COVARIATES: pd.DataFrame(measured)} if measured else {})


def joined(years: Sequence[Rows]) -> Rows:
    """Several years' rows as one, for a single call of `Model.extend`."""
    names = dict.fromkeys(name for rows in years for name in rows)
    return {name: pd.concat([rows[name] for rows in years if name in rows]) for name in names}


def carry_on(
    model: M, truth: Draws, catches: Sequence[float], rng: np.random.Generator
) -> tuple[M, list[Fact]]:
    """Fish the one draw `truth` for a further year at each catch, and collect the data due."""
    dynamics = model.dynamics(truth)
    state, surveys, added = dynamics.start, Surveys(model, truth, dynamics), []
    facts: list[Fact] = []
    for year, catch in enumerate(catches, dynamics.first_year):
        drivers = drivers_in(model.drivers, year)
        step = dynamics.step(state, np.array([float(catch)]), drivers, rng)
        observed = surveys.collected(dynamics.observe(step, rng), year)
        added.append(year_rows(model, year, observed, drivers))
        state = step.state
        facts += [(name, year, values[0]) for name, values in step.during.items()]
        facts += [(name, year + 1, values[0]) for name, values in dynamics.stock(state).items()]
    return model.extend(joined(added)), facts


def facts_of(truth: Draws) -> list[Fact]:
    """The first draw of every quantity, labelled as in parameters.csv and trajectories.csv."""
    facts: list[Fact] = []
    for name, quantity in truth.items():
        for label, values in quantity.members(name):
            years = quantity.years.tolist() if "year" in quantity.axes else [None]
            facts += [(label, y, v) for y, v in zip(years, np.ravel(values[0]), strict=True)]
    return facts


def truth_table(facts: Iterable[Fact]) -> pd.DataFrame:
    """A table of quantity, year and value, in which the later of two values stands."""
    table = pd.DataFrame(facts, columns=["quantity", "year", "value"]).astype({"year": "Int64"})
    table = table.drop_duplicates(["quantity", "year"], keep="last")
    return table.sort_values(["quantity", "year"], ignore_index=True)
