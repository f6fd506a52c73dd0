"""Simulated stocks, for testing the model against a known truth."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.models.draws import Draws, parameter_draws, yearly
from pandalus.models.surplus import equations, results
from pandalus.models.surplus.model import SurplusModel
from pandalus.models.surplus.parameters import list_parameters
from pandalus.models.surplus.reading import TABLE
from pandalus.models.surplus.settings import SurplusSettings

FIRST_YEAR = 1990


def simulate(
    settings: Mapping[str, Any],
    harvest: Array,
    rng: np.random.Generator,
    drift: Mapping[str, float] | None = None,
) -> tuple[SurplusModel, Draws]:
    """A model with a year of data for each harvest rate, and the truth as one draw.

    Parameters are drawn from the priors, which the settings must all give. A year's catch is its
    harvest rate times the first index, as observed at the start of that year. Catches that follow
    the observations alone add nothing to the likelihood, and they ease off as a stock falls, so no
    stock need be dropped. `drift` raises the log catchability of an index by so much a year,
    which the model does not know of.
    """
    parsed = _parsed(settings)
    parameters = list_parameters(parsed)
    truth = parameter_draws(parameters, {p.stan: p.quantile(rng.random(1)) for p in parameters})
    truth |= results.derived_scalars(parsed, truth)
    p = {name: quantity.values[0] for name, quantity in truth.items()}
    timing = np.array([index.timing or 0.0 for index in parsed.indices.values()])
    trend = np.array([(drift or {}).get(name, 0.0) for name in parsed.indices])
    states, rows = [p["P1"]], []
    for t, rate in enumerate(harvest):
        P = states[-1]
        per_unit = p["q"] * p["Bmsy"] * np.exp(trend * t + rng.normal(0, p["sigma"]))
        catch = rate * per_unit[0] * P
        expected = P + (p["MSY"] * equations.production(P, p["m"]) - catch) / p["Bmsy"]
        states.append(max(expected, equations.P_FLOOR) * rng.lognormal(0, p["sigma_process"]))
        rows.append((FIRST_YEAR + t, catch, *per_unit * P ** (1 - timing) * states[-1] ** timing))
    table = pd.DataFrame(rows, columns=["year", "catch", *parsed.indices])
    truth["b_bmsy"] = yearly(np.array([states]), FIRST_YEAR, "state")
    truth |= results.derived_series(truth, table["catch"].to_numpy(), None)
    return SurplusModel(parsed, {TABLE: table}), truth


def _parsed(settings: Mapping[str, Any]) -> SurplusSettings:
    parsed = SurplusSettings.parse(settings, "In the design")
    priors, indices = parsed.priors, list(parsed.indices.values())
    pair = [prior for prior in (priors.K, priors.MSY, priors.Fmsy, priors.r) if prior]
    needed = [*pair, priors.P1, priors.sigma_process]
    needed += [prior for index in indices for prior in (index.q, index.sigma)]
    if len(pair) < 2 or not all(prior and prior.is_proper for prior in needed):
        raise InputError(
            "A simulation needs proper priors for two of MSY, Fmsy and K, for P1, sigma_process, "
            "and each index's q and sigma. Give them all."
        )
    is_plain = not (parsed.predator or priors.b_bmsy or parsed.production.shape == "estimated")
    if not is_plain or not indices or indices[0].timing:
        raise InputError(
            "A simulation takes a fixed shape, no predator, no prior on a later state, and a "
            "first index at the start of the year."
        )
    filled = {k: index.replace(timing=index.timing or 0.0) for k, index in parsed.indices.items()}
    return parsed.replace(indices=filled, data=parsed.data.as_saved(file=f"data/{TABLE}.csv"))
