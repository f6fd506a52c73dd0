"""Risk over several runs: each run's risk of crossing its own reference point, by its weight.

Only risks that answer one question are pooled, and only from runs that can answer it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandalus.errors import InputError
from pandalus.models.base import Model
from pandalus.models.wording import listing
from pandalus.runs.run import Run
from pandalus.runs.sentences import limit_labels

POOLED = "pooled"


@dataclass(frozen=True)
class Pool:
    weights: Mapping[str, float]  # by run: they sum to one, unless all are zero
    shown: Sequence[str]  # the risk columns that every run has
    alike: Sequence[str]  # those that mean the same in every run with a weight

    def rows(self, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        """The weighted mean of the runs' risks, wherever every run with a weight has one."""
        parts = [
            table[list(self.alike)] * w for n, table in tables.items() if (w := self.weights[n])
        ]
        if not parts:
            return next(iter(tables.values())).iloc[:0]
        first, *others = parts
        return sum((table.reindex(first.index) for table in others), first).dropna(how="all")


def with_pooled(tables: Mapping[str, pd.DataFrame], pooled: pd.DataFrame) -> pd.DataFrame:
    parts = {**tables, **({POOLED: pooled} if len(pooled) else {})}
    return pd.concat(parts, names=["run"]).reset_index()


def make_pool(runs: Mapping[str, Run], weights: Sequence[float] | None, notes: list[str]) -> Pool:
    given = checked_weights(weights, list(runs))
    for name, run in runs.items():
        if fault := _fault(run):
            given[name] = 0.0
            notes.append(f"{name} is left out of the pooled risks: {fault}.")
    ends = {name: run.model.last_year for name, run in runs.items() if given[name]}
    if len(set(ends.values())) > 1:
        given = dict.fromkeys(given, 0.0)
    total = sum(given.values())
    models = {name: run.model for name, run in runs.items() if given[name]}
    each = [{p.column: p for p in run.model.reference_points} for run in runs.values()]
    shown = [column for column in each[0] if all(column in points for points in each)]
    differences = {column: _difference(column, models) for column in shown}
    alike = [column for column in shown if not differences[column]]
    for difference in filter(None, dict.fromkeys(differences.values())):
        columns = listing(column for column in shown if differences[column] == difference)
        notes.append(f"Not pooled: {columns}, measured against {difference}.")
    if alike != shown:
        notes.append("`pandalus rebase` puts a run on another's limits.")
    if not shown:
        notes.append("The runs share no reference point, so no risk is pooled.")
    elif ends and not models:
        years = listing(f"{name} in {year}" for name, year in ends.items())
        notes.append(f"The runs end in different years, so no risk is pooled: {years}.")
    elif not models:
        notes.append("No run with a weight is left, so no risk is pooled.")
    elif len(models) == 1 and alike:
        notes.append(f"The pooled risks are those of {next(iter(models))} alone.")
    elif weights is None and alike:
        notes.append("No weights were given, so the runs count equally in the pooled risks.")
    return Pool({name: weight / (total or 1) for name, weight in given.items()}, shown, alike)


def checked_weights(weights: Sequence[float] | None, names: Sequence[str]) -> dict[str, float]:
    try:
        given = np.ones(len(names)) if weights is None else np.array(weights, dtype=float)
    except (TypeError, ValueError):
        given = np.array([])
    if given.shape != (len(names),) or not ((given >= 0).all() and 0 < given.max() < 1e100):
        raise InputError(
            f"The weights {weights!r} do not suit {len(names)} runs. Give one number for each run, "
            "in their order, none negative and not all zero."
        )
    return dict(zip(names, given.tolist(), strict=True))


def _fault(run: Run) -> str:
    if run.model.settings.sampling.prior_only:
        return "it fitted no observation, and shows the priors alone"
    return "" if run.convergence.fit_for_advice else "it is unfit for advice"


def _difference(column: str, models: Mapping[str, Model[Any]]) -> str:
    """What the runs measure this risk against, unless that is the same in all."""
    points = {
        name: next(point for point in model.reference_points if point.column == column)
        for name, model in models.items()
    }
    limits = {name: limit_labels(models[name])[point.name] for name, point in points.items()}
    if len(set(points.values())) > 1 or len(set(limits.values())) > 1:
        return listing(f"{limit} in {name}" for name, limit in limits.items())
    keys = _unlike_settings(list(models.values()))
    return f"limits that differ in {listing(keys)}, under [reference_points]" if keys else ""


def _unlike_settings(models: Sequence[Model[Any]]) -> list[str]:
    """What else sets the basis of a ratio, such as its reference years, where runs both have it."""
    stated: dict[str, set[str]] = {}
    for model in models:
        section = model.settings.model_dump(exclude_none=True).get("reference_points", {})
        for key in section.keys() - {point.name for point in model.reference_points}:
            stated.setdefault(key, set()).add(str(section[key]))
    return sorted(key for key, values in stated.items() if len(values) > 1)


def pooled_status(runs: Mapping[str, Run], pool: Pool, notes: list[str]) -> pd.DataFrame:
    if not pool.shown:
        return pd.DataFrame(columns=["run", "year"]).astype({"year": int})
    tables = {name: run.status.set_index("year")[list(pool.shown)] for name, run in runs.items()}
    known = {name: _without_guesses(runs[name].model, table) for name, table in tables.items()}
    for name, table in tables.items():
        if pool.weights[name] and not known[name].equals(table):
            notes.append(
                f"{name} has no catch after {runs[name].model.last_catch_year}. The risks that "
                "rest on its guess at one are not pooled."
            )
    return with_pooled(tables, pool.rows(known))


def last_known_year(model: Model[Any], quantity: str) -> int:
    """The last year in which a quantity rests on known catches.

    Later values rest on a guess at the catch. A stock is that at the start of its year.
    """
    is_stock = any(i.quantity == quantity and i.kind == "stock" for i in model.indicators)
    return model.last_catch_year + is_stock


def _without_guesses(model: Model[Any], risks: pd.DataFrame) -> pd.DataFrame:
    points = {point.column: point for point in model.reference_points}
    return risks.apply(
        lambda risk: risk.where(risk.index <= last_known_year(model, points[risk.name].quantity))
    )
