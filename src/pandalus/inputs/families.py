"""The families of priors: their arguments, their scipy distribution and their Stan density."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pandalus.arrays import Array


@dataclass(frozen=True)
class Family:
    arguments: tuple[str, ...]
    positive: tuple[str, ...]  # the arguments that must be above zero
    distribution: Callable[..., Any] | None  # (scipy.stats, **arguments); None if improper
    stan: str  # log density; {x} is the parameter, and {x}_name one of its arguments
    minimum: float = -math.inf


def _half_saturation(stats: Any, max_ratio: float) -> Any:
    """Hvingel and Kingsley (2006), equation 10, with its two uniforms integrated out."""

    class HalfSaturation(stats.rv_continuous):  # type: ignore[misc]
        def _cdf(self, x: Array) -> Array:
            return x * np.arctan(1 / x)

        def _pdf(self, x: Array) -> Array:
            return np.arctan2(1, x) - x / (x**2 + 1)

    return HalfSaturation(a=0)(scale=max_ratio)


# A family without `lower` and `upper` among its arguments takes them as an optional truncation.
FAMILIES = {
    "uniform": Family(
        ("lower", "upper"),
        (),
        lambda stats, lower, upper: stats.uniform(lower, upper - lower),
        "uniform_lpdf({x} | {x}_lower, {x}_upper)",
    ),
    "loguniform": Family(
        ("lower", "upper"),
        ("lower",),
        lambda stats, lower, upper: stats.loguniform(lower, upper),
        "loguniform_lpdf({x} | {x}_lower, {x}_upper)",
    ),
    "normal": Family(
        ("mean", "sd"),
        ("sd",),
        lambda stats, mean, sd: stats.norm(mean, sd),
        "normal_lpdf({x} | {x}_mean, {x}_sd)",
    ),
    "lognormal": Family(
        ("median", "sdlog"),
        ("median", "sdlog"),
        lambda stats, median, sdlog: stats.lognorm(sdlog, scale=median),
        "lognormal_lpdf({x} | log({x}_median), {x}_sdlog)",
        minimum=0,
    ),
    "logitnormal": Family(
        ("meanlogit", "sdlogit", "lower", "upper"),
        ("sdlogit",),
        lambda stats, meanlogit, sdlogit, lower, upper: stats.johnsonsb(
            -meanlogit / sdlogit, 1 / sdlogit, lower, upper - lower
        ),
        "logitnormal_lpdf({x} | {x}_meanlogit, {x}_sdlogit, {x}_lower, {x}_upper)",
    ),
    "gamma": Family(
        ("shape", "rate"),
        ("shape", "rate"),
        lambda stats, shape, rate: stats.gamma(shape, scale=1 / rate),
        "gamma_lpdf({x} | {x}_shape, {x}_rate)",
        minimum=0,
    ),
    "precision_gamma": Family(
        ("shape", "rate"),
        ("shape", "rate"),
        lambda stats, shape, rate: stats.gengamma(shape, -2, scale=math.sqrt(rate)),
        "precision_gamma_lpdf({x} | {x}_shape, {x}_rate)",
        minimum=0,
    ),
    "variance_inv_chi2": Family(
        ("df", "scale"),
        ("df", "scale"),
        lambda stats, df, scale: stats.gengamma(df / 2, -2, scale=scale * math.sqrt(df / 2)),
        "precision_gamma_lpdf({x} | {x}_df / 2, {x}_df * square({x}_scale) / 2)",
        minimum=0,
    ),
    "half_saturation": Family(
        ("max_ratio",),
        ("max_ratio",),
        _half_saturation,
        "half_saturation_lpdf({x} | {x}_max_ratio)",
        minimum=0,
    ),
    "logflat": Family((), (), None, "-log({x})", minimum=0),
}
