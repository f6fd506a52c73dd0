"""The funnel of a bare table: a slow stock may have any MSY and depletion, and a fast one may not.

A rough fit finds the funnel's neck for `narrowing` of guides.stan. It changes no posterior.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.models.parameters import Parameter

if TYPE_CHECKING:
    from pandalus.models.surplus.model import SurplusModel

_FEWEST_VALUES = 8
_TIED_YEARS = 3  # an index this close to the first year ties P1 to the catchabilities
_PROCESS_SD = 0.1
_FAST = 0.15  # an Fmsy in the neck
_SPREAD = np.array([0.8, 0.6, 0.5])  # at the funnel's mouth: SDs of log(q Bmsy), log MSY, log Fmsy


def stan_data(model: "SurplusModel", is_guided: bool) -> dict[str, Any]:
    rows, by_name = model.index_rows, {p.stan: p for p in model.parameters}
    is_tied = bool(rows["year"].min() < model.first_year + _TIED_YEARS)
    number = int(rows["q_number"].mode().min()) if len(rows) else 1
    longest, neck, gain = rows[rows["q_number"] == number], np.zeros(2), np.zeros(2)
    if is_guided and len(longest) >= _FEWEST_VALUES and model.filled_catches.any():
        neck, gain = _rough_fit(longest, model.filled_catches, model.first_year)
        # A firm prior leaves no funnel.
        gain[0] *= not model.settings.priors.b_bmsy and (_is_wide(by_name["P1"]) or not is_tied)
        gain[1] *= _is_wide(by_name["MSY"])
    return {"neck_q": number, "neck": neck, "neck_gain": gain, "is_tied": int(is_tied)}


def _is_wide(parameter: Parameter) -> bool:
    lower, upper = parameter.quantile([0.25, 0.75])
    return bool(upper > 1.6 * lower and parameter.bounds[0] < 0.1 * lower)


def _rough_fit(rows: pd.DataFrame, catches: Array, first_year: int) -> tuple[Array, Array]:
    """Schaefer's equation 3, by least squares, with the smoothed index for the stock.

    It gives log(q Bmsy) and log MSY, and how fast their precisions grow with the square of Fmsy.
    """
    from scipy.optimize import least_squares

    times = (rows["year"] + rows["timing"]).to_numpy() - first_year
    places = np.arange(round(times[0]), round(times[-1]) + 1)
    logs = np.interp(places, times, np.log(rows["value"].to_numpy()))
    logs[1:-1] = np.convolve(logs, [0.25, 0.5, 0.25], "valid")
    usual = np.array([logs.mean(), np.log(0.6 * catches.max()), np.log(_FAST)])

    def misfit(guess: Array) -> Array:
        level, MSY, Fmsy = np.exp(guess)
        P = np.exp(logs[:-1]) / level
        errors = np.expm1(np.diff(logs)) - Fmsy * (2 - P - catches[places[:-1]] / MSY / P)
        return np.asarray(np.r_[errors / _PROCESS_SD, (guess - usual) / _SPREAD])

    with np.errstate(all="ignore"):
        fit = least_squares(misfit, usual, max_nfev=30)
    variances = np.diag(np.linalg.inv(fit.jac[:, :2].T @ fit.jac[:, :2]))
    return fit.x[:2], np.maximum(_SPREAD[:2] ** 2 / variances - 1, 0) / np.exp(2 * fit.x[2])
