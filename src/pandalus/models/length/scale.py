"""Whether the data can be on the scale that the priors assume: tonnes, in a stock like Skagerrak's.

A gross conflict with one of the paper's priors is refused, since nobody chose that prior for this
stock. A lesser one, or one with the user's own prior, is a warning.
"""

from collections.abc import Sequence

import numpy as np

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.models.draws import parameter_draws
from pandalus.models.length.data import Gear
from pandalus.models.length.history import Observer
from pandalus.models.length.population import MID_YEAR, Growth, Population, typical_f
from pandalus.models.length.priors import DATED, PAPER, default_sigma_obs
from pandalus.models.length.settings import LengthSettings
from pandalus.models.parameters import Parameter
from pandalus.models.wording import number
from pandalus.progress import notices

_DRAWS = 200
_FAR = 3.5  # prior SDs, on the log scale
_FAR_INDEX = 5.0  # to refuse an index, which may cover only a few poor years
_SLACK = 0.3  # added to that SD for the ups and downs of a stock, which an equilibrium lacks


def check_scale(
    settings: LengthSettings, parameters: Sequence[Parameter], gears: Sequence[Gear]
) -> None:
    rng = np.random.default_rng(0)
    quantiles = (np.arange(_DRAWS) + 0.5) / _DRAWS
    proper = [p for p in parameters if p.prior.is_proper]
    values = {p.stan: p.quantile(rng.permutation(quantiles)) for p in proper}
    draws = parameter_draws(proper, values)
    population, f_max = Population.build(values, settings), typical_f(values)
    _check_growth(settings, population.growth)
    steady = population.steady_year(f_max)
    catch_per_recruit = steady.catch()

    unit, catch = settings.data.unit, gears[0].totals["value"].mean()
    set_unit = f'If the data are not in {unit}, state their unit under [data], as in unit = "kt".'
    if catch == 0:
        return
    if _distance(catch, expected := population.K * catch_per_recruit) > _FAR:
        _object(
            f"The mean catch is {number(catch)} {unit}, but the priors describe a stock that "
            f"yields about {number(float(np.median(expected)))} {unit}. {set_unit} Otherwise set "
            f"{'R0' if settings.is_dated else 'K'}, the number of recruits, under [priors].",
            refuse=PAPER["K"] == settings.priors.K,
        )
    for gear in gears:
        level = gear.totals["value"].mean()
        if gear.q and gear.q.prior.is_proper:
            observer = Observer(gear, settings, population, draws)
            ratio = observer.total(steady, gear.totals["timing"].mean()) / catch_per_recruit
            if (distance := _distance(level, expected := catch * ratio)) > _FAR:
                _object(
                    f"The index '{gear.name}' averages {number(level)}, but its prior for q is for "
                    f"a survey's biomass, here about {number(float(np.median(expected)))} {unit}. "
                    f"Give it in {unit} or put its unit in its header. For a relative index, set "
                    f'q = "logflat()" and error = "lognormal" under [indices.{gear.name}].',
                    refuse=distance > _FAR_INDEX and gear.q.prior in (PAPER["q"], DATED["q"]),
                )
        error = float(gear.sigma.quantile(0.5))
        if not gear.family.is_relative and error > level / 2:
            key = "[catch]" if gear.q is None else f"[indices.{gear.name}]"
            _object(
                f"'{gear.name}' averages {number(level)} {unit}, and the prior for its error, "
                f"{gear.sigma.label}, is near {number(error)} {unit}, which drowns it. {set_unit} "
                f'Otherwise set that prior, or error = "lognormal" under {key}.',
                refuse=error > level * (5 if gear.q else 1)
                and gear.sigma.prior == default_sigma_obs(unit),
            )


def _check_growth(settings: LengthSettings, growth: Growth) -> None:
    classes, linf = settings.classes, float(np.median(growth.Linf))
    if not classes.lower < linf < classes.upper:
        raise InputError(
            f"key 'classes': the prior puts Linf near {number(linf)} mm, outside the classes of "
            f"{classes.lower:g} to {classes.upper:g} mm. Widen them, or change Linf under [priors]."
        )
    recruits = float(np.median(growth.later(growth.recruit_length, 0.0, MID_YEAR)[0]))
    if settings.is_dated and not classes.lower < recruits < linf:
        raise InputError(
            f"key 'priors.recruit_length': by mid-year the recruits would be {number(recruits)} mm "
            f"long, but must be above the lowest class, {classes.lower:g} mm, and below Linf. "
            "Change that prior, or lower under [classes]."
        )


def _distance(observed: float, expected: Array) -> float:
    with np.errstate(all="ignore"):
        low, median, high = np.nanquantile(np.log(expected), [0.16, 0.5, 0.84])
    return float(abs(np.log(observed) - median) / np.hypot((high - low) / 2, _SLACK))


def _object(message: str, refuse: bool) -> None:
    if refuse:
        raise InputError(message)
    notices.warning(message)
