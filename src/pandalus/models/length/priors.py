"""The parameters of each form of the length model, and their default priors."""

import math
from collections.abc import Collection
from typing import TypeVar

from pandalus.errors import InputError
from pandalus.inputs.priors import Prior, make_prior, parse_prior
from pandalus.models.length.settings import (
    FISHERY,
    Errors,
    Index,
    LengthSettings,
    Maturity,
    Priors,
    grams_in,
)
from pandalus.models.parameters import REAL, UNIT_INTERVAL, Parameter
from pandalus.models.wording import listing
from pandalus.progress import notices

E = TypeVar("E", bound=Errors)


def _lognormal(median: float, sdlog: float) -> Prior:
    return make_prior("lognormal", {"median": median, "sdlog": sdlog})


def _logitnormal(meanlogit: float, sdlogit: float, lower: float, upper: float) -> Prior:
    arguments = {"meanlogit": meanlogit, "sdlogit": sdlogit, "lower": lower, "upper": upper}
    return make_prior("logitnormal", arguments)


# Table 1. It gives variances, whose roots are here to three digits.
PAPER = {
    "Linf": _logitnormal(1, 1, 26.5, 27.5),
    "sigma_Linf": _logitnormal(0, 1, 0.01, 1),
    "k": _logitnormal(0, 1, 0.4, 0.5),
    "M": _lognormal(0.75, 0.0316),
    "gamma_F": _lognormal(0.4, 0.224),
    "CV_F": parse_prior("uniform(lower=0, upper=1)"),
    "phi_F": parse_prior("uniform(lower=0.1, upper=0.9)"),
    "L50_f": _lognormal(18, 0.0707),
    "beta_f": _lognormal(0.3, 0.316),
    "alpha_r": _lognormal(0.135, 1),
    "beta_r": parse_prior("normal(mean=3, sd=0.632)"),
    "alpha": _logitnormal(-3, 1, 0, 1),
    "K": _lognormal(1e10, 1.33),
    "CV_R": _lognormal(0.9, 0.447),
    "phi_R": parse_prior("uniform(lower=0.1, upper=0.9)"),
    "alpha_w": _lognormal(0.000483, 0.1),
    "beta_w": parse_prior("normal(mean=3.058, sd=0.0316)"),
    "L50_s": _lognormal(18, 0.0707),
    "sigma_s": parse_prior("variance_inv_chi2(df=10, scale=50)"),
    "q": _lognormal(0.173, 0.548),
}
# The paper has no counterpart of these.
_CATCH_SIGMA = _lognormal(0.05, 0.5)
_DATED_CATCH_SIGMA = parse_prior(0.1)  # fixed, since the data cannot tell it from changes in F
_SIGMA_M = parse_prior(0.1)  # fixed, since an estimate of it samples badly
_INDEX_SIGMA = _lognormal(0.2, 0.5)
_OWN_L50 = _lognormal(15, 0.3)
_OWN_SPREAD = _lognormal(4, 0.7)
_CONCENTRATION = _lognormal(100, 1.5)
# Wide enough for the slow stocks of cold water and the quick ones of the south.
DATED = {
    "Linf": _lognormal(27, 0.1),
    "sigma_Linf": _lognormal(1.5, 0.4),
    "k": _lognormal(0.35, 0.4),
    "M": _lognormal(0.6, 0.3),
    "F1": _lognormal(0.3, 1),
    "sigma_F": parse_prior(0.3),
    "L50_f": _lognormal(18, 0.2),
    "beta_f": _lognormal(0.5, 0.5),
    "steepness": _logitnormal(0.5, 0.7, 0.2, 1),
    "recruit_length": _lognormal(7, 0.3),
    "recruit_sd": _lognormal(1, 0.4),
    "CV_R": _lognormal(0.6, 0.3),
    **{name: PAPER[name] for name in ("phi_R", "alpha_w", "beta_w")},
    "L50_s": _OWN_L50,
    "sigma_s": _OWN_SPREAD,
    "q": _lognormal(0.3, 1),
}
_DATED_MATURITY = Maturity(length=21, range=3)
_GRAMS_PER_RECRUIT = 0.5  # a usual yield, which centres the wide prior of R0 on the catch


