"""The equations of Hvingel and Kingsley (2006), for all draws at once. P is B/Bmsy."""

import math

import numpy as np
from scipy import special

from pandalus.arrays import Array

P_FLOOR = 0.001  # what is left of a stock that cannot supply its removals


def production(P: Array, m: Array) -> Array:
    """Surplus production over MSY: equation 3. exprel carries it through Fox's limit, m = 1."""
    log_P = np.log(P)
    return P * (1 - log_P * special.exprel((m - 1) * log_P))


def bmsy_over_k(m: Array | float) -> Array:
    """Equation 5."""
    return np.exp(-1 / special.exprel(np.log(m)))


def shape_for(ratio: float) -> float:
    """The m that gives this Bmsy/K."""
    from scipy.optimize import brentq

    return math.exp(brentq(lambda log_m: bmsy_over_k(math.exp(log_m)) - ratio, -40, 40, xtol=1e-14))


def consumption(P: Array, predator: Array | float, Vmax: Array, P50: Array) -> Array:
    """Equation 4."""
    return predator * Vmax * P**2 / (P**2 + P50**2)


def z_ratio(biomass: Array, removals: Array, Fmsy: Array) -> Array:
    """Equation 14. Infinite where removals exceed biomass, so that it counts as above Zmsy."""
    with np.errstate(divide="ignore"):
        return np.abs(np.log1p(-np.minimum(removals / biomass, 1))) / Fmsy
