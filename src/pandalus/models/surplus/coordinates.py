"""The tuned program's changes of variables: which of them suit a stock, and the data they need."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.models.surplus import neck
from pandalus.models.surplus.catches import missing_places
from pandalus.models.surplus.settings import SurplusSettings

if TYPE_CHECKING:
    from pandalus.models.surplus.model import SurplusModel

_LONG_GAP = 3  # years with no index, across which a linear form of equation 3 does not hold


def switches(model: "SurplusModel") -> dict[str, Any]:
    priors = model.settings.priors
    size = priors.K or priors.MSY
    return {
        "size_name": "K" if priors.K else "MSY",
        "wall": bool(model.settings.predator and size and not size.is_fixed),
        "stretch_msy": _stretches_msy(model.settings),
        "lift": _lifts_capacity(model.settings),
        "narrow": _narrows(model),
        "improper_q": any(not p.prior.is_proper for p in model.parameters),
    }


def ordered_rows(model: "SurplusModel") -> pd.DataFrame:
    """The observations, by the place of the state that is nearest to each: 0 for the first."""
    rows = model.index_rows.assign(missing=1)
    if len(efforts := model.effort_rows):
        gaps = model.first_year + missing_places(model.table)
        missing = gaps.searchsorted(efforts["year"]) + 2
        rows = pd.concat([rows, efforts.assign(value=1 / efforts["effort"], missing=missing)])
    place = rows["year"] - model.first_year + (rows["timing"] > 0.5)
    return rows.assign(place=place).sort_values("place", kind="stable")


def stan_data(model: "SurplusModel") -> dict[str, Any]:
    settings, used, rows = model.settings, switches(model), ordered_rows(model)
    if settings.sampling.prior_only:
        rows = rows[:0]
    ends = np.arange(1, len(model.table) + 1)  # the place of the state that each step ends in
    first, end = (rows["place"].to_numpy().searchsorted(ends, side) for side in ("left", "right"))
    seen, fished = ends[end > first], len(model.catches)
    last_seen = seen.max(initial=0)
    nearest = seen[np.minimum(seen.searchsorted(ends), len(seen) - 1)] if len(seen) else ends
    is_guided = not (settings.sampling.prior_only or is_deterministic(settings))
    is_walled = (ends == 1) & used["wall"]  # so its expected state cannot plunge
    is_near = (nearest < ends + _LONG_GAP) | (ends < nearest[0])
    data = {
        "first_obs": first + 1,
        "end_obs": end + 1,
        "is_soft": (is_guided & (ends <= last_seen) & ~is_walled).astype(int),
        "is_unseen": (is_guided & (end == first) & (ends < ends[-1]) & ~is_walled).astype(int),
        "n_blind": nearest[0] - 1,
        "is_trailing": (is_guided & (ends > last_seen) & (ends < fished)).astype(int),
        "look_ahead": int(len(seen) > 0 and _needs_look_ahead(settings)),
        "nearest": nearest[:-1],
        "is_passed": (is_near & (ends < last_seen))[:-1].astype(float),
    }
    if used["improper_q"]:
        numbers = np.array([q.number for q in model.parameters if q.name == "q"])
        data["has_data"] = np.isin(numbers, rows["q_number"][rows["missing"] == 1]).astype(int)
    if used["lift"]:
        data["depletion_weight"], data["depletion_offset"] = depletion_reading(model)
    if used["narrow"]:
        data |= neck.stan_data(model, is_guided)
    if used["stretch_msy"]:
        since = model.index_rows["year"].min() - model.first_year if len(model.index_rows) else 0
        data["mean_catch"] = model.filled_catches[since:].mean()
    return data


def depletion_reading(model: "SurplusModel") -> tuple[Array, float]:
    """The indices' mean log(K / B) is about `offset + weight @ log(q Bmsy)`, over the free q."""
    numbers = np.array([q.number for q in model.parameters if q.name == "q" and not q.is_fixed])
    rows = model.index_rows
    belongs = np.equal.outer(numbers, rows["q_number"].to_numpy())
    if not belongs.any() or model.settings.sampling.prior_only:
        return np.zeros(len(numbers)), 0.0
    values = rows["value"].to_numpy()[belongs.any(axis=0)]
    return belongs.sum(axis=1) / len(values), float(np.log(2 / values).mean())


def _narrows(model: "SurplusModel") -> bool:
    """Whether MSY and the depletion are sampled on scales that narrow as Fmsy rises."""
    if model.settings.priors.K or model.settings.predator:
        return False
    free = not any(p.is_fixed for p in model.parameters if p.name in ("MSY", "Fmsy", "r", "P1"))
    return free and not any(p.prior.is_proper for p in model.parameters if p.name == "q")


def is_deterministic(settings: SurplusSettings) -> bool:
    prior = settings.priors.sigma_process
    return bool(prior and prior.is_fixed and prior["value"] == 0)


def _needs_look_ahead(settings: SurplusSettings) -> bool:
    """Whether the states should be placed by later indices too, which makes a gradient dearer.

    Under heavy fishing a small error grows from year to year, so with little process error only
    later indices can place a state. That cannot happen where the prior all but rules out an error
    as small as 0.1, and with none at all there is nothing to place.
    """
    prior = settings.priors.sigma_process
    assert prior, "the defaults are filled in on reading"
    if prior.is_fixed:
        return 0 < prior["value"] < 0.2
    small, large = prior.log_density([0.1, 0.3])
    return bool(small > large - 5 or prior.support[1] < 0.3)


def _stretches_msy(settings: SurplusSettings) -> bool:
    """Whether MSY is sampled on a scale that widens with K: where no prior holds either down."""
    MSY, K = settings.priors.MSY, settings.priors.K
    if not (MSY and MSY.family == "uniform" and K and not K.is_fixed):
        return False
    return not any(index.q and index.q.is_proper for index in settings.indices.values())


def _lifts_capacity(settings: SurplusSettings) -> bool:
    """Whether K is sampled through the depletion: where a prior on q tells the stock's size."""
    K, catchabilities = settings.priors.K, [index.q for index in settings.indices.values()]
    informed = any(q and q.is_proper and not q.is_fixed for q in catchabilities)
    return informed and bool(K and not K.is_fixed)
