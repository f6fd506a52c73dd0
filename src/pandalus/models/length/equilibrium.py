"""Reference points for each draw, from the equilibrium under a constant F and mean recruitment.

An equilibrium costs a linear solve for each draw. So the per-recruit curves, which are smooth, are
computed at a few values of F, and the searches use the polynomials through them. Biomass and yield
are then computed exactly at the F that was found.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from pandalus.arrays import Array, BoolArray
from pandalus.models.length.population import Population

HIGHEST_F = 30.0  # the end of every search, and the hardest fishing in a projection
EGG_SHARE = 0.4
_NODES = chebyshev.chebpts2(26)  # from -1, which is no fishing, to 1, which is HIGHEST_F
_GRID = np.linspace(-1, 1, 201)
_OFFSET = 0.5  # nodes are spread over log(F + _OFFSET)
_BATCH = 250  # draws at a time, to bound memory


class Equilibrium(NamedTuple):
    eggs: Array
    biomass: Array  # at the start of the year
    catch: Array


def per_recruit(population: Population, f_max: Array) -> Equilibrium:
    year = population.steady_year(f_max)
    eggs, biomass = (np.vecdot(year.numbers, each) for each in (population.eggs, population.weight))
    return Equilibrium(eggs, biomass, year.catch())


def equilibrium_recruits(population: Population, eggs_per_recruit: Array) -> Array:
    """Zero where the stock cannot replace itself."""
    return population.K * (1 - 1 / np.maximum(population.alpha * eggs_per_recruit, 1))


def reference_points(population: Population) -> dict[str, Array]:
    """NaN where one does not exist. Fmsy is HIGHEST_F where yield is still rising there."""
    batches = [
        _reference_points(population.subset(slice(first, first + _BATCH)))
        for first in range(0, len(population.K), _BATCH)
    ]
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def _reference_points(p: Population) -> dict[str, Array]:
    f_msy, f_40, f_01 = _search(p)
    unfished, msy, forty = (_equilibrium(p, f) for f in (np.zeros_like(f_msy), f_msy, f_40))
    return {
        "Fmsy": np.where(np.isnan(msy.catch), np.nan, f_msy),
        "MSY": msy.catch,
        "Bmsy": msy.biomass,
        "B0": unfished.biomass,
        "F40": np.where(f_40 < HIGHEST_F, f_40, np.nan),
        "Y40": np.where(f_40 < HIGHEST_F, forty.catch, np.nan),
        "B40": np.where(f_40 < HIGHEST_F, forty.biomass, np.nan),
        "F01": np.where(f_01 < HIGHEST_F, f_01, np.nan),
        "eggs_at_msy": msy.eggs / unfished.eggs,
    }


def _equilibrium(p: Population, f_max: Array) -> Equilibrium:
    """Of the whole stock; NaN if it dies out."""
    each = per_recruit(p, f_max)
    recruits = equilibrium_recruits(p, each.eggs)
    return Equilibrium(*np.where(recruits > 0, recruits * np.array(each), np.nan))


def _search(p: Population) -> list[Array]:
    """Fmsy, F40 and F0.1, each no higher than HIGHEST_F."""
    exact = np.array([per_recruit(p, np.full_like(p.K, f)) for f in _f_at(_NODES)])
    eggs, catch = (chebyshev.chebfit(_NODES, exact[:, i], len(_NODES) - 1) for i in (0, 2))

    def eggs_at(x: Array) -> Array:
        return np.asarray(chebyshev.chebval(x, eggs, tensor=False), float)

    def catch_at(x: Array) -> Array:
        return np.asarray(chebyshev.chebval(x, catch, tensor=False), float)

    def yield_at(x: Array) -> Array:
        return catch_at(x) * equilibrium_recruits(p, eggs_at(x))

    # Yield can have two peaks, so a grid finds the higher before bisection refines it.
    best = yield_at(_GRID[:, None]).argmax(axis=0)
    around = _GRID[np.clip([best - 1, best + 1], 0, len(_GRID) - 1)]
    none, most = np.full_like(p.K, -1.0), np.full_like(p.K, 1.0)
    egg_target, slope_target = EGG_SHARE * eggs_at(none), 0.1 * _slope(catch_at, none)
    found = [
        _end_of(lambda x: _slope(yield_at, x) > 0, *around),
        _end_of(lambda x: eggs_at(x) > egg_target, none, most),
        _end_of(lambda x: _slope(catch_at, x) > slope_target, none, most),
    ]
    return [np.where(x < 1, _f_at(x), HIGHEST_F) for x in found]


def _f_at(x: Array) -> Array:
    return _OFFSET * np.expm1((x + 1) / 2 * np.log1p(HIGHEST_F / _OFFSET))


def _slope(curve: Callable[[Array], Array], x: Array) -> Array:
    """With respect to F."""
    return (curve(x + 1e-6) - curve(x - 1e-6)) / (_f_at(x + 1e-6) - _f_at(x - 1e-6))


def _end_of(holds: Callable[[Array], BoolArray], low: Array, high: Array) -> Array:
    """Where a condition stops holding, by bisection; `high` if it holds throughout."""
    for _ in range(25):
        middle = (low + high) / 2
        below = holds(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return high
