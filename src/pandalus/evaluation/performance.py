"""How a rule performed, and its highest safe target. The stock is as left after each catch."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pandalus.advice.naming import amount, readable_name
from pandalus.advice.rules import AssessmentRule, FixedCatch, Rule
from pandalus.arrays import Array, BoolArray
from pandalus.evaluation.procedure import Outcome
from pandalus.models.draws import quantiles
from pandalus.models.status import ReferencePoint
from pandalus.models.wording import percent

TYPICAL_TRIALS = 9  # loops, in a search for the highest safe target
REBUILT = 0.75  # the probability of being above Blim at which a stock counts as rebuilt
_HIGHEST = 4  # times Fmsy, the mean catch, or what a user's rule gives
_HIGHEST_CATCH = 1000  # times the last
_Z = 1.96


def settling_years(years: int) -> int:
    """The first third, which says more of where the stock stands than of the rule."""
    return years // 3


def performance(outcome: Outcome, blim: ReferencePoint | None, stock: str | None) -> dict[str, Any]:
    """`stock` is the quantity that leads the status."""
    futures = outcome.futures
    early = settling_years(len(futures.years))
    later = slice(early, None)
    before, after = futures.catch[:, :-1], futures.catch[:, 1:]
    is_change = (before > 0) & (np.arange(1, len(futures.years)) >= early)
    changes = np.abs(after[is_change] / before[is_change] - 1)
    medians = {
        f"median_{name}": _median(futures.stock[name][:, 1:][:, later])
        for name in ("b_bmsy", stock)
        if name in futures.stock
    }
    return {
        "median_catch": _median(futures.catch[:, later]),
        "mean_catch": float(futures.catch[:, later].mean()),
        "first_catch": _median(futures.catch[:, 0]),
        "catch_change": _median(changes) if len(changes) else np.nan,
        "p_closed": float(np.mean(outcome.advice[:, later] == 0)),
        **medians,
        **(_risks(_below(outcome, blim), early) if blim else {}),
    }


def yearly_risk(outcome: Outcome, blim: ReferencePoint) -> pd.DataFrame:
    """The risks by year, where `year` is that of the catch which leaves the stock there."""
    below = _below(outcome, blim)
    columns = {"risk_blim": below.mean(axis=0), "risk_blim_se": _error(below)}
    return pd.DataFrame({"year": outcome.futures.years, **columns})


def highest_risk(outcome: Outcome, blim: ReferencePoint) -> float:
    early = settling_years(len(outcome.futures.years))
    return _risks(_below(outcome, blim), early)["max_risk_blim"]


def year_rebuilt(outcome: Outcome, blim: ReferencePoint) -> int | None:
    """The first year whose catch leaves the stock above Blim with a probability of `REBUILT`."""
    years = outcome.futures.years[_below(outcome, blim).mean(axis=0) <= 1 - REBUILT]
    return int(years[0]) if len(years) else None


def is_clear(risk: float, limit: float, replicates: int) -> bool:
    """Whether chance alone would seldom put a risk this far from the limit."""
    return bool(abs(risk - limit) > _Z * np.sqrt(limit * (1 - limit) / replicates))


def tune(
    name: str, rule: Rule, run: Callable[[Rule], Outcome], blim: ReferencePoint, limit: float
) -> tuple[Rule, Outcome, str]:
    """The rule at its highest safe target, in hundredths, with its outcome and a sentence."""
    is_catch = isinstance(rule, FixedCatch)
    step = 10.0 ** (math.floor(math.log10(rule.target)) - 2) if is_catch else 0.01
    most = round((_HIGHEST_CATCH * rule.target if is_catch else _HIGHEST) / step)

    def at(steps: int) -> Rule:
        return rule.replace(target=float(f"{steps * step:.12g}"))

    @cache
    def outcome(steps: int) -> Outcome:
        return run(at(steps))

    def is_safe(steps: int) -> bool:
        return highest_risk(outcome(steps), blim) < limit

    low, high = 0, min(max(round(rule.target / step), 1), most)
    while low < most and is_safe(high):
        low, high = high, min(2 * high, most)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if is_safe(middle) else (low, middle)

    what = "constant catch" if is_catch else f"target of {readable_name(name)}"
    aim = f"keeps the highest risk under {100 * limit:g}%"
    found = amount(at(low).target)
    if not is_safe(low):
        risk = percent(highest_risk(outcome(0), blim))
        note = f"No {what} {aim}: even at zero, which is shown, it is {risk}."
    elif low == most:
        note = f"Even a {what} of {found} {aim}, so the search found no upper end."
    else:
        note = f"The highest {what} that {aim} is {found}."
    if isinstance(rule, AssessmentRule) and at(low).target > 1:
        note += " That is above Fmsy, where the long-term catch falls again."
    return at(low), outcome(low), note


def _below(outcome: Outcome, blim: ReferencePoint) -> BoolArray:
    return blim.crossed(outcome.futures.stock[blim.quantity][:, 1:])


def _risks(below: BoolArray, early: int) -> dict[str, float]:
    later = below[:, early:]
    worst = later[:, later.mean(axis=0).argmax()]
    return {
        "risk_blim": float(later.mean()),
        "max_risk_blim": float(worst.mean()),
        "risk_blim_se": float(_error(later.mean(axis=1))),
        "max_risk_blim_se": float(_error(worst)),
        "early_risk_blim": float(below[:, :early].mean(axis=0).max()) if early else np.nan,
    }


def _error(shares: Array | BoolArray) -> Array:
    """The standard error of a mean, and at least one replicate's weight, so 0% is never exact."""
    count = len(shares)
    return np.maximum(shares.std(axis=0) / np.sqrt(count), 1 / count)


def _median(values: Array) -> float:
    return float(quantiles(values.ravel())["q50"])
