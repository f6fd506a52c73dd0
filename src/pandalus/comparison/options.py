"""The same catch options put to several runs."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pandalus.advice.advice import compute_advice
from pandalus.advice.request import AdviceRequest
from pandalus.advice.scenarios import with_default_options
from pandalus.comparison.pooling import Pool, with_pooled
from pandalus.errors import InputError
from pandalus.inputs.units import GRAMS, weight_unit
from pandalus.models.dynamics import Dynamics
from pandalus.models.wording import listing
from pandalus.runs.run import Run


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
    scenario = f"catch={'/'.join(f'{catch:.15g}' for catch in catches)}"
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
