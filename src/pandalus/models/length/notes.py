"""What the status rests on, what is doubtful about it, and what to do about that."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pandalus.models.compositions import catchability_caveats
from pandalus.models.draws import Draws
from pandalus.models.length.data import Gear
from pandalus.models.length.history import History
from pandalus.models.length.results import (
    BASES,
    HIGHEST_F,
    depletion_at_reference,
    median,
    statement,
    status_by_basis,
)
from pandalus.models.length.settings import LengthSettings
from pandalus.models.process_errors import QUANTITY as PROCESS_ERROR
from pandalus.models.status import Caveat
from pandalus.models.wording import interval, number, percent

_LARGE_MISFIT = 0.2  # of the last catch
_FEW_EGGS = 0.2  # of the unfished egg production
_LOWEST_BLIM = 0.1  # of the unfished spawning biomass
_MANY_DRAWS = 0.05  # as large as the risk that advice usually allows
_EMPTY, _MANY_EMPTY = 0.1, 0.005  # a biomass under this share of the year's catch, in so many draws


def status_notes(draws: Draws, settings: LengthSettings, last_catch_year: int) -> list[str]:
    table = status_by_basis(draws, settings, last_catch_year).set_index("basis")
    points, final_year = settings.reference_points, int(draws["biomass"].years[-1])
    others = " or ".join(f'"{key}"' for key in BASES if key != points.basis)
    notes = [
        f"{statement(settings)} For another basis, set basis = {others} under [reference_points], "
        "or with `pandalus rebase`.",
        f"Biomass at the start of {final_year} is below Bmsy in "
        f"{percent(table['p_below_b']['msy'])} of the draws, and below B40, the biomass at 40% of "
        f"the unfished eggs per recruit, in {percent(table['p_below_b']['f40'])}.",
    ]
    if "ssb_ssb0" in draws and np.isfinite(last := draws["ssb_ssb0"].values[:, -1]).any():
        limit = f" Blim is at {points.blim * points.target:.2g}." if points.basis == "b0" else ""
        notes.insert(1, f"Spawning biomass over its unfished level is {interval(last)}.{limit}")
    if np.isfinite(eggs := median(draws["eggs_at_msy"].values)):
        notes.append(
            f"Fishing at Fmsy would leave {eggs:.0%} of the unfished egg production (median). Fmsy "
            "follows the slope of the stock-recruit curve, which rests mostly on its priors unless "
            "the stock has been seen at a very low level."
        )
    for key, share in table["share_undefined"].items():
        if share:
            notes.append(
                f"{BASES[key].b} does not exist in {_percent(share)} of the draws, which have no "
                "positive equilibrium on that basis. Medians leave them out, and risks count them "
                "as beyond the reference point."
            )
    if share := _share_unbounded(draws):
        notes.append(
            f"In {_percent(share)} of the draws yield still rises at an F of {HIGHEST_F:g}, which "
            "is then taken as Fmsy."
        )
    if last_catch_year < final_year - 1:
        notes.insert(
            0,
            f"No catch is known after {last_catch_year}, so later F follows the effort where that "
            f"is given, and otherwise the pattern of earlier years. "
            f"Advice begins in {last_catch_year + 1} and replaces it.",
        )
    return notes


def mortality_notes(history: History) -> list[str]:
    settings = history.settings
    subject = "M of the largest shrimp" if settings.population.M_at_length else "M"
    return [
        f"{subject} follows a random walk, and is {interval(history.values['yearly_M'][:, -1])} in "
        f"{history.years[-1]}. Reference points use "
        f"{history.m_statement(settings.reference_points)}. Projections use "
        f'{history.m_statement(settings.projection)}. Set M = "recent" or "long_term" under '
        "[reference_points] or [projection] to choose."
    ]


def form_notes(settings: LengthSettings, gears: Sequence[Gear], first_year: int) -> list[str]:
    start = "with equal numbers in every length class, as in the paper"
    if settings.is_dated:
        start = "in equilibrium with that year's F"
        start += " and M, from the unfished stock's recruitment" * settings.has_m_walk
    notes = [
        f"The stock starts {first_year} {start}. That is an assumption, and it shapes the first "
        "few years."
    ]
    if not any(gear.concentration for gear in gears):
        notes.append("With no length samples, growth and selectivity rest on their priors.")
    if settings.covariates:
        notes.append("Reference points are those of the covariates' means over the fitted years.")
    return notes


def caveats(history: History, gears: Sequence[Gear], catches: pd.Series) -> list[Caveat]:
    found = [_fmsy(history), _no_reference_point(history), _catch_misfit(history, catches)]
    if PROCESS_ERROR in history.draws:  # a run of release 0.1 or 0.2 keeps the doubts that it had
        found += catchability_caveats([gear.q for gear in gears if gear.q], history.draws)
        found += [_low_blim(history), *history.process_errors(gears).caveats]
    return [caveat for caveat in found if caveat]


def remedies(settings: LengthSettings, has_samples: bool) -> dict[str, str]:
    bias = (
        "Check each source's timing and bins, widen the priors of growth, recruit_length and "
        "selectivity, and try M_at_length under [population]."
        if settings.is_dated
        else 'Fit the dated form, with form = "dated" under [population]: its recruits have their '
        "own size, and grow to the date of each sample."
    )
    walk = "" if settings.has_m_walk else ', and try M = "random_walk" under [population]'
    outweighed = (
        "length samples may be fitted at the survey's expense: give them a lower weight under "
        f'[samples], such as 0.1 or "francis"{walk}.'
    )
    for_conflict = {
        "chains_agree": f"Leave the number of draws unset. If they still differ, the {outweighed}",
        "residual_trend": f"Unless its catchability has drifted, the {outweighed}",
        "runs_test": f"Unless gear or area have changed, the {outweighed}",
    }
    return {"composition_bias": bias} | (for_conflict if has_samples else {})


def _low_blim(history: History) -> Caveat | None:
    points = history.settings.reference_points
    if not (depletion := points.blim * depletion_at_reference(history)) < _LOWEST_BLIM - 1e-9:
        return None
    return Caveat(
        "low_blim",
        f"Blim is at {percent(depletion)} of the unfished spawning biomass, so a low risk of "
        "falling below it says little.",
        "Set the stock's own blim and btrigger under [reference_points], or by `pandalus rebase`.",
    )


def _fmsy(history: History) -> Caveat | None:
    if history.settings.reference_points.basis != "msy":
        return None
    faults = []
    if (eggs := median(history.values["eggs_at_msy"])) < _FEW_EGGS:
        faults.append(f"would leave only {percent(eggs)} of the unfished eggs")
    if (share := _share_unbounded(history.draws)) >= _MANY_DRAWS:
        faults.append(f"is at the end of its search range in {percent(share)} of the draws")
    if not faults:
        return None
    return Caveat(
        "fmsy",
        f"Fmsy {' and '.join(faults)}, so the status and the advice may be far too hopeful.",
        "Judge by unfished spawning biomass, with no new fit: "
        "`pandalus rebase RUN --set basis=b0 --out DIR`.",
    )


def _no_reference_point(history: History) -> Caveat | None:
    basis = BASES[history.settings.reference_points.basis]
    missing = np.isnan(history.values[basis.f]) | np.isnan(history.values[basis.b])
    if missing.mean() < _MANY_DRAWS:
        return None
    return Caveat(
        "no_reference_point",
        f"{basis.f} or {basis.b} does not exist in {percent(missing.mean())} of the draws, which "
        "count as at risk: their stock cannot replace itself, or no F fishes it down that far.",
        "Check [maturity], and the priors of the stock-recruit curve and of selectivity.",
    )


def _catch_misfit(history: History, catches: pd.Series) -> Caveat | None:
    """Catch is fitted with an error, so a loose one lets the stock give less than was taken."""
    settings, taken = history.settings, catches[catches > 0]
    if taken.empty or settings.sampling.prior_only:
        return None
    year, reported = taken.index[-1], taken.iloc[-1]
    fitted = median(history.year(year).catch())
    biomass = history.values["biomass"][:, taken.index - history.first_year]
    if (empty := (biomass < _EMPTY * taken.to_numpy()).any(axis=1).mean()) >= _MANY_EMPTY:
        sentence = (
            f"In {percent(empty)} of the draws the stock holds less than a tenth of a catch that "
            "was taken from it."
        )
    elif abs(fitted / reported - 1) > _LARGE_MISFIT:
        sentence = (
            f"The fitted catch of {year} is {number(fitted)} {settings.data.unit}, against "
            f"{number(reported)} reported, which can change the status."
        )
    else:
        return None
    remedy = 'If catches are well known, set error = "lognormal" and a small sigma under [catch].'
    return Caveat("catch_misfit", sentence, remedy)


def _share_unbounded(draws: Draws) -> float:
    return float(np.mean(draws["Fmsy"].values >= HIGHEST_F))


def _percent(share: float) -> str:
    return percent(share) if share >= 0.001 else "under 0.1%"
