"""The quantities that follow from the draws: reference points, and the status on each basis.

Reference points come from each draw's equilibrium under a constant F and mean recruitment, which
costs a linear solve. So the per-recruit curves, which are smooth, are computed at a few values of
F, and the searches use the polynomials through them. Biomass and yield are then computed exactly.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial import chebyshev

from pandalus.arrays import Array, BoolArray
from pandalus.models.draws import Draws, Quantity, quantiles, yearly
from pandalus.models.length.history import History
from pandalus.models.length.population import Population
from pandalus.models.length.settings import LengthSettings
from pandalus.models.process_errors import QUANTITY as PROCESS_ERROR
from pandalus.models.status import Indicator, ReferencePoint

HIGHEST_F = 30.0  # the end of every search, and the hardest fishing in a projection
EGG_SHARE = 0.4
_NODES = chebyshev.chebpts2(26)  # from -1, which is no fishing, to 1, which is HIGHEST_F
_GRID = np.linspace(-1, 1, 201)
_OFFSET = 0.5  # nodes are spread over log(F + _OFFSET)
_BATCH = 250  # draws at a time, to bound memory


class Basis(NamedTuple):
    f: str  # the names of its reference points in the draws
    b: str
    statement: str
    stock: str = "biomass"  # what is set against `b`

    @property
    def indicators(self) -> list[Indicator]:
        return [
            Indicator("b_bmsy", f"{'B' if self.stock == 'biomass' else 'SSB'}/{self.b}", "stock"),
            Indicator("f_fmsy", f"F/{self.f}", "pressure"),
        ]


BASES = {
    "msy": Basis("Fmsy", "Bmsy", "Status and advice are relative to each draw's Fmsy and Bmsy."),
    "f40": Basis(
        "F40",
        "B40",
        "Status and advice are relative to F40, which leaves 40% of the unfished eggs per recruit, "
        "and to B40, the equilibrium biomass at that F. They stand in for Fmsy and Bmsy wherever "
        "a column or a harvest rule has those names.",
    ),
    "b0": Basis(
        "Ftarget",
        "SSBtarget",
        "Status and advice are relative to SSBtarget, which is {target} of the unfished spawning "
        "biomass, and to Ftarget, which holds the stock there. They stand in for Bmsy and Fmsy "
        "wherever a column or a harvest rule has those names.",
        "spawning_biomass",
    ),
}


def statement(settings: LengthSettings) -> str:
    points = settings.reference_points
    return BASES[points.basis].statement.format(target=f"{100 * points.target:g}%")


def derive(history: History) -> Draws:
    population, first, settings = history.population, history.first_year, history.settings
    axes = {"year": history.draws["biomass"].years, "length": settings.classes.midpoints}
    at_equilibrium = population.with_m_times(history.mean_m_factor(settings.reference_points))
    points = reference_points(at_equilibrium, settings.reference_points.target)
    spawners = history.total(population.mature_weight)
    derived = {name: Quantity(values) for name, values in points.items()}
    derived["spawning_biomass"] = yearly(spawners, first)
    if not settings.is_dated:  # which counts its eggs as spawning biomass
        derived["eggs"] = yearly(history.total(population.eggs), first)
    derived[PROCESS_ERROR] = yearly(history.recruit_deviations, first)
    if settings.has_m_walk or "M" in history.covariates.structure():
        derived["yearly_M"] = yearly(population.M[:, -1:] * history.m_factor, first)
    derived["numbers"] = Quantity(history.numbers, axes)
    derived["ssb_ssb0"] = yearly(spawners / points["SSB0"][:, None], first)
    return derived | ratios(history.draws | derived, BASES[settings.reference_points.basis])


def depletion_at_reference(history: History) -> float:
    """The median share of the unfished spawning biomass that the reference F in use leaves."""
    points, values = history.settings.reference_points, history.values
    if points.basis == "b0":
        return points.target
    population = history.population.with_m_times(history.mean_m_factor(points))
    f_max = values[BASES[points.basis].f]
    spawners = _equilibrium(population, np.nan_to_num(f_max)).spawning_biomass
    return median(np.where(np.isnan(f_max), np.nan, spawners) / values["SSB0"])


def ratios(draws: Draws, basis: Basis) -> Draws:
    first_year = int(draws["f_max"].years[0])
    return {
        "b_bmsy": yearly(draws[basis.stock].values / draws[basis.b].values[:, None], first_year),
        "f_fmsy": yearly(draws["f_max"].values / draws[basis.f].values[:, None], first_year),
    }


def status_by_basis(draws: Draws, settings: LengthSettings, last_catch_year: int) -> pd.DataFrame:
    """A row for each basis: the last biomass, and F in the last year with a catch."""
    below = ReferencePoint("", "", "b_bmsy", "below", 1.0)
    above = ReferencePoint("", "", "f_fmsy", "above", 1.0)
    rows = []
    for key, basis in BASES.items():
        if basis.f not in draws:  # release 0.1 saved no Ftarget
            continue
        relative = ratios(draws, basis)
        b, f = relative["b_bmsy"].values[:, -1], relative["f_fmsy"].at(last_catch_year)
        rows.append(
            {
                "basis": key,
                "in_use": key == settings.reference_points.basis,
                "f_reference": median(draws[basis.f].values),
                "b_reference": median(draws[basis.b].values),
                "b_ratio": median(b),
                "f_ratio": median(f),
                "p_below_b": below.crossed(b).mean(),
                "p_above_f": above.crossed(f).mean(),
                "share_undefined": np.isnan(b).mean(),
            }
        )
    return pd.DataFrame(rows)


def median(values: Array) -> float:
    return float(quantiles(values)["q50"])


class Equilibrium(NamedTuple):
    eggs: Array
    biomass: Array  # at the start of the year
    catch: Array
    spawning_biomass: Array


def per_recruit(population: Population, f_max: Array) -> Equilibrium:
    year = population.steady_year(f_max)
    per_animal = population.eggs, population.weight, population.mature_weight
    eggs, biomass, spawners = (np.vecdot(year.numbers, each) for each in per_animal)
    return Equilibrium(eggs, biomass, year.catch(), spawners)


def reference_points(population: Population, target: float) -> dict[str, Array]:
    """Each draw's reference points, or NaN. Fmsy is HIGHEST_F if yield is still rising there.

    `target` is the share of the unfished spawning biomass that Ftarget leaves.
    """
    batches = [
        _reference_points(population.subset(slice(first, first + _BATCH)), target)
        for first in range(0, len(population.K), _BATCH)
    ]
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def _reference_points(p: Population, target: float) -> dict[str, Array]:
    f_msy, f_40, f_01, f_target = _search(p, target)
    rates = np.zeros_like(f_msy), f_msy, f_40, f_target
    unfished, msy, forty, held = (_equilibrium(p, f) for f in rates)
    is_held = (f_target < HIGHEST_F) & ~np.isnan(held.catch)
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
        "SSB0": unfished.spawning_biomass,
        "SSBtarget": target * unfished.spawning_biomass,
        "Ftarget": np.where(is_held, f_target, np.nan),
        "Ytarget": np.where(is_held, held.catch, np.nan),
    }


def _equilibrium(p: Population, f_max: Array) -> Equilibrium:
    """The equilibrium of the whole stock, which is NaN if the stock dies out."""
    each = per_recruit(p, f_max)
    recruits = p.equilibrium_recruits(each.eggs)
    return Equilibrium(*np.where(recruits > 0, recruits * np.array(each), np.nan))


def _search(p: Population, target: float) -> list[Array]:
    """Fmsy, F40, F0.1 and Ftarget, each no higher than HIGHEST_F."""
    exact = np.array([per_recruit(p, np.full_like(p.K, f)) for f in _f_at(_NODES)])
    curves = (chebyshev.chebfit(_NODES, exact[:, i], len(_NODES) - 1) for i in (0, 2, 3))
    eggs_at, catch_at, spawners_at = (partial(_value, curve) for curve in curves)

    def stock_at(x: Array) -> Array:
        return spawners_at(x) * p.equilibrium_recruits(eggs_at(x))

    def yield_at(x: Array) -> Array:
        return catch_at(x) * p.equilibrium_recruits(eggs_at(x))

    # Yield can have two peaks, so a grid finds the higher before bisection refines it.
    best = yield_at(_GRID[:, None]).argmax(axis=0)
    around = _GRID[np.clip([best - 1, best + 1], 0, len(_GRID) - 1)]
    none, most = np.full_like(p.K, -1.0), np.full_like(p.K, 1.0)
    egg_target, slope_target = EGG_SHARE * eggs_at(none), 0.1 * _slope(catch_at, none)
    stock_target = target * stock_at(none)
    found = [
        _end_of(lambda x: _slope(yield_at, x) > 0, *around),
        _end_of(lambda x: eggs_at(x) > egg_target, none, most),
        _end_of(lambda x: _slope(catch_at, x) > slope_target, none, most),
        _end_of(lambda x: stock_at(x) > stock_target, none, most),
    ]
    return [np.where(x < 1, _f_at(x), HIGHEST_F) for x in found]


def _value(coefficients: Array, x: Array) -> Array:
    return np.asarray(chebyshev.chebval(x, coefficients, tensor=False), float)


def _f_at(x: Array) -> Array:
    return _OFFSET * np.expm1((x + 1) / 2 * np.log1p(HIGHEST_F / _OFFSET))


def _slope(curve: Callable[[Array], Array], x: Array) -> Array:
    """The slope of a curve with respect to F."""
    return (curve(x + 1e-6) - curve(x - 1e-6)) / (_f_at(x + 1e-6) - _f_at(x - 1e-6))


def _end_of(holds: Callable[[Array], BoolArray], low: Array, high: Array) -> Array:
    """Where a condition stops holding, by bisection; `high` if it holds throughout."""
    for _ in range(25):
        middle = (low + high) / 2
        below = holds(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return high
