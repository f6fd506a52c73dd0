"""What follows from the draws of the surplus model: derived quantities and fitted values."""

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.models.draws import Draws, Quantity, yearly
from pandalus.models.observations import Series, lognormal_series
from pandalus.models.surplus import equations
from pandalus.models.surplus.settings import NAMED_SHAPES, SurplusSettings


def derived_scalars(settings: SurplusSettings, draws: Draws) -> Draws:
    """From the two of MSY, Fmsy (or r) and K that have priors."""
    p, shape = {name: q.values for name, q in draws.items()}, settings.production.shape
    m = p["m"] if "m" in p else np.full_like(p["P1"], NAMED_SHAPES.get(str(shape), shape))
    ratio = equations.bmsy_over_k(m)
    Fmsy = p["Fmsy"] if "Fmsy" in p else p["r"] / m if "r" in p else p["MSY"] / (p["K"] * ratio)
    K = p["K"] if "K" in p else p["MSY"] / Fmsy / ratio
    Bmsy = K * ratio
    scalars = {
        "K": K,
        "MSY": Fmsy * Bmsy,
        "Bmsy": Bmsy,
        "Fmsy": Fmsy,
        "r": m * Fmsy,
        "m": m,
        "Bmsy_K": Bmsy / K,
    }
    return {name: Quantity(values) for name, values in scalars.items() if name not in draws}


def derived_series(draws: Draws, catches: Array, predator: Array | None) -> Draws:
    """`predator` may have one year more than the catches, if the last catch is not yet known."""
    P, first_year = draws["b_bmsy"].values, int(draws["b_bmsy"].years[0])
    p = {name: quantity.values[:, None] for name, quantity in draws.items() if not quantity.axes}
    biomass, fished = P * p["Bmsy"], slice(len(catches))
    series = {
        "biomass": biomass,
        "f_fmsy": catches / biomass[:, fished] / p["Fmsy"],
        "productivity": equations.production(P, p["m"]),
    }
    removals = catches
    if predator is not None:
        eaten = equations.consumption(P[:, : len(predator)], predator, p["Vmax"], p["P50"])
        series["consumption"] = eaten
        removals = catches + eaten[:, fished]
    series["z_ratio"] = equations.z_ratio(biomass[:, fished], removals, p["Fmsy"])
    return {name: yearly(values, first_year) for name, values in series.items()}


def fitted_index(draws: Draws, name: str, start: Array, end: Array, timing: Array) -> Array:
    """Equations 7 and 8, from B/Bmsy at the start and at the end of each observation's year."""
    level = draws["q"].at(name) * draws["Bmsy"].values
    return level[:, None] * start ** (1 - timing) * end**timing


def index_series(draws: Draws, name: str, rows: pd.DataFrame) -> Series:
    P, years = draws["b_bmsy"], rows["year"].to_numpy()
    states = P.values
    if "b_bmsy_provisional" in draws:
        states = np.column_stack([states, draws["b_bmsy_provisional"].values])
    place = years - P.years[0]
    end = states[:, np.minimum(place + 1, states.shape[1] - 1)]
    fitted = fitted_index(draws, name, states[:, place], end, rows["timing"].to_numpy())
    sdlog = np.hypot(rows["se"].to_numpy(), draws["sigma"].at(name)[:, None])
    scaled = sdlog * rows["error_scale"].to_numpy()
    return lognormal_series(name, years, rows["value"].to_numpy(), fitted, scaled)


def consumption_series(draws: Draws, name: str, rows: pd.DataFrame) -> Series:
    years = rows["year"].to_numpy()
    fitted = draws["consumption"].values[:, years - draws["consumption"].years[0]]
    sdlog = draws["sigma_consumption"].values[:, None]
    return lognormal_series(name, years, rows["value"].to_numpy(), fitted, sdlog, is_index=False)
