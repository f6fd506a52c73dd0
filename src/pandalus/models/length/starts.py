"""Starting values: the priors' central values, with the stock scaled to its catch."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from pandalus.models.length.gears import Gear
from pandalus.models.length.population import Population
from pandalus.models.length.settings import LengthSettings
from pandalus.models.parameters import Parameter, starting_values


def initial_values(
    settings: LengthSettings,
    parameters: Sequence[Parameter],
    gears: Sequence[Gear],
    years: int,
    rng: np.random.Generator,
) -> dict[str, Any]:
    scaled = [p for p in parameters if p.name in ("K", "q")]
    start = starting_values([p for p in parameters if p not in scaled], rng)
    values = {p.stan: p.prior["value"] for p in parameters if p.is_fixed} | start
    values.setdefault("K", float(scaled[0].quantile(0.5)))
    population = Population.build({name: np.array([v]) for name, v in values.items()}, settings)
    steady = population.steady_year(np.array([values["gamma_F"]]))
    catch = gears[0].totals["value"].mean()
    recruits = catch / steady.catch()[0] if catch > 0 else values["K"]
    biomass = recruits * np.vecdot(steady.present(0.5), population.weight)[0]
    guesses = {
        gear.q.stan: gear.totals["value"].mean() / biomass if len(gear.totals) else 1.0
        for gear in gears
        if gear.q
    }
    start |= starting_values(scaled, rng, K=recruits, **guesses)
    for p in parameters:
        if p.prior.family == "uniform":  # the program samples its normal score
            lower, upper = p.bounds
            start[f"{p.stan}_score"] = special.ndtri((start.pop(p.stan) - lower) / (upper - lower))
    return {
        **start,
        "f_scores": rng.normal(0, 0.3, years),
        "log_recruits": np.log(recruits) + rng.normal(0, 0.2, years),
    }
