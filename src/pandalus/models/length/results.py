"""The quantities that follow from the draws, and the status on each basis."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.models.draws import Draws, Quantity, quantiles, yearly
from pandalus.models.length.equilibrium import reference_points
from pandalus.models.length.history import History
from pandalus.models.length.settings import LengthSettings
from pandalus.models.process_errors import QUANTITY as PROCESS_ERROR
from pandalus.models.status import Indicator, ReferencePoint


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
    points = reference_points(population, settings.reference_points.target)
    spawners = history.total(population.mature_weight)
    derived = {name: Quantity(values) for name, values in points.items()}
    derived["spawning_biomass"] = yearly(spawners, first)
    if not settings.is_dated:  # which counts its eggs as spawning biomass
        derived["eggs"] = yearly(history.total(population.eggs), first)
    derived[PROCESS_ERROR] = yearly(history.recruit_deviations, first)
    derived["numbers"] = Quantity(history.numbers, axes)
    derived["ssb_ssb0"] = yearly(spawners / points["SSB0"][:, None], first)
    return derived | ratios(history.draws | derived, BASES[settings.reference_points.basis])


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
