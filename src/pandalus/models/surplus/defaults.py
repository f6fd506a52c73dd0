"""Default priors. docs/surplus.md gives the reason for each."""

import pandas as pd

from pandalus.errors import InputError
from pandalus.inputs.priors import Prior, make_prior
from pandalus.models.surplus import equations
from pandalus.models.surplus.settings import NAMED_SHAPES, Index, Priors, SurplusSettings


def _lognormal(median: float, sdlog: float) -> Prior:
    # Twelve digits shed rounding noise, and still scale exactly with the unit of the catches.
    return make_prior("lognormal", {"median": float(f"{median:.12g}"), "sdlog": sdlog})


def with_default_priors(settings: SurplusSettings, catches: pd.Series) -> Priors:
    given, shape = settings.priors, settings.production.shape
    m = 2.0 if shape == "estimated" else NAMED_SHAPES.get(str(shape), shape)
    unfished = 1 / float(equations.bmsy_over_k(float(m)))
    defaults = {
        # A prior for another year takes the place of this one, which then is wide.
        "P1": _lognormal(round(0.5 * unfished, 2), 1)
        if given.b_bmsy
        else _lognormal(round(0.75 * unfished, 2), 0.4),
        "sigma_process": _lognormal(0.1, 0.6),
    }
    if given.K is None:
        if not catches.max() > 0:
            raise InputError(
                "Every catch is zero, so the default prior of K has no scale. "
                "Give K under [priors]."
            )
        defaults["K"] = _lognormal(10 * catches.max(), 1)
    if given.MSY is None:
        # The same Fmsy, r / m, whatever the shape.
        defaults["r"] = _lognormal(0.2 * float(m), 0.7)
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
