"""The closed loop: each year the rule sets a catch, the stock is fished, and data come in."""

from dataclasses import dataclass

import numpy as np

from pandalus.advice.projection import Projection, by_year, share_cut
from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.evaluation.manager import Assessor, Surveys, View
from pandalus.evaluation.plans import Plan
from pandalus.evaluation.truth import Truth
from pandalus.progress import advance


@dataclass(frozen=True)
class Outcome:
    """What became of every replicate under one rule."""

    futures: Projection
    advice: Array  # (replicate, year)
    is_assessed: bool
    tally: dict[str, float]  # the assessor's


def run_loop(truth: Truth, name: str, plan: Plan, assessor: Assessor) -> Outcome:
    request, dynamics, surveys = truth.request, truth.dynamics, Surveys(truth)
    state, advice = dynamics.start, np.full(truth.replicates, dynamics.recent_catch, dtype=float)
    stock, during, catch, cut, advised = [dynamics.stock(state)], [], [], [], []
    is_assessed = False
    for elapsed, year in enumerate(truth.years):
        if not (plan.may_assess and assessor.shows_progress):
            advance(f"Testing {name}", elapsed, len(truth.years))
        if elapsed % request.assess_every == 0 or not plan.looks:
            seen = View(year, advice, surveys, assessor, state)
            renewed = _capped(plan, seen, advice, request.cap)
            advice = np.where(assessor.failed & seen.is_assessed, advice, renewed)
            is_assessed |= seen.is_assessed
            if not (np.isfinite(advice) & (advice >= 0)).all():
                raise InputError(
                    f"For {year}, the rule '{name}' gave a catch that is negative or no number. "
                    "Make it return zero or more."
                )
        sought, step = truth.fish(year, state, advice)
        if plan.looks:
            data = truth.observe(year, step)
            surveys.record(data)
            if plan.may_assess:
                assessor.record(data)
        state = step.state
        stock.append(dynamics.stock(state))
        during.append(step.during)
        catch.append(step.catch)
        cut.append(share_cut(sought, step))
        advised.append(advice)
    futures = Projection(
        np.array(truth.years),
        by_year(stock),
        by_year(during),
        np.column_stack(catch),
        np.array(cut),
    )
    return Outcome(futures, np.column_stack(advised), is_assessed, assessor.tally())


def _capped(plan: Plan, seen: View, last: Array, cap: float | None) -> Array | float:
    """A cap holds neither below the trigger nor after a closed year."""
    wanted = plan.catch(seen)
    if cap is None:
        return wanted
    holds = plan.is_healthy(seen) & (last > 0)
    return np.where(holds, np.clip(wanted, (1 - cap) * last, (1 + cap) * last), wanted)
