"""The sentences that say which basis is in use, and what the status rests on."""

from collections.abc import Sequence

import numpy as np

from pandalus.models.draws import Draws
from pandalus.models.length.equilibrium import HIGHEST_F
from pandalus.models.length.gears import Gear
from pandalus.models.length.history import History
from pandalus.models.length.results import BASES, median, status_by_basis
from pandalus.models.length.settings import LengthSettings
from pandalus.models.wording import number, percent

_LARGE_MISFIT = 0.2  # of the last catch


def status_notes(draws: Draws, settings: LengthSettings, last_catch_year: int) -> list[str]:
    table = status_by_basis(draws, settings, last_catch_year).set_index("basis")
    chosen, final_year = settings.reference_points.basis, int(draws["biomass"].years[-1])
    other = next(key for key in BASES if key != chosen)
    notes = [
        f'{BASES[chosen].statement} For the other basis, set basis = "{other}" under '
        "[reference_points].",
        f"Biomass at the start of {final_year} is below Bmsy in "
        f"{percent(table['p_below_b']['msy'])} of the draws, and below B40, the biomass at 40% of "
        f"the unfished eggs per recruit, in {percent(table['p_below_b']['f40'])}.",
    ]
    if np.isfinite(eggs := median(draws["eggs_at_msy"].values)):
        notes.append(
            f"Fishing at Fmsy would leave {eggs:.0%} of the unfished egg production (median). Fmsy "
            "follows the slope of the stock-recruit curve, which rests mostly on its priors unless "
            "the stock has been seen at a very low level."
        )
    for key, basis in BASES.items():
        if share := table["share_undefined"][key]:
            notes.append(
                f"{basis.b} does not exist in {_percent(share)} of the draws, which have no "
                "positive equilibrium on that basis. Medians leave them out, and risks count them "
                "as beyond the reference point."
            )
    if share := float(np.mean(draws["Fmsy"].values >= HIGHEST_F)):
        notes.append(
            f"In {_percent(share)} of the draws yield still rises at an F of {HIGHEST_F:g}, which "
            "is then taken as Fmsy."
        )
    if last_catch_year < final_year - 1:
        notes.insert(
            0,
            f"No catch is known after {last_catch_year}, so later F follows the pattern of earlier "
            f"years. Advice begins in {last_catch_year + 1} and replaces it.",
        )
    return notes


def form_notes(gears: Sequence[Gear], first_year: int) -> list[str]:
    notes = [
        f"The stock starts {first_year} with equal numbers in every length class, as in the "
        "paper. That is an assumption, and it shapes the first few years."
    ]
    if not any(gear.concentration for gear in gears):
        notes.append("With no length samples, growth and selectivity rest on their priors.")
    return notes


def catch_misfit(fishery: Gear, history: History) -> list[str]:
    if fishery.totals.empty:
        return []
    year, reported = fishery.totals["year"].iloc[-1], fishery.totals["value"].iloc[-1]
    fitted = median(history.year(year).catch())
    if reported == 0 or abs(fitted / reported - 1) <= _LARGE_MISFIT:
        return []
    return [
        f"The fitted catch of {year} is {number(fitted)} {history.settings.data.unit}, against "
        f'{number(reported)} reported. If catches are well known, set error = "lognormal" and '
        "a small sigma under [catch]: it can change the status."
    ]


def _percent(share: float) -> str:
    return percent(share) if share >= 0.001 else "under 0.1%"
