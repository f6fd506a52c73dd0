"""What the Stan programs need: their switches and data; and what the tuned one gives back."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.models.draws import Draws, Quantity, parameter_draws, yearly
from pandalus.models.error_families import ErrorFamily, Lognormal
from pandalus.models.surplus import catches, coordinates, fishing_prior
from pandalus.models.surplus.population import P_FLOOR
from pandalus.models.surplus.settings import SurplusSettings

if TYPE_CHECKING:
    from pandalus.models.surplus.model import SurplusModel


def structure(model: "SurplusModel") -> dict[str, Any]:
    settings = model.settings
    shape, predator = settings.production.shape, settings.predator
    if shape == "estimated":
        shape = "m" if settings.priors.m else "ratio"  # type: ignore[assignment]
    return {
        "shape": shape if isinstance(shape, str) else "fixed",
        "deterministic": coordinates.is_deterministic(settings),
        "predator": predator is not None,
        "consumption": bool(predator and predator.consumption),
        "walk": settings.production.is_random_walk,
        "covariates": model.covariates.structure(),
        "catch_error": catches.has_error(settings.catch, model.table),
        "catch_gaps": settings.catch.missing == "estimate",
        "effort": settings.uses_effort,
        "families": _families(settings),
        "q_shifts": any(index.q_shifts for index in settings.indices.values()),
        **coordinates.switches(model),
    }


def _families(settings: SurplusSettings) -> dict[str, ErrorFamily]:
    """The error of each index by its name in Stan. If all are lognormal, one term holds them."""
    if not settings.other_errors:
        return {"": Lognormal()}
    return {f"index_{n}": index.family() for n, index in enumerate(settings.indices.values(), 1)}


def stan_data(model: "SurplusModel") -> dict[str, Any]:
    settings, rows, before = model.settings, coordinates.ordered_rows(model), model.first_year - 1
    data = {
        "n_years": len(model.table),
        **catches.stan_data(settings.catch, model.table),
        "P_floor": P_FLOOR,
        "n_obs": len(rows),
        "obs_year": rows["year"].to_numpy() - before,
        "next_year": rows["year"].to_numpy() - before + 1,
        "obs_index": rows["number"].to_numpy(),
        "log_value": np.log(rows["value"].to_numpy()),
        **{name: rows[name].to_numpy() for name in ("se", "error_scale", "timing")},
    }
    for number, (source, family) in enumerate(_families(settings).items(), 1):
        if source:
            places = np.flatnonzero(rows["number"] == number) + 1
            data |= {f"n_{source}": len(places), source: places, **family.stan_data(source)}
    if settings.uses_effort:
        # Effort gives a catch its whole prior. Only one with no effort follows its neighbours.
        efforts = [] if settings.sampling.prior_only else model.effort_rows["year"]
        years = model.first_year + np.arange(len(model.catches))
        is_free = np.isnan(model.catches) & ~np.isin(years, efforts)
        data["is_walked"] = (is_free[1:] | is_free[:-1]).astype(float)
        data["obs_missing"] = rows["missing"].to_numpy()
    if not isinstance(settings.production.shape, str):
        data["m"] = settings.production.shape
    if settings.predator:
        data["predator"] = model.filled_predator
        if settings.predator.consumption:
            data["n_consumption"] = len(model.consumption_rows)
            data["consumption_year"] = model.consumption_rows["year"].to_numpy() - before
            data["log_consumption"] = np.log(model.consumption_rows["value"].to_numpy())
    for number, year in enumerate(settings.priors.b_bmsy or {}, 1):
        data[f"b_bmsy_{number}_year"] = year - before
    for number, span in enumerate(settings.priors.f_fmsy_spans, 1):
        is_counted = fishing_prior.counted(span, model.table)
        data[f"{fishing_prior.QUANTITY}_{number}_years"] = is_counted.astype(float)
    return data | _changes(model, rows) | coordinates.stan_data(model)


def _changes(model: "SurplusModel", rows: pd.DataFrame) -> dict[str, Any]:
    years = model.table["year"].to_numpy()
    data = model.covariates.stan_data(years)
    data |= {f"regime_{number}": row for number, row in enumerate(model.regimes(years), 1)}
    for number, index in enumerate(model.settings.indices.values(), 1):
        if index.creep:
            data[f"creep_{number}_years"] = np.where(rows["number"] == number, rows["q_age"], 0.0)
        if index.q_shifts:
            data["obs_q"] = rows["q_number"].to_numpy()
    return data


def label(model: "SurplusModel", sampled: Mapping[str, Array]) -> Draws:
    draws = parameter_draws([p for p in model.parameters if not p.is_derived], sampled)
    if "Bmsy_K" in draws:
        draws["m"] = Quantity(sampled["m"])
    P, fished = np.exp(sampled["log_P"]), len(model.catches)
    draws["b_bmsy"] = yearly(P[:, : fished + 1], model.first_year, "state")
    if model.settings.production.is_random_walk:
        walk = sampled["log_productivity"][:, : fished + 1]
        draws["log_productivity"] = yearly(walk, model.first_year, "state")
    if "true_catch" in sampled:
        draws["estimated_catch"] = yearly(
            sampled["true_catch"][:, :fished], model.first_year, "state"
        )
    advice_year = model.first_year + fished
    is_late = (model.index_rows["year"] == advice_year) & (model.index_rows["timing"] > 0)
    has_prior = advice_year + 1 in (model.settings.priors.b_bmsy or {})  # in a peel
    if is_late.any() or (has_prior and advice_year == model.last_year):
        draws["b_bmsy_provisional"] = Quantity(P[:, -1])
    return draws
