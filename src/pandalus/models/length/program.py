"""Stan's switches and data. The plain and the tuned program take the same."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pandalus.arrays import IntArray
from pandalus.models.length.gears import Gear
from pandalus.models.length.settings import LengthSettings
from pandalus.models.length.units import grams_in


def structure(gears: Sequence[Gear]) -> dict[str, Any]:
    return {"gears": [_gear_structure(gear) for gear in gears]}


def _gear_structure(gear: Gear) -> dict[str, Any]:
    return {
        "name": gear.stan,
        "is_lognormal": gear.is_lognormal,
        "has_se": gear.columns.se is not None,
        "sigma": gear.sigma.stan,
        "concentration": gear.concentration and gear.concentration.stan,
        "q": gear.q and gear.q.stan,
        "curve": ", ".join(p.stan for p in gear.curve),
    }


def stan_data(settings: LengthSettings, gears: Sequence[Gear], years: IntArray) -> dict[str, Any]:
    classes = settings.classes
    data = {
        "n_years": len(years),
        "n_classes": len(classes.midpoints),
        "edges": classes.edges,
        "mature": settings.maturity.at(classes.midpoints),
        "grams_per_unit": grams_in(settings.data.unit),
    }
    if any(gear.concentration for gear in gears):
        data["share_floor"] = settings.samples.floor
    for gear in gears:
        data |= {f"{key}_{gear.stan}": value for key, value in _gear_data(gear, years[0]).items()}
    return data


def _gear_data(gear: Gear, first_year: int) -> dict[str, Any]:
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
    if gear.concentration:
        data |= {
            "n_samples": len(samples.counts),
            "sample_year": samples.years - first_year + 1,
            "sample_size": samples.counts.sum(axis=1),
            "n_cells": np.count_nonzero(samples.counts),
            "cell": np.flatnonzero(samples.counts) + 1,
            "count": samples.counts[samples.counts > 0],
        }
        if gear.q:
            data["sample_timing"] = samples.timing
    return data
