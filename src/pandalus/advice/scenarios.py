"""The options that a request asks for, each as a named policy."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pandalus.advice.estimate import KnownState, Posterior
from pandalus.advice.naming import catch_name, option_name
from pandalus.advice.projection import Policy, Projector
from pandalus.advice.request import DEFAULT_YEARS, AdviceRequest
from pandalus.advice.rules import HarvestRule
from pandalus.advice.searches import fixed_catch, reaching_target, within_risk
from pandalus.errors import InputError
from pandalus.inputs.limits import MAX_PROJECTION_YEARS
from pandalus.models.dynamics import Dynamics


@dataclass(frozen=True)
class Scenario:
    policy: Policy
    limits: Mapping[str, float] = field(default_factory=dict)  # its own, in place of the run's


def with_default_options(request: AdviceRequest, dynamics: Dynamics[Any]) -> AdviceRequest:
    """If no option is asked for: zero, a range around the recent catch, and Fmsy.

    If no years are, they reach a target's year.
    """
    if request.target_year and not request.stated_years:
        span = request.target_year - dynamics.first_year - request.interim_years + 1
        request = request.replace(years=min(max(span, DEFAULT_YEARS), MAX_PROJECTION_YEARS))
    if request.has_options:
        return request
    recent = dynamics.recent_catch
    catches = sorted({float(f"{share * recent:.3g}") for share in (0, 0.5, 0.75, 1, 1.25, 1.5)})
    multiples = [1.0] if recent > 0 else [0.25, 0.5, 0.75, 1.0]
    return request.replace(catch=[[c] for c in catches], f=multiples if dynamics.has_fmsy else [])


def build_scenarios(projector: Projector) -> tuple[dict[str, Scenario], list[str]]:
    """The scenarios by name, and sentences that explain them."""
    request, dynamics = projector.request, projector.dynamics
    if (request.f or request.rule) and not dynamics.has_fmsy:
        raise InputError(
            "This model has no Fmsy, so neither a multiple of it nor the ICES and NAFO rules have "
            "a meaning. Give catches, multiples of the current F, a target or a maximum risk."
        )
    scenarios = {catch_name(catches): Scenario(fixed_catch(catches)) for catches in request.catch}
    scenarios |= {option_name("f", f): _at_fmsy(dynamics, f) for f in request.f}
    scenarios |= {option_name("f-current", f): _at_current(dynamics, f) for f in request.f_current}
    notes = _notes_on_f(projector)
    points = projector.model.reference_points
    for name in dict.fromkeys(request.rule):
        rule = getattr(request, name).with_limits(points)
        scenarios[name] = _by_rule(dynamics, rule)
        notes.append(rule.describe(points))
    if request.rule and request.advice_years > 1:
        notes.append(
            "Each year a rule is applied to the projected stock, as if no new survey had come in. "
            "It then sets one catch for all draws, so later risks are higher than under a rule "
            "that follows new assessments, which `pandalus evaluate` tests."
        )
    searches = [within_risk(projector, request.max_risk)] if request.max_risk else []
    searches += [reaching_target(projector, level) for level in request.target_biomass]
    scenarios |= {found.name: Scenario(fixed_catch([found.catch])) for found in searches}
    return scenarios, notes + [found.note for found in searches]


def _at_fmsy(dynamics: Dynamics[Any], multiple: float) -> Scenario:
    return Scenario(lambda _, *year: KnownState(dynamics, *year).catch_at(multiple))


def _at_current(dynamics: Dynamics[Any], multiple: float) -> Scenario:
    return Scenario(lambda _, state, drivers: dynamics.catch_at_recent_f(state, multiple, drivers))


def _by_rule(dynamics: Dynamics[Any], rule: HarvestRule) -> Scenario:
    return Scenario(
        lambda _, *year: rule.catch(Posterior(KnownState(dynamics, *year))), rule.limits
    )


def _notes_on_f(projector: Projector) -> list[str]:
    request = projector.request
    fmsy = next((p.label for p in projector.model.reference_points if p.name == "fmsy"), "Fmsy")
    kinds = {"f": (request.f, fmsy)}
    kinds["f-current"] = (request.f_current, f"F of {projector.dynamics.first_year - 1}")
    return [
        f"An option {kind} fishes each draw at that multiple of its own {level}. Its median catch, "
        "set as a quota, carries more risk than is shown: ask for that catch to see how much."
        for kind, (multiples, level) in kinds.items()
        if multiples
    ]
