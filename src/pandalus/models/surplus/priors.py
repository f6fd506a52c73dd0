"""The surplus model's parameters and their default priors. docs/priors.md gives the reasons.

The track record was measured under these defaults: after a change, run real_stocks.py again.
"""

import itertools
import math
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array, BoolArray
from pandalus.errors import InputError
from pandalus.inputs.priors import Prior, make_prior
from pandalus.inputs.series import index_observations
from pandalus.models.draws import Draws
from pandalus.models.parameters import POSITIVE, REAL, Parameter
from pandalus.models.status import Caveat
from pandalus.models.surplus.population import bmsy_over_k
from pandalus.models.surplus.settings import (
    LIFE_HISTORIES,
    NAMED_SHAPES,
    Index,
    Priors,
    Production,
    SurplusSettings,
    span_name,
    span_years,
)

# The quantity that a prior on F/Fmsy is on: the mean catch of a span of years over the mean catch
# at Fmsy. So it weighs each year by the stock's size, and for one year it is that year's F/Fmsy.
MEAN_F = "mean_f_fmsy"
LOW_CATCH = 0.2  # of the largest: recent catches below this may mean that the fishery has left
_SPAN_YEARS, _FEWEST_YEARS = 15, 5  # of the default prior on F/Fmsy
_USUAL_F, _USUAL_SD = 1.1, 0.7  # about the median F/Fmsy of assessed stocks, and its log SD
_FAST_GROWTH = 1.5
_LIGHT_F = make_prior("lognormal", {"median": 0.4, "sdlog": 0.5})
_FIRM_CREEP = 0.04  # the widest 90% interval of a creep that counts as known: 2% either way
UNANCHORED_CREEP = (
    "Every index has a creep, which cannot be told from a trend in the stock, so the status rests "
    "on the priors of the creep.",
    "Take creep off an index that is free of it, such as a survey, or give one a number or a prior "
    "with an SD of at most 0.01.",
)
_MEANINGS = {
    "MSY": "maximum sustainable yield",
    "Fmsy": "share of the stock that is caught in a year at MSY",
    "r": "intrinsic rate of growth, m MSY / Bmsy",
    "K": "carrying capacity",
    "P1": "B/Bmsy in the first year",
    "m": "shape of the production curve",
    "Bmsy_K": "Bmsy/K, which sets the shape of the production curve",
    "sigma_process": "SD of the process error, log scale",
    "Vmax": "most that a unit of predator eats in a year",
    "P50": "B/Bmsy at which the predator eats half of that",
    "sigma_consumption": "SD of observed consumption, log scale",
    "sigma_productivity": "SD of the yearly change in log Fmsy",
}


def list_parameters(settings: SurplusSettings) -> list[Parameter]:
    """The parameters in use. The catchabilities come in the order of their numbers."""
    parameters = [
        Parameter(
            name,
            prior,
            meaning,
            domain=(0.01, 0.95) if name == "Bmsy_K" else POSITIVE,
            may_be_zero=name == "sigma_process",
        )
        for name, meaning in _MEANINGS.items()
        if (prior := getattr(settings.priors, name))
    ]
    for number, (year, prior) in enumerate((settings.priors.b_bmsy or {}).items(), 1):
        parameters.append(
            Parameter("b_bmsy", prior, "B/Bmsy", POSITIVE, year, number, is_derived=True)
        )
    for number, (span, prior) in enumerate(settings.priors.f_fmsy_spans.items(), 1):
        meaning = "mean F/Fmsy of those years"
        parameters.append(
            Parameter(MEAN_F, prior, meaning, POSITIVE, span, number, is_derived=True)
        )
    for number, (name, index) in enumerate(settings.indices.items(), 1):
        assert index.q and index.sigma, "the defaults are filled in on reading"
        place: dict[str, Any] = {"member": name, "number": number}
        parameters += [
            Parameter("q", index.q, "catchability", may_be_improper=True, **place),
            Parameter("sigma", index.sigma, "SD of an index, log scale", may_be_zero=True, **place),
        ]
    return parameters + _changing_terms(settings)


def period_name(index: str, shift: int) -> str:
    return f"{index} from {shift}"


def _changing_terms(settings: SurplusSettings) -> list[Parameter]:
    parameters, numbers = [], itertools.count(len(settings.indices) + 1)
    for number, (name, index) in enumerate(settings.indices.items(), 1):
        assert index.q
        for year in index.q_shifts:
            place: dict[str, Any] = {"member": period_name(name, year), "number": next(numbers)}
            meaning = "catchability after a shift"
            parameters.append(Parameter("q", index.q, meaning, may_be_improper=True, **place))
        if index.creep:
            meaning = "yearly change of log q"
            parameters.append(Parameter("creep", index.creep, meaning, REAL, name, number))
    if prior := settings.priors.productivity_shift:
        meaning = "change in log Fmsy at a new regime"
        for number, year in enumerate(settings.production.shifts, 1):
            parameters.append(
                Parameter("productivity_shift", prior, meaning, REAL, str(year), number)
            )
    if sigma := settings.catch.sigma:
        parameters.append(
            Parameter("sigma_catch", sigma, "SD of a catch, log scale", may_be_zero=True)
        )
    return parameters


