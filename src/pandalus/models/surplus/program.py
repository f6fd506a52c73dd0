"""What the Stan programs need: their switches and data; and what the tuned one gives back."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pandalus.arrays import Array
from pandalus.models.draws import Draws, Quantity, parameter_draws, yearly
from pandalus.models.surplus import starts
from pandalus.models.surplus.parameters import lifts_capacity, needs_look_ahead, stretches_msy
from pandalus.models.surplus.population import P_FLOOR

if TYPE_CHECKING:
    from pandalus.models.surplus.model import SurplusModel


def structure(model: "SurplusModel") -> dict[str, Any]:
    settings = model.settings
    shape, predator = settings.production.shape, settings.predator
    if shape == "estimated":
        shape = "m" if settings.priors.m else "ratio"  # type: ignore[assignment]
    return {
        "shape": shape if isinstance(shape, str) else "fixed",
        "stretch_msy": stretches_msy(settings),
        "lift": lifts_capacity(settings),
        "predator": predator is not None,
        "consumption": bool(predator and predator.consumption),
    }


def stan_data(model: "SurplusModel") -> dict[str, Any]:
    settings, rows, before = model.settings, model.index_rows, model.first_year - 1
    data = {
        "n_years": len(model.table),
        "catches": model.filled_catches,
        "P_floor": P_FLOOR,
        "n_obs": len(rows),
        "look_ahead": int(needs_look_ahead(settings)),
        "obs_year": rows["year"].to_numpy() - before,
        "obs_index": rows["number"].to_numpy(),
        "log_value": np.log(rows["value"].to_numpy()),
        **{name: rows[name].to_numpy() for name in ("se", "error_scale", "timing")},
    }
    if lifts_capacity(settings):
        data["depletion_weight"], data["depletion_offset"] = starts.depletion_reading(model)
    if stretches_msy(settings):
        since = rows["year"].min() if len(rows) else model.first_year
        data["mean_catch"] = model.filled_catches[since - model.first_year :].mean()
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
    return data


def label(model: "SurplusModel", sampled: Mapping[str, Array]) -> Draws:
    draws = parameter_draws([p for p in model.parameters if p.name != "b_bmsy"], sampled)
    if "Bmsy_K" in draws:
        draws["m"] = Quantity(sampled["m"])
    P, fished = np.exp(sampled["log_P"]), len(model.catches)
    draws["b_bmsy"] = yearly(P[:, : fished + 1], model.first_year, "state")
    last = model.index_rows[model.index_rows["year"] == model.first_year + fished]
    if (last["timing"] > 0).any():
        draws["b_bmsy_provisional"] = Quantity(P[:, -1])
    return draws
