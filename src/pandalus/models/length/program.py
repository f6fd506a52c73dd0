"""The switches, data and starting values of the Stan programs, both plain and tuned."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pandalus.models.biology import mortality_at
from pandalus.models.covariates import Covariates
from pandalus.models.error_families import DirichletMultinomial
from pandalus.models.length.data import Gear
from pandalus.models.length.population import (
    LEAST_FIRST_RECRUITS,
    MID_YEAR,
    SHORTEST_STEP,
    Population,
    typical_f,
)
from pandalus.models.length.priors import DATED, PAPER
from pandalus.models.length.settings import LengthSettings, grams_in
from pandalus.models.parameters import Parameter, starting_values

_WORK = 1.75e9  # gradients times their cost
_FEWEST_GRADIENTS = 500_000  # so that a large model has its chance too


def max_gradients(settings: LengthSettings, tables: Mapping[str, pd.DataFrame]) -> int:
    """Four or five CPU minutes' worth. A gradient's cost grows with the years and the classes."""
    cells = len(tables["series"]) * len(settings.classes.midpoints)
    cost = cells * (3 if settings.is_dated or "lengths" in tables else 1)
    return max(round(_WORK / cost), _FEWEST_GRADIENTS)


def structure(
    settings: LengthSettings, gears: Sequence[Gear], covariates: Covariates
) -> dict[str, Any]:
    return {
        "dated": settings.is_dated,
        "M_by_length": settings.population.M_at_length is not None,
        "M_walk": settings.has_m_walk,
        "covariates": covariates.structure(),
        "gears": [_gear_structure(gear, settings) for gear in gears],
    }


def _gear_structure(gear: Gear, settings: LengthSettings) -> dict[str, Any]:
    return {
        "name": gear.stan,
        "family": gear.family,
        "sample_family": DirichletMultinomial,
        "has_effort": gear.columns.from_effort is not None,
        "has_bins": gear.has_bins,
        "has_se": gear.columns.se is not None,
        "sigma": gear.sigma.stan,
        "concentration": gear.concentration and gear.concentration.stan,
        "q": gear.q and gear.q.stan,
        "curve": [p.stan for p in gear.curve],
        "has_sample_timing": _has_sample_timing(gear, settings),
    }


def _has_sample_timing(gear: Gear, settings: LengthSettings) -> bool:
    return bool(gear.concentration and (gear.q or settings.catch.sample_timing is not None))


def stan_data(
    settings: LengthSettings, gears: Sequence[Gear], covariates: Covariates, series: pd.DataFrame
) -> dict[str, Any]:
    classes, years = settings.classes, series["year"].to_numpy()
    data = {
        "n_years": len(years),
        "n_classes": len(classes.midpoints),
        "edges": classes.edges,
        "mature": settings.maturity.at(classes.midpoints),
        "grams_per_unit": grams_in(settings.data.unit),
        **covariates.stan_data(years),
    }
    if points := settings.population.M_at_length:
        data["M_at_length"] = mortality_at(points, classes.midpoints)
    if gears[0].family.is_relative:
        data["is_open"] = (series["catch"] != 0).to_numpy(float)
    if any(gear.concentration for gear in gears):
        data["share_floor"] = settings.samples.floor
    for gear in gears:
        own = _gear_data(gear, settings, years[0])
        data |= {f"{key}_{gear.stan}": value for key, value in own.items()}
        data |= gear.family.stan_data(gear.stan)
    return data | (_dates(data) if settings.is_dated else {})


def _dates(data: dict[str, Any]) -> dict[str, Any]:
    """The dates to which the stock is grown, mid-year first, and each observation's among them."""
    timings = {key.replace("timing", "date"): v for key, v in data.items() if "timing_" in key}
    dates = list(dict.fromkeys(np.concatenate([[MID_YEAR], *timings.values()])))
    return {
        "n_dates": len(dates),
        "dates": np.maximum(dates, SHORTEST_STEP),
        "least_first_recruits": LEAST_FIRST_RECRUITS,
        **{key: np.array([dates.index(t) + 1 for t in v], int) for key, v in timings.items()},
    }


def _gear_data(gear: Gear, settings: LengthSettings, first_year: int) -> dict[str, Any]:
    totals, samples = gear.totals, gear.samples
    data = {
        "n": len(totals),
        "year": totals["year"].to_numpy() - first_year + 1,
        "observed": totals["value"].to_numpy(),
    }
    if gear.q:
        data["timing"] = totals["timing"].to_numpy()
    if gear.columns.se:
        data["se"] = totals["se"].to_numpy()
    if gear.columns.from_effort:
        efforts = gear.efforts
        data |= {
            "n_efforts": len(efforts),
            "effort_year": efforts["year"].to_numpy() - first_year + 1,
            "effort": efforts["effort"].to_numpy(),
            "effort_se": efforts["se"].to_numpy(),
            "effort_timing": efforts["timing"].to_numpy(),
        }
    if gear.concentration:
        weight = settings.samples.weight_of(gear.source)
        cells, counts, edges = samples.for_stan(weight)
        data |= {"n_bins": len(counts), "bin_edge": edges} if gear.has_bins else {}
        data |= {
            "n_samples": len(samples.counts),
            "sample_year": samples.years - first_year + 1,
            "sample_size": weight * samples.counts.sum(axis=1),
            "n_cells": len(cells),
            "cell": cells + 1,
            "count": counts,
        }
    if _has_sample_timing(gear, settings):
        data["sample_timing"] = samples.timing
    return data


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
    rates = {"f_scores": rng.normal(0, 0.3, years)}
    if settings.is_dated:
        rates = {"later_log_f": np.log(values["F1"]) + rng.normal(0, 0.1, years - 1)}
    if settings.has_m_walk:
        rates["M_steps"] = rng.normal(0, 0.2 * values["sigma_M"], years - 1)
    return {
        **start,
        **rates,
        "log_recruits": np.log(recruits) + rng.normal(0, 0.2, years),
    }
