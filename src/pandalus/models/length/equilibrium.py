"""Reference points for each draw, from the equilibrium under a constant F and mean recruitment.

An equilibrium costs a linear solve for each draw. So the per-recruit curves, which are smooth, are
computed at a few values of F, and all searching is done on the polynomials through them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from pandalus.arrays import Array
from pandalus.models.length.population import Population

HIGHEST_F = 30.0  # the end of every search, and the hardest fishing in a projection
EGG_SHARE = 0.4
_NODES = chebyshev.chebpts2(20)  # from -1, which is no fishing, to 1, which is HIGHEST_F
_GRID = np.linspace(-1, 1, 201)
_OFFSET = 0.5  # nodes are spread over log(F + _OFFSET)
_BATCH = 250  # draws at a time, to bound memory


class PerRecruit(NamedTuple):
    """At equilibrium, for each animal that recruits in a year."""

    eggs: Array
    biomass: Array  # at the start of the year
    catch_per_f: Array  # the yield over F, which unlike the yield has a logarithm at F = 0


def numbers_per_recruit(population: Population, f_max: Array) -> Array:
    """Solves n = n G diag(exp(-Z)) + entry."""
    system = population.growth.mT * -population.survival(f_max)[:, :, None]
    np.einsum("dii->di", system)[:] += 1
    return np.linalg.solve(system, population.entry[:, :, None])[:, :, 0]


def per_recruit(population: Population, f_max: Array) -> PerRecruit:
    p, numbers = population, numbers_per_recruit(population, f_max)
    exposure = special.exprel(-(p.M + f_max[:, None] * p.selectivity))  # Baranov, without F
    catch_per_f = np.vecdot(p.grow(numbers) * p.selectivity * exposure, p.weight)
    return PerRecruit(np.vecdot(numbers, p.eggs), np.vecdot(numbers, p.weight), catch_per_f)


def equilibrium_recruits(population: Population, eggs_per_recruit: Array) -> Array:
    """Not above zero where the stock cannot replace itself."""
    return population.K * (1 - 1 / (population.alpha * eggs_per_recruit))


def reference_points(population: Population) -> dict[str, Array]:
    """NaN where one does not exist. Fmsy is HIGHEST_F where yield is still rising there."""
    batches = [
        _reference_points(population.subset(slice(first, first + _BATCH)))
        for first in range(0, len(population.K), _BATCH)
    ]
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def _f_at(x: Array) -> Array:
    return _OFFSET * np.expm1((x + 1) / 2 * np.log1p(HIGHEST_F / _OFFSET))


def _reference_points(p: Population) -> dict[str, Array]:
    exact = np.array([per_recruit(p, np.full_like(p.K, f)) for f in _f_at(_NODES)])
    logs = np.log(np.maximum(exact, 1e-200)).reshape(len(_NODES), -1)
    series = chebyshev.chebfit(_NODES, logs, len(_NODES) - 1).reshape(exact.shape)
    log_eggs, _, log_catch = series.swapaxes(0, 1)
    unfished = PerRecruit(*exact[0])

    def at(x: Array, coefficients: Array) -> Array:
        return np.exp(chebyshev.chebval(x, coefficients, tensor=False))

    def stock_yield(x: Array) -> Array:
        return _f_at(x) * at(x, log_catch) * equilibrium_recruits(p, at(x, log_eggs))

    def yield_per_recruit(x: Array) -> Array:
        return _f_at(x) * at(x, log_catch)

    # Yield can have two peaks, so the grid finds the higher and the search refines it.
    on_grid = np.exp(chebyshev.chebvander(_GRID, len(_NODES) - 1) @ [log_eggs, log_catch])
    best = (_f_at(_GRID)[:, None] * on_grid[1] * equilibrium_recruits(p, on_grid[0])).argmax(axis=0)
    around = _GRID[np.clip([best - 1, best + 1], 0, len(_GRID) - 1)]
    whole = np.full_like(p.K, -1.0), np.full_like(p.K, 1.0)
    x_msy = _end_of(lambda x: _slope(stock_yield, x) > 0, *around)
    x_40 = _end_of(lambda x: at(x, log_eggs) > EGG_SHARE * unfished.eggs, *whole)
    x_01 = _end_of(lambda x: _slope(yield_per_recruit, x) > 0.1 * unfished.catch_per_f, *whole)

    def equilibrium(x: Array) -> tuple[Array, Array]:
        """Biomass and yield."""
        eggs, biomass, catch_per_f = at(x, series)
        recruits = equilibrium_recruits(p, eggs)
        recruits = np.where(recruits > 0, recruits, np.nan)
        return recruits * biomass, recruits * catch_per_f * _f_at(x)

    x_40, x_01 = (np.where(x < 1, x, np.nan) for x in (x_40, x_01))
    b0, (bmsy, msy), (b40, y40) = equilibrium(whole[0])[0], equilibrium(x_msy), equilibrium(x_40)
    return {
        "Fmsy": np.where(np.isnan(bmsy), np.nan, np.where(x_msy < 1, _f_at(x_msy), HIGHEST_F)),
        "MSY": msy,
        "Bmsy": bmsy,
        "B0": b0,
        "F40": _f_at(x_40),
        "Y40": y40,
        "B40": b40,
        "F01": _f_at(x_01),
        "eggs_at_msy": bmsy
        / at(x_msy, series[:, 1])
        * at(x_msy, log_eggs)
        / (b0 / unfished.biomass * unfished.eggs),
    }


def _slope(curve: Callable[[Array], Array], x: Array) -> Array:
    """With respect to F."""
    return (curve(x + 1e-5) - curve(x - 1e-5)) / (_f_at(x + 1e-5) - _f_at(x - 1e-5))


def _end_of(holds: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where a condition stops holding, by bisection; `high` if it holds throughout."""
    for _ in range(30):
        middle = (low + high) / 2
        below = holds(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return high
