"""Simulated stocks, for testing the model against a known truth."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.errors import InputError, suggest
from pandalus.models.biology import sdlog_from_cv
from pandalus.models.compositions import draw_composition
from pandalus.models.draws import Draws, draws_of, parameter_draws, yearly
from pandalus.models.length.gears import Gear
from pandalus.models.length.model import LengthModel
from pandalus.models.length.parameters import with_defaults
from pandalus.models.length.population import Population, mean_log_f, next_deviation
from pandalus.models.length.settings import LengthSettings
from pandalus.models.length.stock import Stock


def design(
    settings: Mapping[str, Any], years: Sequence[int], sample_sizes: Mapping[str, int] | None = None
) -> LengthModel:
    """A model to simulate from, with a placeholder for the catch and each index in every year.

    `sample_sizes` gives the animals measured each year, for "fishery" or for an index.
    """
    parsed = LengthSettings.parse(settings, "In the design")
    parsed = with_defaults(parsed, sample_sizes or {})
    tables = {
        "series": pd.DataFrame({"year": years} | dict.fromkeys(["catch", *parsed.indices], 1.0))
    }
    if sample_sizes:
        length = parsed.classes.midpoints[0]
        rows = [(source, y, length, size) for source, size in sample_sizes.items() for y in years]
        tables["lengths"] = pd.DataFrame(rows, columns=["source", "year", "length", "count"])
    return LengthModel(parsed, tables)


def simulate(
    model: LengthModel, rng: np.random.Generator, given: Mapping[str, float] | None = None
) -> tuple[LengthModel, Draws]:
    """The same model with new data wherever it has data, and the truth as one draw.

    Parameters are drawn from their priors, unless `given` under labels such as "q[survey]".
    A normal error can make an observation negative: the model fits it, but a file is refused.
    """
    truth = _true_stock(model, rng, given or {})
    stock, series, samples = Stock(model.settings, truth), model.tables["series"].copy(), []
    truth["biomass"] = yearly(stock.total(stock.population.weight), model.first_year, "state")
    for gear in model.gears:
        predicted = stock.predicted_totals(gear)
        error = rng.normal(0, gear.sd(truth, predicted))
        observed = predicted * np.exp(error) if gear.is_lognormal else predicted + error
        series.loc[series["year"].isin(gear.totals["year"]), gear.name] = observed[0]
        if gear.concentration:
            concentration = float(draws_of(gear.concentration, truth)[0])
            samples.append(_samples(stock, gear, concentration, rng))
    lengths = {"lengths": pd.concat(samples, ignore_index=True)} if samples else {}
    return LengthModel(model.settings, {"series": series, **lengths}), truth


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
    years, population = len(model.tables["series"]), Population.build(values, model.settings)
    xi = _ar1_series(years, values["phi_F"], sdlog_from_cv(values["CV_F"]), rng)
    f_max = np.exp(mean_log_f(values) + xi)
    zeta = _ar1_series(years, population.phi_R, population.sigma_R, rng)
    return parameter_draws(model.parameters, values) | {
        "f_max": yearly(f_max, model.first_year, "state"),
        "recruits": yearly(population.recruits_from(f_max, zeta), model.first_year, "state"),
    }


def _ar1_series(years: int, phi: Array, sigma: Array, rng: np.random.Generator) -> Array:
    series = [rng.normal(0, sigma)]
    for _ in range(years - 1):
        series.append(next_deviation(series[-1], phi, sigma, rng))
    return np.column_stack(series)


def _samples(
    stock: Stock, gear: Gear, concentration: float, rng: np.random.Generator
) -> pd.DataFrame:
    sizes, shares = gear.samples.counts.sum(axis=1), stock.predicted_shares(gear)[0]
    counts = [
        draw_composition(round(size), expected, concentration, rng)
        for size, expected in zip(sizes, shares, strict=True)
    ]
    cells = pd.MultiIndex.from_product(
        [[gear.source], gear.samples.years, stock.settings.classes.midpoints],
        names=["source", "year", "length"],
    )
    return pd.DataFrame({"count": np.ravel(counts).astype(float)}, cells).reset_index()
