"""Simulated stocks of the length model, which its studies and its tests fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.errors import InputError, suggest
from pandalus.models.biology import sdlog_from_cv
from pandalus.models.covariates import TABLE as COVARIATES
from pandalus.models.draws import Draws, parameter_draws, yearly
from pandalus.models.length.history import M_DEVIATION
from pandalus.models.length.model import LengthModel
from pandalus.models.length.population import Population, mean_log_f, next_deviation
from pandalus.models.length.priors import with_defaults
from pandalus.models.length.settings import LengthSettings


def design(
    settings: Mapping[str, Any],
    years: Sequence[int],
    sample_sizes: Mapping[str, int] | None = None,
    covariates: pd.DataFrame | None = None,
) -> LengthModel:
    """A model to simulate from, with a placeholder for the catch and each index in every year.

    `sample_sizes` gives the animals measured each year, for "fishery" or for an index.
    `covariates` has a column `year`, and the settings give the mean and the SD of each.
    """
    parsed = LengthSettings.parse(settings, "In the design")
    parsed = with_defaults(parsed, sample_sizes or {}, mean_catch=0)
    tables = {
        "series": pd.DataFrame({"year": years} | dict.fromkeys(["catch", *parsed.indices], 1.0))
    }
    if sample_sizes:
        length = parsed.classes.midpoints[0]
        rows = [(source, y, length, size) for source, size in sample_sizes.items() for y in years]
        tables["lengths"] = pd.DataFrame(rows, columns=["source", "year", "length", "count"])
    return LengthModel(parsed, tables | ({} if covariates is None else {COVARIATES: covariates}))


def simulate(
    model: LengthModel, rng: np.random.Generator, given: Mapping[str, float] | None = None
) -> tuple[LengthModel, Draws]:
    """The same model with new data wherever it has data, and the truth as one draw.

    Parameters are drawn from their priors, unless `given` under labels such as "q[survey]".
    A normal error can make an observation negative: the model fits it, but a file is refused.
    """
    truth = _true_stock(model, rng, given or {})
    return model.replicate(truth, rng), truth


def _true_stock(model: LengthModel, rng: np.random.Generator, given: Mapping[str, float]) -> Draws:
    labels = [p.label for p in model.parameters]
    if unknown := [label for label in given if label not in labels]:
        raise InputError(f"There is no parameter '{unknown[0]}'. {suggest(unknown[0], labels)}")
    values = {}
    for p in model.parameters:
        if p.label in given and p.is_fixed:
            raise InputError(f"{p.label} is fixed by the settings. Change it there.")
        if p.label not in given and not p.prior.is_proper:
            raise InputError(f"{p.label} has an improper prior to draw from. Give it a value.")
        drawn = np.array([given[p.label]]) if p.label in given else p.quantile(rng.uniform(size=1))
        values[p.stan] = drawn
    catch = model.tables["series"]["catch"].to_numpy()
    if model.settings.is_dated:
        steps = rng.normal(0, values["sigma_F"], len(catch) - 1)
        log_f = np.log(values["F1"]) + np.append(0, steps).cumsum()[None]
    else:
        xi = _ar1_series(len(catch), values["phi_F"], sdlog_from_cv(values["CV_F"]), rng)
        log_f = mean_log_f(values) + xi
    is_open = (catch != 0) | (not model.gears[0].family.is_relative)
    zeta = _ar1_series(len(catch), values["phi_R"], sdlog_from_cv(values["CV_R"]), rng)
    truth = parameter_draws(model.parameters, values)
    if model.settings.has_m_walk:
        walk = np.append(0, rng.normal(0, values["sigma_M"], len(catch) - 1)).cumsum()[None]
        truth[M_DEVIATION] = yearly(walk - walk.mean(), model.first_year, "state")
    return with_states(model, truth, is_open * np.exp(log_f), zeta)


def with_states(model: LengthModel, parameters: Draws, f_max: Array, zeta: Array) -> Draws:
    """The true stock, from each year's F and its recruits' deviation from their curve."""
    population = Population.build(
        {name: q.values for name, q in parameters.items()}, model.settings
    )
    years = model.first_year + np.arange(f_max.shape[1])
    walk = np.exp(parameters[M_DEVIATION].values if M_DEVIATION in parameters else 0 * f_max)
    factors, m_factors = (
        model.covariates.yearly_factor(on, parameters, years) for on in ("recruitment", "M")
    )
    r0 = parameters["R0"].values if M_DEVIATION in parameters and "R0" in parameters else None
    numbers, recruits = [population.with_m_times(walk[:, 0]).first_numbers(f_max[:, 0], r0)], []
    forces = f_max.T, zeta.T, factors.T, (walk * m_factors).T
    for f, deviation, factor, m_factor in zip(*forces, strict=True):
        recruits.append(population.median_recruits(numbers[-1]) * factor * np.exp(deviation))
        numbers.append(population.year(numbers[-1], recruits[-1], f, m_factor).next_numbers())
    biomass = np.vecdot(numbers, population.weight).T
    states = {"f_max": f_max, "recruits": np.column_stack(recruits), "biomass": biomass}
    return parameters | {name: yearly(v, model.first_year, "state") for name, v in states.items()}


def _ar1_series(years: int, phi: Array, sigma: Array, rng: np.random.Generator) -> Array:
    series = [rng.normal(0, sigma)]
    for _ in range(years - 1):
        series.append(next_deviation(series[-1], phi, sigma, rng.standard_normal(1)))
    return np.column_stack(series)