def default_sigma_obs(unit: str | None) -> Prior:
    """The prior of Table 1, with its scale of 1,000 tonnes in this unit."""
    scale = 1000 * grams_in("t") / grams_in(unit)
    return make_prior("variance_inv_chi2", {"df": 15, "scale": scale})


def with_defaults(
    settings: LengthSettings, sampled: Collection[str], mean_catch: float
) -> LengthSettings:
    """Fill in the priors in use, and refuse the others. `sampled` have length samples."""
    dated = settings.is_dated
    catch_sigma = _DATED_CATCH_SIGMA if dated else _CATCH_SIGMA
    if settings.catch.sample_timing is not None and not (dated and FISHERY in sampled):
        raise InputError(
            "key 'catch.sample_timing': this dates the fishery's length samples in the dated form. "
            'Give such samples and set form = "dated" under [population], or remove it.'
        )
    if dated and "maturity" not in settings.model_fields_set:
        notices.warning(
            f"Half of the shrimp are taken to be mature females at {_DATED_MATURITY.length:g} mm. "
            "That differs between stocks: give this one's length and range under [maturity]."
        )
        settings = settings.replace(maturity=_DATED_MATURITY)
    settings = settings.replace(
        catch=_errors(settings.catch, "catch", FISHERY in sampled, catch_sigma, dated),
        indices={
            name: _index(index, f"indices.{name}", name in sampled, dated)
            for name, index in settings.indices.items()
        },
    )
    return settings.replace(priors=_priors(settings, mean_catch))


def _priors(settings: LengthSettings, mean_catch: float) -> Priors:
    unit, indices = settings.data.unit, settings.indices.values()
    given = {name: prior for name, prior in settings.priors if prior}
    defaults = {"M_factor": parse_prior(1), "sigma_obs": default_sigma_obs(unit)}
    defaults["sigma_M"] = _SIGMA_M
    defaults |= DATED if settings.is_dated else PAPER
    if settings.is_dated:
        if not mean_catch > 0 and "R0" not in given:
            raise InputError("Every catch is zero, so nothing scales the stock. Set priors.R0.")
        recruits = mean_catch * grams_in(unit) / _GRAMS_PER_RECRUIT
        defaults["R0"] = given.get("R0") or _lognormal(float(f"{recruits:.2g}"), 1.5)
    if foreign := [name for name in given if name not in defaults]:
        raise InputError(
            f"key 'priors.{foreign[0]}': the form \"{settings.population.form}\" has no "
            f"{listing(foreign)}. Remove {'them' if foreign[1:] else 'it'}, or change form under "
            "[population]."
        )
    by_length = settings.population.M_at_length is not None
    shares_curve = any(index.selectivity == "shared" for index in indices)
    no_curve = 'no index has selectivity = "shared"'
    uses = {
        "M": (not by_length, "M_at_length gives M, whose level M_factor can scale"),
        "M_factor": (by_length, "there is no M_at_length under [population]"),
        "sigma_M": (settings.has_m_walk, 'M under [population] is not "random_walk"'),
        "sigma_obs": (
            any(errors.sigma is None for errors in (settings.catch, *indices)),
            "each series has a sigma",
        ),
        "L50_s": (shares_curve, no_curve),
        "sigma_s": (shares_curve, no_curve),
    }
    filled = {
        name: _if_used(given.get(name), f"priors.{name}", default, *uses.get(name, (True, "")))
        for name, default in defaults.items()
        if name != "q"
    }
    return settings.priors.replace(**filled)


def _errors(section: E, key: str, is_sampled: bool, relative_sigma: Prior, dated: bool) -> E:
    family = section.family("lognormal" if dated else "normal")
    return section.replace(
        error=family.name,
        sigma=section.sigma or (relative_sigma if family.is_relative else None),
        concentration=_if_used(
            section.concentration,
            f"{key}.concentration",
            _CONCENTRATION,
            is_sampled,
            "there are no length samples from this source",
        ),
    )