def _lognormal(median: float, sdlog: float) -> Prior:
    return make_prior("lognormal", {"median": float(f"{median:.3g}"), "sdlog": sdlog})


def with_default_priors(settings: SurplusSettings, table: pd.DataFrame) -> Priors:
    given, shape = settings.priors, settings.production.shape
    catches = table["catch"].dropna().to_numpy()
    given = given.replace(f_fmsy=_fishing(settings, table))
    # With no prior on F/Fmsy the defaults are those of release 0.2, whose files rely on them.
    spans = {} if settings.predator else given.f_fmsy_spans
    m = 2.0 if shape == "estimated" else NAMED_SHAPES.get(str(shape), shape)
    defaults = {
        "P1": _first_state(catches, 1 / float(bmsy_over_k(float(m))), is_gradual=bool(spans)),
        "sigma_process": _lognormal(0.15, 0.4),
    }
    # Two of MSY, Fmsy (or r) and K have priors, and the third follows.
    if not (given.r or (given.MSY and given.K)):
        defaults["Fmsy"] = LIFE_HISTORIES["unknown"]
    if not (given.MSY or given.K):
        defaults["MSY"] = (
            _msy_beside_f_prior(spans, table)
            if spans
            else _msy_from_catches(catches, shared=settings.predator is not None)
        )
    if shape == "estimated" and given.m is None:
        defaults["Bmsy_K"] = make_prior("uniform", {"lower": 0.37, "upper": 0.63})
    if settings.predator:
        defaults["Vmax"] = _lognormal(3, 0.5)
        defaults["P50"] = make_prior("half_saturation", {"max_ratio": 2})
        if settings.predator.consumption:
            defaults["sigma_consumption"] = _lognormal(0.25, 0.5)
    filled = given.replace(**{k: v for k, v in defaults.items() if getattr(given, k) is None})
    return with_change_priors(filled, settings.production)


def with_change_priors(priors: Priors, production: Production) -> Priors:
    if production.is_random_walk and not priors.sigma_productivity:
        return priors.replace(sigma_productivity=_lognormal(0.2, 0.5))
    if production.shifts and not priors.productivity_shift:
        return priors.replace(productivity_shift=make_prior("normal", {"mean": 0, "sd": 1}))
    return priors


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


def earlier_defaults(settings: SurplusSettings, table: pd.DataFrame) -> list[str]:
    """The priors that hold the defaults of release 0.1 or 0.2, where today's are different."""
    priors, shape = settings.priors, settings.production.shape
    catches = table["catch"].dropna().to_numpy()
    if priors.f_fmsy is not None or not catches.max() > 0:  # neither release had that key
        return []
    m = float(2.0 if shape == "estimated" else NAMED_SHAPES.get(str(shape), shape))
    unfished = 1 / float(bmsy_over_k(m))
    first = {
        "K": _lognormal(10 * catches.max(), 1),
        "r": _lognormal(0.2 * m, 0.7),
        "P1": _lognormal(0.5 * unfished, 1) if priors.b_bmsy else _lognormal(0.75 * unfished, 0.4),
        "sigma_process": _lognormal(0.1, 0.6),
    }
    second = {
        "MSY": _msy_from_catches(catches, shared=False),
        "P1": _first_state(catches, unfished, False),
    }
    for release in (first, second):
        found = [name for name, old in release.items() if is_default(getattr(priors, name), old)]
        cleared = settings.replace(priors=priors.replace(**dict.fromkeys(found)))
        if found and (release is first or _fishing(cleared, table)):
            return found
    return []


def counted(span: str, table: pd.DataFrame) -> BoolArray:
    """Which rows count in a span's mean F/Fmsy: those with a known catch above zero."""
    return (table["year"].isin(span_years(span)) & (table["catch"] > 0)).to_numpy()


def default_span(settings: SurplusSettings, table: pd.DataFrame) -> str | None:
    """The last years that have both catches and an index, unless too few of them had a fishery."""
    seen = pd.concat(
        index_observations(table, *index)["year"] for index in settings.indices.items()
    )
    years = table["year"][table["catch"].notna()]
    last = min(seen.max(), years.max())
    first = max(seen.min(), years.min(), last - _SPAN_YEARS + 1)
    if not first <= last:
        return None
    span = span_name(first, last)
    return span if counted(span, table).sum() >= _FEWEST_YEARS else None


