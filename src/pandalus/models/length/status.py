"""Status on the two bases, and the sentences that say which is in use and what it rests on."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.models.draws import Draws, quantiles, yearly
from pandalus.models.length.equilibrium import HIGHEST_F
from pandalus.models.length.settings import LengthSettings
from pandalus.models.status import Indicator, ReferencePoint
from pandalus.models.wording import percent


class Basis(NamedTuple):
    f: str  # the names of its reference points in the draws
    b: str
    statement: str

    @property
    def indicators(self) -> list[Indicator]:
        return [
            Indicator("b_bmsy", f"B/{self.b}", "stock"),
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
}


def ratios(draws: Draws, basis: Basis) -> Draws:
    first_year = int(draws["f_max"].years[0])
    return {
        "b_bmsy": yearly(draws["biomass"].values / draws[basis.b].values[:, None], first_year),
        "f_fmsy": yearly(draws["f_max"].values / draws[basis.f].values[:, None], first_year),
    }


def status_by_basis(draws: Draws, settings: LengthSettings, last_catch_year: int) -> pd.DataFrame:
    """A row for each basis: the last biomass, and F in the last year with a catch."""
    below = ReferencePoint("", "", "b_bmsy", "below", 1.0)
    above = ReferencePoint("", "", "f_fmsy", "above", 1.0)
    rows = []
    for key, basis in BASES.items():
        relative = ratios(draws, basis)
        b, f = relative["b_bmsy"].values[:, -1], relative["f_fmsy"].at(last_catch_year)
        rows.append(
            {
                "basis": key,
                "in_use": key == settings.reference_points.basis,
                "f_reference": _median(draws[basis.f].values),
                "b_reference": _median(draws[basis.b].values),
                "b_ratio": _median(b),
                "f_ratio": _median(f),
                "p_below_b": below.crossed(b).mean(),
                "p_above_f": above.crossed(f).mean(),
                "share_undefined": np.isnan(b).mean(),
            }
        )
    return pd.DataFrame(rows)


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
    if np.isfinite(eggs := _median(draws["eggs_at_msy"].values)):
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


def _median(values: Array) -> float:
    return float(quantiles(values)["q50"])


def _percent(share: float) -> str:
    return percent(share) if share >= 0.001 else "under 0.1%"
