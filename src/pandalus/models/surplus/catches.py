"""Catches that are not exact: their errors, and the gaps between them."""

from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.models.surplus.settings import Catch

_LEAST_SHARE = 0.01  # of the mean catch: what a year with no fishing counts as, on the log scale
_CHANGE_SD = (0.3, 1.0)  # the range of the default for `missing_sd`


def count_fished(table: pd.DataFrame) -> int:
    """The years whose catch is known or estimated: all, or all but the advice year."""
    return len(table) - int(np.isnan(table["catch"].to_numpy()[-1]))


def has_error(catch: Catch, table: pd.DataFrame) -> bool:
    return catch.sigma is not None or "catch_se" in table


def filled(table: pd.DataFrame) -> Array:
    """A catch for every year: a first guess in a gap, and the last known one after it."""
    catches = table["catch"].to_numpy(dtype=float)
    guesses = np.exp(_logs(table))
    guesses[-1] = catches[~np.isnan(catches)][-1]
    return np.where(np.isnan(catches), guesses, catches)


def usual_change(table: pd.DataFrame) -> float:
    """The SD of the yearly change in log catch. Gaps are seldom calmer than the years on record."""
    changes = np.log(table["catch"].where(table["catch"] > 0)).diff().dropna()
    spread = np.sqrt((changes**2).mean()) if len(changes) else np.inf
    return round(float(np.clip(spread, *_CHANGE_SD)), 2)


def missing_places(table: pd.DataFrame) -> IntArray:
    return np.flatnonzero(np.isnan(table["catch"].to_numpy()[: count_fished(table)]))


def stan_data(catch: Catch, table: pd.DataFrame) -> dict[str, Any]:
    data: dict[str, Any] = {"n_fished": count_fished(table), "catches": filled(table)}
    if has_error(catch, table):
        data["is_reported"] = (table["catch"] > 0).to_numpy(dtype=float)
        data["catch_se"] = table.reindex(columns=["catch_se"])["catch_se"].fillna(0).to_numpy()
    if catch.missing == "estimate":
        places = missing_places(table)
        data |= {"n_missing": len(places), "missing_year": places + 1}
        data |= {"log_catches": _logs(table)[: data["n_fished"]], "missing_sd": catch.missing_sd}
    return data


def _logs(table: pd.DataFrame) -> Array:
    """Of the catches, in a straight line through each gap."""
    catches = table["catch"].to_numpy(dtype=float)
    known = np.flatnonzero(~np.isnan(catches))
    least = _LEAST_SHARE * catches[known].mean() or 1e-9
    return np.interp(np.arange(len(catches)), known, np.log(np.maximum(catches[known], least)))
