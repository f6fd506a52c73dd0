"""Default priors. docs/priors.md gives the reason for each.

The track record was measured under them: after a change, run scripts/real_stocks.py again.
"""

import math

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.inputs.priors import Prior, make_prior
from pandalus.models.caveats import Caveat
from pandalus.models.draws import Draws
from pandalus.models.surplus.life_histories import LIFE_HISTORIES
from pandalus.models.surplus.population import bmsy_over_k
from pandalus.models.surplus.settings import NAMED_SHAPES, Index, Priors, SurplusSettings


def _lognormal(median: float, sdlog: float) -> Prior:
    return make_prior("lognormal", {"median": float(f"{median:.3g}"), "sdlog": sdlog})


def with_default_priors(settings: SurplusSettings, catches: pd.Series) -> Priors:
    given, shape, known = settings.priors, settings.production.shape, catches.dropna().to_numpy()
    m = 2.0 if shape == "estimated" else NAMED_SHAPES.get(str(shape), shape)
    defaults = {
        "P1": _first_state(known, unfished=1 / float(bmsy_over_k(float(m)))),
        "sigma_process": _lognormal(0.15, 0.4),
    }
    # Two of MSY, Fmsy (or r) and K have priors, and the third follows.
    if not (given.r or (given.MSY and given.K)):
        defaults["Fmsy"] = LIFE_HISTORIES["unknown"]
    if not (given.MSY or given.K):
        defaults["MSY"] = _yield(known, shared=settings.predator is not None)
    if shape == "estimated" and given.m is None:
        defaults["Bmsy_K"] = make_prior("uniform", {"lower": 0.37, "upper": 0.63})
    if settings.predator:
        defaults["Vmax"] = _lognormal(3, 0.5)
        defaults["P50"] = make_prior("half_saturation", {"max_ratio": 2})
        if settings.predator.consumption:
            defaults["sigma_consumption"] = _lognormal(0.25, 0.5)
    return given.replace(**{k: v for k, v in defaults.items() if getattr(given, k) is None})


def with_default_index_priors(index: Index) -> Index:
    return index.replace(
        q=index.q or make_prior("logflat", {}),
        sigma=index.sigma or _lognormal(0.1 if index.se else 0.2, 0.7),
        timing=index.timing or 0.0,
    )


def is_default(prior: Prior | None, default: Prior | None) -> bool:
    """A saved run has its defaults written out. They still count after a small change of catch."""
    if prior is None or default is None:
        return prior is default
    given, usual = dict(prior.arguments), dict(default.arguments)
    return (prior.family, given.keys()) == (default.family, usual.keys()) and all(
        math.isclose(given[name], usual[name], rel_tol=0.05) for name in usual
    )


def caveats(settings: SurplusSettings, catches: pd.Series, draws: Draws) -> list[Caveat]:
    """Where a growing fishery has not yet tested the stock, MSY is little more than its default."""
    known = catches.dropna().to_numpy()
    if not (
        _is_growing(known)
        and is_default(settings.priors.MSY, _yield(known, shared=False))
        and np.median(draws["MSY"].values) > known.max()
    ):
        return []
    return [
        Caveat(
            "young_fishery",
            "The catches are still growing and MSY is put above them all, so it and any advice "
            "to catch more rest on the default prior.",
            "Give MSY, K or a survey's q a prior from other knowledge, and raise the catch only "
            "in steps that the index can test.",
        )
    ]


def _yield(catches: Array, shared: bool) -> Prior:
    """A mature fishery's catches peak above MSY, while it fishes the stock down.

    They say much less of MSY while they still grow, or where it is `shared` with a predator.
    """
    largest = catches.max()
    if not largest > 0:
        raise InputError(
            "Every catch is zero, so the default prior of MSY has no scale. "
            "Give MSY or K under [priors]."
        )
    if shared or _is_growing(catches):
        return _lognormal(1.5 * largest, 1)
    return _lognormal(0.6 * largest, 0.6)


def _is_growing(catches: Array) -> bool:
    recent = min(5, len(catches) // 2)
    peaks_late = catches[-3:].max() == catches.max()
    return bool(peaks_late and catches[-recent:].mean() > 1.5 * catches[:-recent].mean())


def _first_state(catches: Array, unfished: float) -> Prior:
    """A record that opens with large catches has missed the start of the fishery."""
    opening = catches[: min(3, len(catches) // 3)].mean()
    if opening <= 0.2 * catches.max():
        # Unlike a lognormal, this leaves room for a depleted stock whose fishery was closed.
        return make_prior("normal", {"mean": unfished, "sd": 0.4 * unfished}).rounded()
    wide = {"median": 0.3 * unfished, "sdlog": 1, "upper": 2 * unfished}
    return make_prior("lognormal", wide).rounded()
