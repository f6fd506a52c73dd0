"""Priors, written the same way here and in an assessment file. A plain number fixes a parameter.

`lower` and `upper`, where they are optional, truncate the prior.
"""

from pandalus.inputs.priors import Prior, make_prior

__all__ = [
    "Prior",
    "gamma",
    "half_saturation",
    "logflat",
    "logitnormal",
    "lognormal",
    "loguniform",
    "normal",
    "precision_gamma",
    "uniform",
    "variance_inv_chi2",
]


def uniform(*, lower: float, upper: float) -> Prior:
    return make_prior("uniform", {"lower": lower, "upper": upper})


def loguniform(*, lower: float, upper: float) -> Prior:
    """Uniform on the log scale, with its bounds on the natural scale."""
    return make_prior("loguniform", {"lower": lower, "upper": upper})


def normal(*, mean: float, sd: float, **bounds: float) -> Prior:
    return make_prior("normal", {"mean": mean, "sd": sd, **bounds})


def lognormal(*, median: float, sdlog: float, **bounds: float) -> Prior:
    return make_prior("lognormal", {"median": median, "sdlog": sdlog, **bounds})


def logitnormal(*, meanlogit: float, sdlogit: float, lower: float, upper: float) -> Prior:
    """The logit of (x - lower) / (upper - lower) is normal."""
    return make_prior(
        "logitnormal", {"meanlogit": meanlogit, "sdlogit": sdlogit, "lower": lower, "upper": upper}
    )


def gamma(*, shape: float, rate: float, **bounds: float) -> Prior:
    return make_prior("gamma", {"shape": shape, "rate": rate, **bounds})


def precision_gamma(*, shape: float, rate: float, **bounds: float) -> Prior:
    """For a standard deviation whose precision, 1 / sd^2, is gamma: BUGS's dgamma(shape, rate)."""
    return make_prior("precision_gamma", {"shape": shape, "rate": rate, **bounds})


def variance_inv_chi2(*, df: float, scale: float, **bounds: float) -> Prior:
    """For a standard deviation whose variance is scaled inverse chi-square; `scale` is an SD."""
    return make_prior("variance_inv_chi2", {"df": df, "scale": scale, **bounds})


def half_saturation(*, max_ratio: float, **bounds: float) -> Prior:
    """For P50: a uniform predation rate at a B/Bmsy that is uniform between 0 and `max_ratio`."""
    return make_prior("half_saturation", {"max_ratio": max_ratio, **bounds})


def logflat() -> Prior:
    """Flat on the log scale, without bounds. Improper, so only for a catchability."""
    return make_prior("logflat", {})
