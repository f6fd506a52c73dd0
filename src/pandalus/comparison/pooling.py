"""Risk over several runs: each run's risk of crossing its own reference point, by its weight.

Only risks that answer one question are pooled, and only from runs that can answer it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandalus.advice.advice import compute_advice
from pandalus.advice.naming import catch_name
from pandalus.advice.request import AdviceRequest
from pandalus.advice.scenarios import with_default_options
from pandalus.errors import InputError
from pandalus.inputs.units import GRAMS, weight_unit
from pandalus.models.base import Model
from pandalus.models.dynamics import Dynamics
from pandalus.models.wording import listing
from pandalus.runs.run import Run
from pandalus.runs.summaries import limit_labels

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


def pooled_options(
    runs: Mapping[str, Run],
    pool: Pool,
    request: AdviceRequest,
    notes: list[str],
) -> pd.DataFrame:
    """The risks of each catch option in each run, and pooled.

    Unlike those in risk.csv, the stock's risks are those after each year's catch.
    """
    try:
        dynamics, factors = _aligned(runs, bool(request.catch), notes)
        if not pool.shown:
            raise _UnlikeError("the runs share no reference point")
    except _UnlikeError as reason:
        weighted = {name: run for name, run in runs.items() if pool.weights[name]}
        if 0 < len(weighted) < len(runs) and next(iter(runs)) in weighted:
            # A run that is not pooled must not cost the others their options.
            return pooled_options(weighted, pool, request, notes)
        if request.model_fields_set:
            raise InputError(f"Catch options cannot be pooled: {reason}. Leave them out.") from None
        notes.append(f"Catch options are not pooled: {reason}.")
        return pd.DataFrame(columns=["run", "scenario", "year", "catch"])
    catches = with_default_options(request, dynamics[0]).catch
    horizon = request.years or max(map(len, catches))
    tables = {}
    for (name, run), own, factor in zip(runs.items(), dynamics, factors, strict=True):
        options = dict.fromkeys(map(tuple, catches))
        rows = pd.concat(_after_catch(run, own, option, factor, horizon) for option in options)
        tables[name] = rows[list(pool.shown)]
    return with_pooled(tables, pool.rows(tables))


class _UnlikeError(Exception):
    """The runs cannot answer the same question."""


def _aligned(
    runs: Mapping[str, Run], has_catches: bool, notes: list[str]
) -> tuple[list[Dynamics[Any]], list[float]]:
    """Each run's dynamics, and the factor that turns the first run's unit into its own."""
    if idle := [name for name, run in runs.items() if not run.model.gives_advice]:
        raise _UnlikeError(f"there is no catch advice from {listing(idle)}")
    dynamics = [run.model.dynamics(run.quantities) for run in runs.values()]
    if len(years := sorted({d.first_year for d in dynamics})) > 1:
        raise _UnlikeError(f"the runs advise on different years, {listing(map(str, years))}")
    unit = next(iter(runs.values())).model.unit
    factors = [_factor(unit, run.model.unit) for run in runs.values()]
    recent = [d.recent_catch / factor for d, factor in zip(dynamics, factors, strict=True)]
    if not math.isclose(min(recent), max(recent), rel_tol=0.1):
        differ = f"the runs' last catches differ, from {min(recent):g} to {max(recent):g}"
        if not has_catches:
            raise _UnlikeError(differ)
        notes.append(f"Check that the runs have one unit and one stock: {differ}.")
    return dynamics, factors


def _after_catch(
    run: Run, dynamics: Dynamics[Any], catches: Sequence[float], factor: float, years: int
) -> pd.DataFrame:
    """A run's risks under one catch option, with the stock as it is after each year's catch.

    One more year is projected, since a row of the risk table has the stock before its catch.
    """
    by_year = [*catches] * (years if len(catches) == 1 else 1)
    request = AdviceRequest.parse(
        {"catch": [[factor * c for c in (*by_year, 0)]]}, "In the options"
    )
    risk = compute_advice(run, request).risk
    at_start = dynamics.stock(dynamics.start)
    later = [p.column for p in run.model.reference_points if p.quantity in at_start]
    risk[later] = risk[later].shift(-1)
    scenario = catch_name(catches)
    rows = risk.iloc[:-1].assign(scenario=scenario, catch=by_year)
    return rows.set_index(["scenario", "year", "catch"])


def _factor(unit: str, other: str) -> float:
    """The factor from `unit` to `other`. A run with no unit is taken to share the other's."""
    given, wanted = unit.strip().lower(), other.strip().lower()
    if given == wanted or not (given and wanted):
        return 1.0
    if not (weight_unit(given) and weight_unit(wanted)):
        raise _UnlikeError(f"one run counts its catch in {unit} and another in {other}")
    return GRAMS[weight_unit(given)] / GRAMS[weight_unit(wanted)]
