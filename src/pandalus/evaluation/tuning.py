"""The highest target of a rule that keeps its risk under a limit."""

import math
from collections.abc import Callable
from functools import cache

from pandalus.advice.naming import amount, readable_name
from pandalus.evaluation.loop import Outcome
from pandalus.evaluation.performance import highest_risk
from pandalus.evaluation.plans import AssessmentPlan, FixedPlan, Plan
from pandalus.models.status import ReferencePoint
from pandalus.models.wording import percent

TYPICAL_TRIALS = 9
_HIGHEST = 4  # times Fmsy, the mean catch, or what a user's rule gives
_HIGHEST_CATCH = 1000  # times the last


def tune(
    name: str, plan: Plan, run: Callable[[Plan], Outcome], blim: ReferencePoint, limit: float
) -> tuple[Plan, Outcome, str]:
    """The plan at that target, its outcome and a sentence. Targets are tried in hundredths."""
    is_catch = isinstance(plan, FixedPlan)
    step = 10.0 ** (math.floor(math.log10(plan.target)) - 2) if is_catch else 0.01
    most = round((_HIGHEST_CATCH * plan.target if is_catch else _HIGHEST) / step)

    def at(steps: int) -> Plan:
        return plan.with_target(float(f"{steps * step:.12g}"))

    @cache
    def outcome(steps: int) -> Outcome:
        return run(at(steps))

    def is_safe(steps: int) -> bool:
        return highest_risk(outcome(steps), blim) < limit

    low, high = 0, min(max(round(plan.target / step), 1), most)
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
    if isinstance(plan, AssessmentPlan) and at(low).target > 1:
        note += " That is above Fmsy, where the long-term catch falls again."
    return at(low), outcome(low), note
