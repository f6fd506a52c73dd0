"""How a rule performed. The stock is taken as it is left after each year's catch."""

from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array, BoolArray
from pandalus.evaluation.loop import Outcome
from pandalus.models.draws import quantiles
from pandalus.models.status import ReferencePoint

_Z = 1.96


def settling_years(years: int) -> int:
    """The first third, which says more of where the stock stands than of the rule."""
    return years // 3


def performance(outcome: Outcome, blim: ReferencePoint | None, stock: str | None) -> dict[str, Any]:
    """`stock` is the quantity that leads the status."""
    futures = outcome.futures
    early = settling_years(len(futures.years))
    later = slice(early, None)
    before, after = futures.catch[:, :-1], futures.catch[:, 1:]
    is_change = (before > 0) & (np.arange(1, len(futures.years)) >= early)
    changes = np.abs(after[is_change] / before[is_change] - 1)
    medians = {
        f"median_{name}": _median(futures.stock[name][:, 1:][:, later])
        for name in ("b_bmsy", stock)
        if name in futures.stock
    }
    return {
        "median_catch": _median(futures.catch[:, later]),
        "mean_catch": float(futures.catch[:, later].mean()),
        "first_catch": _median(futures.catch[:, 0]),
        "catch_change": _median(changes) if len(changes) else np.nan,
        "p_closed": float(np.mean(outcome.advice[:, later] == 0)),
        **medians,
        **(_risks(_below(outcome, blim), early) if blim else {}),
    }


def yearly_risk(outcome: Outcome, blim: ReferencePoint) -> pd.DataFrame:
    """`year` is that of the catch."""
    below = _below(outcome, blim)
    columns = {"risk_blim": below.mean(axis=0), "risk_blim_se": _error(below)}
    return pd.DataFrame({"year": outcome.futures.years, **columns})


def highest_risk(outcome: Outcome, blim: ReferencePoint) -> float:
    early = settling_years(len(outcome.futures.years))
    return _risks(_below(outcome, blim), early)["max_risk_blim"]


def is_clear(risk: float, limit: float, replicates: int) -> bool:
    """Whether chance alone would seldom put a risk this far from the limit."""
    return bool(abs(risk - limit) > _Z * np.sqrt(limit * (1 - limit) / replicates))


def _below(outcome: Outcome, blim: ReferencePoint) -> BoolArray:
    return blim.crossed(outcome.futures.stock[blim.quantity][:, 1:])


def _risks(below: BoolArray, early: int) -> dict[str, float]:
    later = below[:, early:]
    worst = later[:, later.mean(axis=0).argmax()]
    return {
        "risk_blim": float(later.mean()),
        "max_risk_blim": float(worst.mean()),
        "risk_blim_se": float(_error(later.mean(axis=1))),
        "max_risk_blim_se": float(_error(worst)),
        "early_risk_blim": float(below[:, :early].mean(axis=0).max()) if early else np.nan,
    }


def _error(shares: Array | BoolArray) -> Array:
    """Of a mean over replicates; at least the weight of one, so that 0% never looks exact."""
    count = len(shares)
    return np.maximum(shares.std(axis=0) / np.sqrt(count), 1 / count)


def _median(values: Array) -> float:
    return float(quantiles(values.ravel())["q50"])
