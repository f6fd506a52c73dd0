"""Stan's switches and data. The plain and the tuned program take the same."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pandalus.models.biology import mortality_at
from pandalus.models.covariates import Covariates
from pandalus.models.error_families import DirichletMultinomial
from pandalus.models.length.gears import Gear
from pandalus.models.length.growth import SHORTEST_STEP
from pandalus.models.length.population import LEAST_FIRST_RECRUITS, MID_YEAR
from pandalus.models.length.settings import LengthSettings
from pandalus.models.length.units import grams_in


def structure(
    settings: LengthSettings, gears: Sequence[Gear], covariates: Covariates
) -> dict[str, Any]:
    return {
        "dated": settings.is_dated,
        "M_by_length": settings.population.M_at_length is not None,
        "covariates": covariates.structure(),
        "gears": [_gear_structure(gear, settings) for gear in gears],
    }


def _gear_structure(gear: Gear, settings: LengthSettings) -> dict[str, Any]:
    return {
        "name": gear.stan,
        "family": gear.family,
        "sample_family": DirichletMultinomial,
        "has_effort": gear.columns.from_effort is not None,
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
        data |= {
            "n_samples": len(samples.counts),
            "sample_year": samples.years - first_year + 1,
            "sample_size": samples.counts.sum(axis=1),
            "n_cells": np.count_nonzero(samples.counts),
            "cell": np.flatnonzero(samples.counts) + 1,
            "count": samples.counts[samples.counts > 0],
        }
    if _has_sample_timing(gear, settings):
        data["sample_timing"] = samples.timing
    return data
