"""The options that a request asks for, each as a named policy."""

import math
from collections.abc import Sequence
from decimal import ROUND_FLOOR, Context
from functools import partial
from typing import Any

import numpy as np

from pandalus.advice.projection import Policy, Projector, share_cut
from pandalus.advice.request import AdviceRequest
from pandalus.advice.rules import IcesRule, NafoRule
from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.models.dynamics import Dynamics
from pandalus.models.status import ReferencePoint
from pandalus.models.wording import percent


def with_default_options(request: AdviceRequest, dynamics: Dynamics[Any]) -> AdviceRequest:
    """If no option is asked for: zero, a range around the recent catch, and Fmsy."""
    if request.has_options:
        return request
    recent = dynamics.recent_catch
    catches = sorted({float(f"{share * recent:.3g}") for share in (0, 0.5, 0.75, 1, 1.25, 1.5)})
    multiples = [1.0] if recent > 0 else [0.25, 0.5, 0.75, 1.0]
    return request.replace(catch=[[c] for c in catches], f=multiples if dynamics.has_fmsy else [])


def build_scenarios(
    projector: Projector, points: Sequence[ReferencePoint]
) -> tuple[dict[str, Policy], list[str]]:
    """The policies by name, and sentences that explain them."""
    request, dynamics = projector.request, projector.dynamics
    if (request.f or request.rule) and not dynamics.has_fmsy:
        raise InputError(
            "This model has no Fmsy, so neither a multiple of it nor the ICES and NAFO rules have "
            "a meaning. Give catches, or a maximum risk."
        )
    policies = {f"catch={'/'.join(map(_label, c))}": fixed_catch(c) for c in request.catch}
    policies |= {f"f={_label(f)}": _fixed_f(dynamics, f) for f in request.f}
    named, notes = {point.name: point for point in points}, []
    if request.f:
        notes.append(
            "An option f fishes each draw at that multiple of its own Fmsy. Its median catch, set "
            "as a quota, carries more risk than is shown: ask for that catch to see how much."
        )
    for name in dict.fromkeys(request.rule):
        rule = _with_limits(getattr(request, name), name, named)
        policies[name] = _by_rule(dynamics, rule)
        notes.append(rule.describe())
    if request.rule and request.advice_years > 1:
        notes.append(
            "Each year a rule is applied to the projected stock, as if no new survey had come in. "
            "It then sets one catch for all draws, so later risks are higher than under a rule "
            "that follows new assessments."
        )
    if request.max_risk:
        if "blim" not in named:
            raise InputError(
                "This run has no Blim, so a maximum risk has no meaning. Give catches."
            )
        found, note = _within_risk(projector, named["blim"], request.max_risk)
        policies |= found
        notes.append(note)
    return policies, notes


def fixed_catch(catches: Sequence[float]) -> Policy:
    return lambda year, _: catches[min(year, len(catches) - 1)]


def _fixed_f(dynamics: Dynamics[Any], f_fmsy: float) -> Policy:
    return lambda _, state: _catch_at(dynamics, state, f_fmsy)


def _by_rule(dynamics: Dynamics[Any], rule: IcesRule | NafoRule) -> Policy:
    return lambda _, state: rule.catch(
        np.nan_to_num(dynamics.stock(state)["b_bmsy"]), partial(_catch_at, dynamics, state)
    )


def _catch_at(dynamics: Dynamics[Any], state: Any, f_fmsy: float) -> Array:
    """A draw that has no Fmsy can sustain no catch."""
    return np.nan_to_num(dynamics.catch_at(state, f_fmsy))


def _with_limits(
    rule: IcesRule | NafoRule, name: str, points: dict[str, ReferencePoint]
) -> IcesRule | NafoRule:
    blim = rule.blim or (points["blim"].level if "blim" in points else 0.3)
    btrigger = rule.btrigger or (points["btrigger"].level if "btrigger" in points else 0.5)
    if blim > btrigger or (blim == btrigger and name == "nafo"):
        raise InputError(
            f"In the {name} rule, blim ({blim:g}) must be below btrigger ({btrigger:g}). "
            f"Set {name}.blim or {name}.btrigger."
        )
    return rule.replace(blim=blim, btrigger=btrigger)


def _within_risk(
    projector: Projector, blim: ReferencePoint, limit: float
) -> tuple[dict[str, Policy], str]:
    """The largest constant catch that keeps the risk under the limit after each year's catch."""

    def outcome(catch: float) -> tuple[float, float]:
        """The highest risk in any advice year, and how often the first catch cannot be had."""
        steps = list(projector.steps(fixed_catch([catch])))[projector.request.interim_years :]
        left = (projector.dynamics.stock(step.state)[blim.quantity] for _, step in steps)
        return max(blim.crossed(values).mean() for values in left), share_cut(*steps[0])

    years = projector.years[projector.request.interim_years :]
    period = f"{years[0]}" + (f" to {years[-1]}" if len(years) > 1 else "")
    aim = f"the risk of being below {blim.label} under {100 * limit:g}% after the catch of {period}"
    if (unfished := outcome(0)[0]) >= limit:
        note = f"No catch keeps {aim}: even zero catch exceeds the limit, with {percent(unfished)}."
        return {"catch=0": fixed_catch([0])}, note
    low, high = 0.0, projector.dynamics.recent_catch or 1.0
    while (tried := outcome(high))[0] < limit:
        if tried[1] > 0.5:
            note = f"Any catch that the stock can supply keeps {aim}. Look at more years."
            return {"catch=0": fixed_catch([0])}, note
        low, high = high, 2 * high
    for _ in range(60):
        if math.isclose(low, high, rel_tol=2e-4):
            break
        middle = (low + high) / 2
        low, high = (middle, high) if outcome(middle)[0] < limit else (low, middle)
    catch = float(Context(4, ROUND_FLOOR).create_decimal(repr(low)))
    note = f"The largest constant catch that keeps {aim} is {_label(catch)}."
    return {f"max-risk={_label(limit)}": fixed_catch([catch])}, note


def _label(value: float) -> str:
    return f"{value:.15g}"
