"""Runs each rule through the closed loop, and gathers the tables."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pandalus.advice.advice import projected_bands, unfitness
from pandalus.advice.assumptions import shortfall_notes
from pandalus.advice.searches import require_blim
from pandalus.batches.workers import Workers
from pandalus.checks.doubts import doubt_names, doubts_text, find_doubts
from pandalus.evaluation import notes
from pandalus.evaluation.design import Design
from pandalus.evaluation.loop import Outcome, run_loop
from pandalus.evaluation.performance import performance, yearly_risk
from pandalus.evaluation.plans import Plan
from pandalus.evaluation.request import EvaluationRequest
from pandalus.evaluation.tuning import TYPICAL_TRIALS, tune
from pandalus.models.base import Model
from pandalus.models.status import Indicator, ReferencePoint
from pandalus.progress import notices
from pandalus.runs.run import Run

_COLUMNS = [
    *("rule", "risk_blim", "max_risk_blim", "median_catch", "median_b_bmsy", "first_catch"),
    *("catch_change", "p_closed", "risk_blim_se", "max_risk_blim_se", "early_risk_blim", "blim"),
    *("mean_catch", "target", "tuned", "replicates", "assessment"),
]
_SINGLE_FUTURES = 3


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What `pandalus.evaluate` returns."""

    performance: pd.DataFrame  # a row for each rule
    risk: pd.DataFrame  # rule, year, risk_blim, risk_blim_se: after that year's catch
    projections: pd.DataFrame  # rule, quantity, year, q05 to q95
    futures: pd.DataFrame  # rule, quantity, replicate, year, value: a few single replicates
    notes: Sequence[str]
    warning: str | None  # set if the run is unfit for advice
    doubts: pd.DataFrame  # the loop's own, then the run's: check, sentence, remedy
    model: Model[Any]
    years: range
    risk_limit: float

    def __repr__(self) -> str:
        parts = [self.warning, self.performance.to_string(index=False), doubts_text(self.doubts)]
        return "\n".join(filter(None, [*parts, *self.notes]))


def blim_of(model: Model[Any]) -> ReferencePoint | None:
    return next((point for point in model.reference_points if point.name == "blim"), None)


def stock_of(model: Model[Any]) -> Indicator | None:
    return next((indicator for indicator in model.indicators if indicator.kind == "stock"), None)


def compute_evaluation(
    run: Run, request: EvaluationRequest, workers: Workers, fits: Path | None
) -> Evaluation:
    """Refits are kept in the folder `fits`, so that a stopped evaluation goes on where it was."""
    with ExitStack() as stack:
        design = Design(run, request, workers, fits, stack)
        _announce(design, workers)
        plans, outcomes, found = dict(design.plans), {}, []
        for name, plan in design.plans.items():
            play = partial(_play, design, name)
            if name in design.to_tune:
                limit = require_blim(run.model.reference_points), request.risk_limit
                plans[name], outcomes[name], note = tune(name, plan, play, *limit)
                found.append(note)
            else:
                outcomes[name] = play(plan)
    model, blim = design.truth.model, blim_of(run.model)
    table = pd.DataFrame([_row(design, name, plans[name], outcomes[name]) for name in plans])
    table = table.reindex(columns=list(dict.fromkeys([*_COLUMNS, *table])))
    doubts = pd.concat([notes.loop_doubts(table), find_doubts(run)], ignore_index=True)
    is_assessed = any(outcome.is_assessed for outcome in outcomes.values())
    cut = {name: outcome.futures.cut.max() for name, outcome in outcomes.items()}
    return Evaluation(
        performance=table.assign(doubts=doubt_names(doubts)),
        risk=_stacked({n: yearly_risk(o, blim) for n, o in outcomes.items() if blim}),
        projections=_stacked({n: projected_bands(model, o.futures) for n, o in outcomes.items()}),
        futures=_stacked({name: _single(model, outcome) for name, outcome in outcomes.items()}),
        notes=[
            *found,
            *(sentence for plan in plans.values() for sentence in plan.describe()),
            *notes.conditions(design, is_assessed),
            *notes.failures(table),
            *shortfall_notes(cut, "replicate"),
        ],
        warning=unfitness(run),
        doubts=doubts,
        model=model,
        years=design.truth.years,
        risk_limit=request.risk_limit,
    )


def _play(design: Design, name: str, plan: Plan) -> Outcome:
    return run_loop(design.truth, name, plan, design.assessor())


def _announce(design: Design, workers: Workers) -> None:
    if not design.may_refit:
        if workers != Workers():
            notices.info("Nothing is refitted, so no workers are needed.")
        return
    truth, plans = design.truth, design.plans
    loops = sum(TYPICAL_TRIALS if n in design.to_tune else 1 for n in plans if plans[n].may_assess)
    years = len(truth.years[:: design.request.assess_every]) - 1
    design.refits.countdown.total = loops * years * truth.replicates
    notices.info("This takes about %s refits.", f"{design.refits.countdown.total:,}")


def _row(design: Design, name: str, plan: Plan, outcome: Outcome) -> dict[str, Any]:
    blim, stock = blim_of(design.truth.model), stock_of(design.truth.model)
    return {
        "rule": name,
        **performance(outcome, blim, stock.quantity if stock else None),
        "blim": blim.level if blim else np.nan,
        "target": plan.target,
        "tuned": name in design.to_tune,
        "replicates": design.truth.replicates,
        "assessment": design.assessment if outcome.is_assessed else "none",
        **outcome.tally,
    }


def _single(model: Model[Any], outcome: Outcome) -> pd.DataFrame:
    futures, stock = outcome.futures, stock_of(model)
    shown = {stock.quantity: futures.stock[stock.quantity]} if stock else {}
    count = min(_SINGLE_FUTURES, len(futures.catch))
    return pd.concat(
        pd.DataFrame(
            {
                "quantity": quantity,
                "replicate": place + 1,
                "year": futures.years[0] + np.arange(values.shape[1]),
                "value": values[place],
            }
        )
        for quantity, values in (shown | {"catch": futures.catch}).items()
        for place in np.arange(count) * len(values) // count
    )


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    if not tables:
        return pd.DataFrame(columns=["rule", "year"])
    return pd.concat(tables, names=["rule"]).reset_index("rule").reset_index(drop=True)
