"""Simulated stocks of the surplus model, with a known truth, for the studies and the tests."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.errors import InputError
from pandalus.inputs.source import Source
from pandalus.models.covariates import read_covariates
from pandalus.models.draws import Draws, yearly
from pandalus.models.drivers import drivers_in
from pandalus.models.observations import SERIES
from pandalus.models.surplus.dynamics import State
from pandalus.models.surplus.model import SurplusModel
from pandalus.models.surplus.priors import with_change_priors
from pandalus.models.surplus.settings import SurplusSettings

FIRST_YEAR = 1990
_MOST_TAKEN = 0.95  # of the stock: about where `supplied` of production.stan rules a catch out
_ATTEMPTS = 100


def simulate(
    settings: Mapping[str, Any],
    harvest: Array,
    rng: np.random.Generator,
    drift: Mapping[str, float] | None = None,
    gaps: Sequence[int] = (),
) -> tuple[SurplusModel, Draws]:
    """A model with a year of data for each harvest rate, and the truth as one draw.

    Parameters are drawn from the priors, which the settings must all give. A year's catch is its
    harvest rate times the first index, as observed at the start of that year. Catches that follow
    the observations alone add nothing to the likelihood, and they ease off as a stock falls. Only
    a stock that cannot supply one is drawn again, since the model rules it out. `drift` raises the
    log catchability of an index by so much a year, which the model does not know of. `gaps` are
    years whose catch is not reported.
    """
    design = _design(_parsed(settings), FIRST_YEAR + np.arange(len(harvest)), rng)
    for _ in range(_ATTEMPTS):
        table, truth = _true_stock(design, harvest, rng)
        for name, trend in (drift or {}).items():
            table[name] *= np.exp(trend * np.arange(len(table)))
        table.loc[table["year"].isin(gaps), "catch"] = np.nan
        model = SurplusModel(design.settings, design.tables | {SERIES: table})
        truth |= model.derive(truth)
        if model.history(truth).share_taken.max() < _MOST_TAKEN:
            return model, truth
    raise InputError("A simulation found no stock that supplies these catches. Fish less.")


def _design(settings: SurplusSettings, years: IntArray, rng: np.random.Generator) -> SurplusModel:
    """With ones for data. Each covariate is a random walk."""
    blank = pd.DataFrame({"year": years, **dict.fromkeys(["catch", *settings.indices], 1.0)})
    walks = {name: rng.standard_normal(len(years)).cumsum() for name in settings.covariates}
    source = Source(Path(), {"file": blank.assign(**walks)})
    fished = range(FIRST_YEAR, FIRST_YEAR + len(years))
    sections, tables, saved = read_covariates(source, settings.data, settings.covariates, fished)
    data = settings.data.as_saved(file=f"data/{SERIES}.csv", covariates=saved)
    return SurplusModel(settings.replace(covariates=sections, data=data), {SERIES: blank, **tables})


def _true_stock(
    design: SurplusModel, harvest: Array, rng: np.random.Generator
) -> tuple[pd.DataFrame, Draws]:
    values = {p.stan: p.quantile(rng.random(1)) for p in design.parameters}
    walk = np.zeros((1, len(harvest) + 1))
    if design.settings.production.is_random_walk:
        walk = rng.normal(0, values["sigma_productivity"], walk.shape).cumsum(axis=1)
        walk -= walk.mean()
    truth = design.label(values | {"log_P": 0 * walk, "log_productivity": walk})
    dynamics = design.dynamics(truth | design.derive(truth))
    states, taken, rows = [State(FIRST_YEAR, values["P1"])], [], []
    for t, seed in enumerate(rng.integers(2**63, size=len(harvest))):
        state, catch = replace(states[-1], log_productivity=walk[:, t]), np.zeros(1)
        # The same random numbers are used twice: first to see the index that sets the catch.
        for _ in range(2):
            chance = np.random.default_rng(seed)
            step = dynamics.step(state, catch, drivers_in(design.drivers, state.year), chance)
            observed = dynamics.observe(step, chance)
            catch = harvest[t] * next(iter(observed.values.values()))
        states.append(step.state)
        taken.append(step.catch)
        rows.append(observed.rows(0)[SERIES].assign(year=state.year))
    truth["b_bmsy"] = yearly(np.column_stack([state.P for state in states]), FIRST_YEAR, "state")
    if design.settings.catch.missing == "estimate" or design.data.has_catch_error:
        truth["estimated_catch"] = yearly(np.column_stack(taken), FIRST_YEAR, "state")
    return pd.concat(rows, ignore_index=True)[design.table.columns], truth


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
    return parsed.replace(indices=filled, priors=with_change_priors(priors, parsed.production))
