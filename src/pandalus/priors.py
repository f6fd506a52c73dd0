"""Priors, written the same way here and in an assessment file. A plain number fixes a parameter.

Each function returns a `Prior`, for use in `settings`. Its optional bounds are `lower` and `upper`,
which truncate the prior.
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
    """Return a uniform prior.

    Parameters
    ----------
    lower, upper
        The bounds.

    Examples
    --------
    >>> pandalus.priors.uniform(lower=1, upper=100)
    """
    return make_prior("uniform", {"lower": lower, "upper": upper})


def loguniform(*, lower: float, upper: float) -> Prior:
    """Return a prior that is uniform on the log scale.

    Parameters
    ----------
    lower, upper
        The bounds, on the natural scale.

    Examples
    --------
    >>> pandalus.priors.loguniform(lower=1, upper=665)
    """
    return make_prior("loguniform", {"lower": lower, "upper": upper})


def normal(*, mean: float, sd: float, **bounds: float) -> Prior:
    """Return a normal prior, which is cut off where the parameter cannot be.

    Parameters
    ----------
    mean, sd, **bounds
        The mean and the standard deviation before any truncation, and optional bounds.

    Examples
    --------
    >>> pandalus.priors.normal(mean=1.5, sd=0.2)
    """
    return make_prior("normal", {"mean": mean, "sd": sd, **bounds})


def lognormal(*, median: float, sdlog: float, **bounds: float) -> Prior:
    """Return a lognormal prior.

    Parameters
    ----------
    median, sdlog, **bounds
        The median on the natural scale, the SD of the logarithm, and optional bounds.

    Examples
    --------
    >>> pandalus.priors.lognormal(median=0.25, sdlog=0.6, upper=1)
    """
    return make_prior("lognormal", {"median": median, "sdlog": sdlog, **bounds})


def logitnormal(*, meanlogit: float, sdlogit: float, lower: float, upper: float) -> Prior:
    """Return a prior under which the logit of (x - lower) / (upper - lower) is normal.

    Parameters
    ----------
    meanlogit, sdlogit, lower, upper
        The mean and the SD of that logit, and the bounds of x.

    Examples
    --------
    >>> pandalus.priors.logitnormal(meanlogit=0, sdlogit=1, lower=0, upper=2)
    """
    return make_prior(
        "logitnormal", {"meanlogit": meanlogit, "sdlogit": sdlogit, "lower": lower, "upper": upper}
    )


def gamma(*, shape: float, rate: float, **bounds: float) -> Prior:
    """Return a gamma prior.

    Parameters
    ----------
    shape, rate, **bounds
        The shape and the rate, whose ratio is the mean, and optional bounds.

    Examples
    --------
    >>> pandalus.priors.gamma(shape=4, rate=20)
    """
    return make_prior("gamma", {"shape": shape, "rate": rate, **bounds})


def precision_gamma(*, shape: float, rate: float, **bounds: float) -> Prior:
    """Return the prior of an SD whose precision, 1 / SD^2, is gamma.

    Parameters
    ----------
    shape, rate, **bounds
        The arguments of BUGS's dgamma for the precision, and optional bounds on the SD.

    Examples
    --------
    >>> pandalus.priors.precision_gamma(shape=4, rate=0.1125)
    """
    return make_prior("precision_gamma", {"shape": shape, "rate": rate, **bounds})


def variance_inv_chi2(*, df: float, scale: float, **bounds: float) -> Prior:
    """Return the prior of an SD whose variance is scaled inverse chi-square.

    Parameters
    ----------
    df, scale, **bounds
        The degrees of freedom, the scale as an SD, and optional bounds on the SD.

    Examples
    --------
    >>> pandalus.priors.variance_inv_chi2(df=5, scale=0.2)
    """
    return make_prior("variance_inv_chi2", {"df": df, "scale": scale, **bounds})


def half_saturation(*, max_ratio: float, **bounds: float) -> Prior:
    """Return the prior of P50 that follows from a uniform predation rate at a uniform B/Bmsy.

    Parameters
    ----------
    max_ratio, **bounds
        The upper end of that B/Bmsy, whose lower end is zero, and optional bounds on P50.

    Examples
    --------
    >>> pandalus.priors.half_saturation(max_ratio=5)
    """
    return make_prior("half_saturation", {"max_ratio": max_ratio, **bounds})


def logflat() -> Prior:
    """Return a prior that is flat on the log scale. It is improper, so only for a catchability.

    Examples
    --------
    >>> pandalus.priors.logflat()
    """
    return make_prior("logflat", {})
