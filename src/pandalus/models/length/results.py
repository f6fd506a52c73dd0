"""The quantities that follow from the draws, and the status on each basis."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.models.draws import Draws, Quantity, quantiles, yearly
from pandalus.models.length.equilibrium import reference_points
from pandalus.models.length.history import History
from pandalus.models.length.settings import LengthSettings
from pandalus.models.status import Indicator, ReferencePoint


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


def derive(history: History) -> Draws:
    population, first, settings = history.population, history.first_year, history.settings
    axes = {"year": history.draws["biomass"].years, "length": settings.classes.midpoints}
    derived = {
        **{name: Quantity(values) for name, values in reference_points(population).items()},
        "spawning_biomass": yearly(history.total(population.mature_weight), first),
        "eggs": yearly(history.total(population.eggs), first),
        "numbers": Quantity(history.numbers, axes),
    }
    return derived | ratios(history.draws | derived, BASES[settings.reference_points.basis])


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