def _index(index: Index, key: str, is_sampled: bool, dated: bool) -> Index:
    # The paper's shared curve is held nearly flat by its prior, which real samples contradict.
    wants_own = is_sampled or index.L50 or index.spread
    selectivity = index.selectivity or ("own" if wants_own else "shared")
    own, reason = selectivity == "own", 'selectivity is "shared"'
    return _errors(index, key, is_sampled, _INDEX_SIGMA, dated).replace(
        q=index.q or (DATED if dated else PAPER)["q"],
        selectivity=selectivity,
        L50=_if_used(index.L50, f"{key}.L50", _OWN_L50, own, reason),
        spread=_if_used(index.spread, f"{key}.spread", _OWN_SPREAD, own, reason),
    )


def _if_used(given: Prior | None, key: str, default: Prior, used: bool, why: str) -> Prior | None:
    if given and not used:
        raise InputError(f"key '{key}': this prior would have no effect, since {why}. Remove it.")
    return given or default if used else None


_MEANINGS = {
    "Linf": "mean length of old animals (mm)",
    "sigma_Linf": "SD of length among old animals (mm)",
    "k": "growth rate",
    "M": "natural mortality",
    "M_factor": "factor on M at every length",
    "sigma_M": "SD of the yearly change in log M",
    "F1": "F on fully selected lengths in the first year",
    "sigma_F": "SD of the yearly change in log F",
    "gamma_F": "mean over years of F on fully selected lengths",
    "CV_F": "CV of F over years",
    "phi_F": "autocorrelation of log F",
    "L50_f": "length at half selection by the fishery (mm)",
    "beta_f": "slope of the fishery's selection curve",
    "alpha_r": "eggs of a female: factor",
    "beta_r": "eggs of a female: power of length",
    "alpha": "greatest survival from egg to recruit",
    "K": "greatest mean number of recruits",
    "R0": "mean number of recruits of the unfished stock",
    "steepness": "share of R0 that a fifth of the unfished spawning biomass gives",
    "recruit_length": "mean length of recruits at the start of the year (mm)",
    "recruit_sd": "SD of their length (mm)",
    "CV_R": "CV of recruitment about its curve",
    "phi_R": "autocorrelation of recruitment deviations",
    "alpha_w": "weight in grams: factor",
    "beta_w": "weight in grams: power of length",
    "sigma_obs": "SD of every catch and index with no error of its own",
    "L50_s": "centre of the selection curve that surveys share (mm)",
    "sigma_s": "spread of that curve (mm)",
}
_DOMAINS = {"alpha": UNIT_INTERVAL, "phi_F": UNIT_INTERVAL, "phi_R": UNIT_INTERVAL}
_DOMAINS |= {"beta_r": REAL, "beta_w": REAL, "steepness": (0.2, 1.0)}
_INDEX_MEANINGS = {
    "q": "catchability",
    "sigma": "observation error",
    "L50": "centre of its own selection curve (mm)",
    "spread": "spread of its own selection curve (mm)",
    "concentration": "concentration of its length samples",
}


def list_parameters(settings: LengthSettings) -> list[Parameter]:
    """The parameters in use, from settings whose defaults are filled in."""
    parameters = [
        Parameter(
            name, given, meaning, _DOMAINS.get(name, (0, math.inf)), may_be_zero="phi" in name
        )
        for name, meaning in _MEANINGS.items()
        if (given := getattr(settings.priors, name))
    ]
    if given := settings.catch.sigma:
        parameters.append(Parameter("sigma_catch", given, "observation error of the catch"))
    if given := settings.catch.concentration:
        meaning = "concentration of the fishery's length samples"
        parameters.append(Parameter("concentration_fishery", given, meaning))
    return parameters + [
        Parameter(
            name,
            given,
            f"index {number}: {meaning}",
            member=label,
            number=number,
            may_be_improper=name == "q",
            may_be_zero=name == "sigma" and index.se is not None,
        )
        for name, meaning in _INDEX_MEANINGS.items()
        for number, (label, index) in enumerate(settings.indices.items(), 1)
        if (given := getattr(index, name))
    ]
