"""The equations of Hvingel and Kingsley (2006), for all draws at once. P is B/Bmsy."""

import math
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy import special

from pandalus.arrays import Array
from pandalus.models.draws import Draws

P_FLOOR = 0.001  # what is left of a stock that cannot supply its removals


def production(P: Array, m: Array) -> Array:
    """Surplus production over MSY: equation 3. exprel carries it through Fox's limit, m = 1."""
    log_P = np.log(P)
    return P * (1 - log_P * special.exprel((m - 1) * log_P))


def bmsy_over_k(m: Array | float) -> Array:
    """Bmsy/K for the shape m: equation 5."""
    return np.exp(-1 / special.exprel(np.log(m)))


def shape_for(ratio: float) -> float:
    """The m that gives this Bmsy/K."""
    from scipy.optimize import brentq

    return math.exp(brentq(lambda log_m: bmsy_over_k(math.exp(log_m)) - ratio, -40, 40, xtol=1e-14))


def consumption(P: Array, predator: Array | float, Vmax: Array, P50: Array) -> Array:
    """What the predator eats in a year: equation 4."""
    return predator * Vmax * P**2 / (P**2 + P50**2)


def within_year(start: Array, end: Array, timing: Array | float) -> Array:
    """P at a fraction of the year, as equations 7 and 8 see it."""
    return start ** (1 - timing) * end**timing


def z_ratio(biomass: Array, removals: Array, Fmsy: Array) -> Array:
    """Z/Zmsy, equation 14. It is infinite where the removals exceed the biomass."""
    with np.errstate(divide="ignore"):
        return np.abs(np.log1p(-np.minimum(removals / biomass, 1))) / Fmsy


@dataclass(frozen=True)
class Population:
    """The biology under each draw. Arguments broadcast against it, with the draw as last axis."""

    Bmsy: Array
    Fmsy: Array
    m: Array
    sigma_process: Array
    Vmax: Array | None = None
    P50: Array | None = None

    @classmethod
    def of(cls, draws: Draws) -> Self:
        return cls(**{f.name: draws[f.name].values for f in fields(cls) if f.name in draws})

    def eaten(self, P: Array, predator: Array | float) -> Array:
        if self.Vmax is None or self.P50 is None:
            return np.zeros_like(P)
        return consumption(P, predator, self.Vmax, self.P50)

    def unfished(self, P: Array, Fmsy: Array, predator: Array | float = 0.0) -> Array:
        """Equation 3 before the catch, the floor and process error."""
        return P + Fmsy * production(P, self.m) - self.eaten(P, predator) / self.Bmsy

    def overshoot(self, P: Array, Fmsy: Array) -> Array:
        """The growth past K that a yearly step gives only for an Fmsy above the long-term one.

        Equation 3 holds a year's rate of growth fixed. At a high rate it throws a stock far past
        K and then, from there, to nothing, which a stock that grows through the year never does.
        """
        per_Fmsy = production(P, self.m)
        most = np.maximum(np.abs(1 / bmsy_over_k(self.m) - P), np.abs(self.Fmsy * per_Fmsy))
        return Fmsy * per_Fmsy - np.clip(Fmsy * per_Fmsy, -most, most)

    @property
    def highest_Fmsy(self) -> Array:
        """The limit on a coming year's Fmsy. Above 1, the catch at Fmsy would exceed the stock."""
        return np.maximum(self.Fmsy, 1)

    def expected(self, P: Array, catch: Array, Fmsy: Array, predator: Array | float = 0.0) -> Array:
        """Next year's P before process error."""
        return np.maximum(self.unfished(P, Fmsy, predator) - catch / self.Bmsy, P_FLOOR)
