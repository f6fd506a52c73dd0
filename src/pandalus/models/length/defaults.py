"""The priors that depend on what else is set."""

from collections.abc import Collection
from typing import TypeVar

from pandalus.errors import InputError
from pandalus.inputs.priors import Prior
from pandalus.models.length.settings import (
    FISHERY,
    Errors,
    Index,
    LengthSettings,
    lognormal_from_variance,
    prior,
)
from pandalus.models.length.units import grams_in

E = TypeVar("E", bound=Errors)

# The paper has no counterpart of these.
_CATCH_SIGMA = prior("lognormal", median=0.05, sdlog=0.5)
_INDEX_SIGMA = prior("lognormal", median=0.2, sdlog=0.5)
_OWN_L50 = prior("lognormal", median=15, sdlog=0.3)
_OWN_SPREAD = prior("lognormal", median=4, sdlog=0.7)
_CONCENTRATION = prior("lognormal", median=100, sdlog=1.5)


def default_sigma_obs(unit: str | None) -> Prior:
    """Table 1's, whose scale is 1,000 tonnes."""
    return prior("variance_inv_chi2", df=15, scale=1000 * grams_in("t") / grams_in(unit))


def with_defaults(settings: LengthSettings, sampled: Collection[str]) -> LengthSettings:
    """Fill in the priors in use, and refuse the others. `sampled` have length samples."""
    catch = _errors(settings.catch, "catch", FISHERY in sampled, _CATCH_SIGMA)
    indices = {
        name: _index(index, f"indices.{name}", name in sampled)
        for name, index in settings.indices.items()
    }
    shares_error = any(errors.sigma is None for errors in (catch, *indices.values()))
    shares_curve = any(index.selectivity == "shared" for index in indices.values())
    no_curve = 'no index has selectivity = "shared"'
    optional = {
        "sigma_obs": (
            shares_error,
            default_sigma_obs(settings.data.unit),
            "each series has a sigma",
        ),
        "L50_s": (shares_curve, lognormal_from_variance(18, 0.005), no_curve),
        "sigma_s": (shares_curve, prior("variance_inv_chi2", df=10, scale=50), no_curve),
    }
    priors = {
        name: _if_used(getattr(settings.priors, name), f"priors.{name}", *use)
        for name, use in optional.items()
    }
    return settings.replace(catch=catch, indices=indices, priors=settings.priors.replace(**priors))


def _errors(section: E, key: str, is_sampled: bool, lognormal_sigma: Prior) -> E:
    return section.replace(
        sigma=section.sigma or (lognormal_sigma if section.error == "lognormal" else None),
        concentration=_if_used(
            section.concentration,
            f"{key}.concentration",
            is_sampled,
            _CONCENTRATION,
            "there are no length samples from this source",
        ),
    )


def _index(index: Index, key: str, is_sampled: bool) -> Index:
    # The paper's shared curve is held nearly flat by its prior, which real samples contradict.
    wants_own = is_sampled or index.L50 or index.spread
    selectivity = index.selectivity or ("own" if wants_own else "shared")
    own, reason = selectivity == "own", 'selectivity is "shared"'
    return _errors(index, key, is_sampled, _INDEX_SIGMA).replace(
        selectivity=selectivity,
        L50=_if_used(index.L50, f"{key}.L50", own, _OWN_L50, reason),
        spread=_if_used(index.spread, f"{key}.spread", own, _OWN_SPREAD, reason),
    )


def _if_used(given: Prior | None, key: str, used: bool, default: Prior, why: str) -> Prior | None:
    if given and not used:
        raise InputError(f"key '{key}': this prior would have no effect, since {why}. Remove it.")
    return given or default if used else None
