"""What follows from the draws of the surplus model."""

import numpy as np

from pandalus.arrays import Array
from pandalus.models.draws import Draws, Quantity, yearly
from pandalus.models.process_errors import QUANTITY as PROCESS_ERROR
from pandalus.models.surplus import fishing_prior, population
from pandalus.models.surplus.history import History
from pandalus.models.surplus.settings import NAMED_SHAPES, SurplusSettings


def derived_scalars(settings: SurplusSettings, draws: Draws) -> Draws:
    """From the two of MSY, Fmsy (or r) and K that have priors."""
    p, shape = {name: q.values for name, q in draws.items()}, settings.production.shape
    m = p["m"] if "m" in p else np.full_like(p["P1"], NAMED_SHAPES.get(str(shape), shape))
    ratio = population.bmsy_over_k(m)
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


def derived_series(history: History) -> Draws:
    draws, fished, model = history.draws, history.fished, history.model
    P, Fmsy = draws["b_bmsy"].values, history.Fmsy[:, fished]
    biomass, catches = P * history.population.Bmsy[:, None], history.catches[:, fished]
    series = {
        "biomass": biomass,
        "f_fmsy": catches / biomass[:, fished] / Fmsy,
        "productivity": population.production(P, history.population.m[:, None]),
    }
    if model.predator is not None:
        series["consumption"] = history.eaten[:, : len(model.predator)]
    if model.settings.productivity_changes:
        series["yearly_Fmsy"] = history.Fmsy
        series["yearly_MSY"] = history.Fmsy * history.population.Bmsy[:, None]
    removals = catches + history.eaten[:, fished]
    series["z_ratio"] = population.z_ratio(biomass[:, fished], removals, Fmsy)
    derived = {name: yearly(values, model.first_year) for name, values in series.items()}
    derived[PROCESS_ERROR] = history.process_errors.yearly
    return derived | _mean_f_fmsy(history, biomass[:, fished] * Fmsy)


def _mean_f_fmsy(history: History, catches_at_fmsy: Array) -> Draws:
    """Over each span that has a prior. A peel may have lost all of one."""
    model = history.model
    means = {
        span: fishing_prior.mean_f_fmsy(is_counted, history.catches, catches_at_fmsy)
        for span in model.settings.priors.f_fmsy_spans
        if (is_counted := fishing_prior.counted(span, model.table)).any()
    }
    if not means:
        return {}
    values = np.column_stack(list(means.values()))
    return {fishing_prior.QUANTITY: Quantity(values, {"span": list(means)})}
