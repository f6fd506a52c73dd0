"""Simulated stocks, for testing the model against a known truth."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.models.draws import Draws, yearly
from pandalus.models.drivers import NO_DRIVERS
from pandalus.models.surplus.dynamics import State
from pandalus.models.surplus.model import SurplusModel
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
    years = FIRST_YEAR + np.arange(len(harvest))
    blank = pd.DataFrame({"year": years, **dict.fromkeys(["catch", *parsed.indices], 1.0)})
    design = SurplusModel(parsed, {TABLE: blank})
    values = {p.stan: p.quantile(rng.random(1)) for p in design.parameters}
    truth = design.label(values | {"log_P": np.zeros((1, len(years) + 1))})
    dynamics = design.dynamics(truth | design.derive(truth))
    states, rows = [State(FIRST_YEAR, values["P1"])], []
    for rate, seed in zip(harvest, rng.integers(2**63, size=len(years)), strict=True):
        # The same random numbers twice: first to see the index that sets the catch.
        catch = np.zeros(1)
        for _ in range(2):
            chance = np.random.default_rng(seed)
            step = dynamics.step(states[-1], catch, NO_DRIVERS, chance)
            observed = dynamics.observe(step, chance)
            catch = rate * next(iter(observed.values.values()))
        states.append(step.state)
        rows.append(observed.rows(0)[TABLE])
    table = pd.concat(rows, ignore_index=True).assign(year=years)[blank.columns]
    for name, trend in (drift or {}).items():
        table[name] *= np.exp(trend * (years - FIRST_YEAR))
    model = SurplusModel(parsed, {TABLE: table})
    truth["b_bmsy"] = yearly(np.column_stack([state.P for state in states]), FIRST_YEAR, "state")
    return model, truth | model.derive(truth)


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
