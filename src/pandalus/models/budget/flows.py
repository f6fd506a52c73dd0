"""The biomass budget, in kt and kt a year. NaN stands for a rate or a yield that is not given.

Years are on the last axis, after the draws if there are any; a rate broadcasts against them.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pandalus.arrays import Array
from pandalus.models.budget.survey import Survey

Rate = Array | float

# Each term of the budget, and the paper's symbol for it.
TERMS = {
    "juvenile_biomass": "B_j",
    "juvenile_feeding": "H_j",
    "juvenile_predation": "P_j",
    "juvenile_metabolism": "b B_j",
    "juvenile_change": "ΔB_j",
    "recruiting_biomass": "B_r",
    "adult_biomass": "B_a",
    "adult_feeding": "H_a",
    "adult_predation": "P_a",
    "adult_metabolism": "b B_a",
    "adult_change": "ΔB_a",
    "yield": "Y",
    "adult_growth": "G",
    "adult_production": "P_a + Y",
}


def label(term: str) -> str:
    return term.replace("_", " ").capitalize()


@dataclass(frozen=True)
class SteadyState:
    """The flows that keep a length distribution as it is. production = recruiting + growth."""

    biomass: Array
    recruiting: Array
    growth: Array
    production: Array  # all that dies, by predation or by fishing


def steady_state(numbers: Array, weights: Array, years_per_class: Rate) -> SteadyState:
    """Lengths are on the last axis. `weights` has one class more, which no shrimp reaches."""
    following = np.concatenate([numbers[..., 1:], np.zeros_like(numbers[..., :1])], axis=-1)
    return SteadyState(
        biomass=numbers @ weights[:-1],
        recruiting=numbers[..., 0] * weights[0] / years_per_class,
        growth=(numbers + following) / 2 @ np.diff(weights) / years_per_class,
        production=(numbers - following) @ (weights[:-1] + weights[1:]) / 2 / years_per_class,
    )


def stage_budget(
    biomass: Array, removed: Array, b: Rate, p2: Rate | None, feeding: Array | None = None
) -> dict[str, Array]:
    """Formulae I to III for one stage: feeding = predation + metabolism + change + removed.

    `removed` is the yield, and the net recruitment out of the stage. Give `p2` or `feeding`.
    """
    metabolism = b * biomass
    change = np.diff(biomass, append=np.nan)
    used = metabolism + change + removed
    if p2 is not None:
        feeding = used / (1 - p2)
    assert feeding is not None
    return {
        "biomass": biomass,
        "feeding": feeding,
        "predation": feeding - used,
        "metabolism": metabolism,
        "change": change,
    }


def adult_steady_state(survey: Survey, smoothed: Array, rates: Mapping[str, Rate]) -> SteadyState:
    """`smoothed` holds the adults' numbers at length on the survey's scale."""
    lengths = np.append(survey.adult_lengths, survey.adult_lengths[-1] + survey.width)
    numbers = np.asarray(rates["survey_factor"])[..., None] * smoothed
    return steady_state(numbers, survey.kilotonnes(lengths), rates["tau"] * survey.width)


def budget(survey: Survey, smoothed: Array, rates: Mapping[str, Rate]) -> dict[str, Array]:
    """Every one of TERMS, for the survey's years."""
    adults = adult_steady_state(survey, smoothed, rates)
    caught = survey.series("yield")
    if "yield_ratio" in rates:
        deviation = survey.series("df") if survey.has("df") else 0
        caught = np.maximum(rates["yield_ratio"] + deviation, 0) * adults.biomass
    net_recruitment = adults.recruiting - rates["spawn_biomass"]  # formula VIII
    b = rates.get("b", np.nan)
    juveniles = rates["survey_factor"] * survey.biomass(0, survey.settings.adults.lengths[0])
    feeding = rates.get("food_per_growth", np.nan) * adults.growth
    stages = {
        "juvenile": stage_budget(juveniles, net_recruitment, b, rates.get("p2_juvenile", np.nan)),
        "adult": stage_budget(
            adults.biomass, caught - net_recruitment, b, rates.get("p2_adult"), feeding
        ),
    }
    terms = {f"{stage}_{k}": v for stage, flows in stages.items() for k, v in flows.items()}
    terms |= {
        "recruiting_biomass": adults.recruiting,
        "yield": caught,
        "adult_growth": adults.growth,
        "adult_production": adults.production,
    }
    return {name: np.broadcast_to(terms[name], adults.biomass.shape) for name in TERMS}