def usual_fishing(span: str, table: pd.DataFrame) -> Prior:
    """The F/Fmsy of assessed stocks. It changes gradually with the catches, and never jumps.

    It widens as catches fall below their peak, since the stock may be depleted or only left alone.
    It is lower and wider while they grow fast, since a new fishery has not yet reached Fmsy.
    """
    fall = max(1.0, LOW_CATCH * table["catch"].max() / _mean_catch(span, table))
    catches = table["catch"][(table["catch"] > 0) & (table["year"] <= span_years(span)[-1])]
    rise = float(np.clip(_growth(catches.to_numpy()) / _FAST_GROWTH, 1, 3))
    sdlog = math.hypot(_USUAL_SD, 0.7 * math.log(fall), 0.7 * math.log(rise))
    return _lognormal(_USUAL_F / rise, round(sdlog, 2))


def _fishing(settings: SurplusSettings, table: pd.DataFrame) -> dict[str, Prior] | None:
    given = settings.priors
    if isinstance(given.f_fmsy, dict):
        return given.f_fmsy
    span = default_span(settings, table)
    if given.f_fmsy == "light":
        if span is None:
            raise InputError(
                f"key 'priors.f_fmsy': \"light\" needs {_FEWEST_YEARS} years with a catch among "
                f"the last {_SPAN_YEARS} of the index. Name the years yourself, as in "
                f'{{ {table["year"][table["catch"].last_valid_index()]} = "{_LIGHT_F}" }}.'
            )
        return {span: _LIGHT_F}
    has_scale = given.MSY or given.K or any(_is_informative(i.q) for i in settings.indices.values())
    if span is None or has_scale or settings.predator:
        return None
    return {span: usual_fishing(span, table)}


def _is_informative(q: Prior | None) -> bool:
    """Whether a prior on a catchability tells the stock's size to within about a factor of ten."""
    if q is None or not q.is_proper:
        return False
    low, high = Parameter("q", q, "").quantile([0.05, 0.95])
    return bool(high <= 15 * low)  # a uniform prior from zero, as JABBA's, has a factor of 19


def _mean_catch(span: str, table: pd.DataFrame) -> float:
    return float(table["catch"][counted(span, table)].mean())


def _msy_beside_f_prior(spans: dict[str, Prior], table: pd.DataFrame) -> Prior:
    """MSY's prior beside one on F/Fmsy: the mean catch, or more for a lightly fished stock."""
    span = max(spans, key=lambda span: span_years(span)[-1])
    f_fmsy = float(Parameter("f_fmsy", spans[span], "").quantile(0.5))
    return _lognormal(_mean_catch(span, table) * _USUAL_F / f_fmsy, 1)


def young_fishery(settings: SurplusSettings, table: pd.DataFrame, draws: Draws) -> list[Caveat]:
    """Where a growing fishery has not yet tested the stock, MSY is little more than its default."""
    known, spans = table["catch"].dropna().to_numpy(), settings.priors.f_fmsy_spans
    if not (_is_growing(known) and np.median(draws["MSY"].values) > known.max()):
        return []
    usual = [_msy_from_catches(known, shared=False)]
    if spans and all(counted(span, table).any() for span in spans):
        usual.append(_msy_beside_f_prior(spans, table))
    if not any(is_default(settings.priors.MSY, prior) for prior in usual):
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


def _msy_from_catches(catches: Array, shared: bool) -> Prior:
    """MSY's prior from the catches alone.

    A mature fishery's catches peak above MSY, while it fishes the stock down. They say much less
    of MSY while they still grow, or where it is `shared` with a predator.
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
    return bool(catches[-3:].max() == catches.max() and _growth(catches) > _FAST_GROWTH)


def _growth(catches: Array) -> float:
    """The mean of the last five catches over the mean of those before."""
    if not (recent := min(5, len(catches) // 2)):
        return 1.0
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(catches[-recent:].mean() / catches[:-recent].mean())


def _first_state(catches: Array, unfished: float, is_gradual: bool) -> Prior:
    """The prior of P1. A record that opens with large catches has missed the fishery's start.

    The gradual form passes from one prior to the other, so that a new peak does not make it jump.
    """
    opening = catches[: min(3, len(catches) // 3)].mean()
    small, large = catches.max() * np.array([0.15, 0.25] if is_gradual else [0.2, 0.2])
    if opening <= small:
        # Unlike a lognormal, this leaves room for a depleted stock whose fishery was closed.
        return make_prior("normal", {"mean": unfished, "sd": 0.4 * unfished}).rounded()
    way = (opening - small) / (large - small) if opening < large else 1.0
    wide = {"median": 0.3**way * unfished, "sdlog": 0.5 + 0.5 * way, "upper": 2 * unfished}
    return make_prior("lognormal", wide).rounded()


def creep_is_unanchored(settings: SurplusSettings) -> bool:
    return not any(_is_firm(index.creep) for index in settings.indices.values())


def _is_firm(creep: Prior | None) -> bool:
    if creep is None:
        return True
    return bool(np.ptp(Parameter("creep", creep, "", REAL).quantile([0.05, 0.95])) <= _FIRM_CREEP)
