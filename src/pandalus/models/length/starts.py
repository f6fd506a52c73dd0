"""Starting values: the priors' central values, with the stock scaled to its catch."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from pandalus.models.length.defaults import DATED, PAPER
from pandalus.models.length.gears import Gear
from pandalus.models.length.population import Population, typical_f
from pandalus.models.length.settings import LengthSettings
from pandalus.models.parameters import Parameter, starting_values


def initial_values(
    settings: LengthSettings,
    parameters: Sequence[Parameter],
    gears: Sequence[Gear],
    years: int,
    rng: np.random.Generator,
) -> dict[str, Any]:
    usual = DATED if settings.is_dated else PAPER
    size = "R0" if settings.is_dated else "K"
    scaled = [p for p in parameters if p.name in (size, "q")]
    start = starting_values([p for p in parameters if p not in scaled], rng, usual.items())
    values = {p.stan: p.prior["value"] for p in parameters if p.is_fixed} | start
    values.setdefault(size, float(scaled[0].quantile(0.5)))
    draw = {name: np.array([value]) for name, value in values.items()}
    population = Population.build(draw, settings)
    steady = population.steady_year(typical_f(draw))
    catch = gears[0].totals["value"].mean()
    recruits = catch / steady.catch()[0] if catch > 0 else values[size]
    biomass = recruits * np.vecdot(steady.present(0.5), population.weight)[0]
    guesses = {
        gear.q.stan: gear.totals["value"].mean() / biomass if len(gear.totals) else 1.0
        for gear in gears
        if gear.q
    }
    start |= starting_values(scaled, rng, **{size: recruits}, **guesses)
    for p in parameters:
        if p.prior.family == "uniform":  # the program samples its normal score
            lower, upper = p.bounds
            start[f"{p.stan}_score"] = special.ndtri((start.pop(p.stan) - lower) / (upper - lower))
    fishing = {"f_scores": rng.normal(0, 0.3, years)}
    if settings.is_dated:
        fishing = {"later_log_f": np.log(values["F1"]) + rng.normal(0, 0.1, years - 1)}
    return {
        **start,
        **fishing,
        "log_recruits": np.log(recruits) + rng.normal(0, 0.2, years),
    }
