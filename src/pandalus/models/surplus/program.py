"""What the Stan programs need, their switches and data, and what the tuned one gives back."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.models.draws import Draws, Quantity, parameter_draws, yearly
from pandalus.models.error_families import ErrorFamily, Lognormal
from pandalus.models.surplus import reparameterisation
from pandalus.models.surplus.data import SurplusData
from pandalus.models.surplus.population import P_FLOOR
from pandalus.models.surplus.priors import MEAN_F, counted
from pandalus.models.surplus.settings import SurplusSettings


def structure(data: SurplusData) -> dict[str, Any]:
    settings = data.settings
    shape, predator = settings.production.shape, settings.predator
    if shape == "estimated":
        shape = "m" if settings.priors.m else "ratio"  # type: ignore[assignment]
    return {
        "shape": shape if isinstance(shape, str) else "fixed",
        "deterministic": settings.is_deterministic,
        "predator": predator is not None,
        "consumption": bool(predator and predator.consumption),
        "walk": settings.production.is_random_walk,
        "covariates": data.covariates.structure(),
        "catch_error": data.has_catch_error,
        "catch_gaps": settings.catch.missing == "estimate",
        "effort": settings.uses_effort,
        "families": _families(settings),
        "q_shifts": any(index.q_shifts for index in settings.indices.values()),
        **reparameterisation.switches(data),
    }


def _families(settings: SurplusSettings) -> dict[str, ErrorFamily]:
    """The error of each index by its name in Stan. If all are lognormal, one term holds them."""
    if not settings.other_errors:
        return {"": Lognormal()}
    return {f"index_{n}": index.family() for n, index in enumerate(settings.indices.values(), 1)}


def stan_data(data: SurplusData) -> dict[str, Any]:
    settings, rows, before = (
        data.settings,
        reparameterisation.ordered_rows(data),
        data.first_year - 1,
    )
    values = {
        "n_years": len(data.years),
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
            values |= {f"n_{source}": len(places), source: places, **family.stan_data(source)}
    if not isinstance(settings.production.shape, str):
        values["m"] = settings.production.shape
    if settings.predator:
        values["predator"] = data.predator
        if settings.predator.consumption:
            values["n_consumption"] = len(data.consumption_rows)
            values["consumption_year"] = data.consumption_rows["year"].to_numpy() - before
            values["log_consumption"] = np.log(data.consumption_rows["value"].to_numpy())
    for number, year in enumerate(settings.priors.b_bmsy or {}, 1):
        values[f"b_bmsy_{number}_year"] = year - before
    for number, span in enumerate(settings.priors.f_fmsy_spans, 1):
        values[f"{MEAN_F}_{number}_years"] = counted(span, data.table).astype(float)
    values |= _catches(data, rows) | _changing_terms(data, rows)
    return values | reparameterisation.stan_data(data, rows)


def _catches(data: SurplusData, rows: pd.DataFrame) -> dict[str, Any]:
    settings, table, fished = data.settings, data.table, len(data.catches)
    values: dict[str, Any] = {"n_fished": fished, "catches": data.filled_catches}
    if data.has_catch_error:
        values["is_reported"] = (table["catch"] > 0).to_numpy(dtype=float)
        values["catch_se"] = table.reindex(columns=["catch_se"])["catch_se"].fillna(0).to_numpy()
    if settings.catch.missing == "estimate":
        values |= {"n_missing": len(data.missing), "missing_year": data.missing + 1}
        values |= {"log_catches": data.log_catches, "missing_sd": settings.catch.missing_sd}
    if settings.uses_effort:
        # Effort gives a catch its whole prior. Only one with no effort follows its neighbours.
        efforts = [] if settings.sampling.prior_only else data.effort_rows["year"]
        is_free = np.isnan(data.catches) & ~np.isin(data.years[:fished], efforts)
        values["is_walked"] = (is_free[1:] | is_free[:-1]).astype(float)
        values["obs_missing"] = rows["missing"].to_numpy()
    return values


def _changing_terms(data: SurplusData, rows: pd.DataFrame) -> dict[str, Any]:
    terms = data.covariates.stan_data(data.years)
    terms |= {f"regime_{number}": row for number, row in enumerate(data.regimes(data.years), 1)}
    for number, index in enumerate(data.settings.indices.values(), 1):
        if index.creep:
            terms[f"creep_{number}_years"] = np.where(rows["number"] == number, rows["q_age"], 0.0)
        if index.q_shifts:
            terms["obs_q"] = rows["q_number"].to_numpy()
    return terms


def label(data: SurplusData, sampled: Mapping[str, Array]) -> Draws:
    draws = parameter_draws([p for p in data.parameters if not p.is_derived], sampled)
    if "Bmsy_K" in draws:
        draws["m"] = Quantity(sampled["m"])
    P, fished = np.exp(sampled["log_P"]), len(data.catches)
    draws["b_bmsy"] = yearly(P[:, : fished + 1], data.first_year, "state")
    if data.settings.production.is_random_walk:
        walk = sampled["log_productivity"][:, : fished + 1]
        draws["log_productivity"] = yearly(walk, data.first_year, "state")
    if "true_catch" in sampled:
        draws["estimated_catch"] = yearly(
            sampled["true_catch"][:, :fished], data.first_year, "state"
        )
    advice_year = data.first_year + fished
    is_late = (data.index_rows["year"] == advice_year) & (data.index_rows["timing"] > 0)
    has_prior = advice_year + 1 in (data.settings.priors.b_bmsy or {})  # in a peel
    if is_late.any() or (has_prior and advice_year == data.years[-1]):
        draws["b_bmsy_provisional"] = Quantity(P[:, -1])
    return draws
