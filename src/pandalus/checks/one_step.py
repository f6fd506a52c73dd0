"""Tests of one-step-ahead residuals, as SPiCT reports them.

A fitted state has seen its own year's index, so ordinary residuals are too small and too tidy.
These are of predictions from the earlier data alone, and are independent and standard normal.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from pandalus.arrays import Array
from pandalus.checks.findings import Finding
from pandalus.runs.run import Run

LEVEL = 0.01  # of each test, shared among the indices
MIN_RESIDUALS = 8
MAX_LAG = 4
_COLUMNS = ["series", "year", "residual"]


def one_step_table(run: Run) -> pd.DataFrame:
    """Empty for a model that has no such residuals."""
    has_data = not run.model.settings.sampling.prior_only
    table = run.model.one_step_residuals(run.quantities) if has_data else None
    return pd.DataFrame(columns=_COLUMNS) if table is None else table[_COLUMNS]


def bias_test(residuals: Array) -> float:
    """The two-sided p of Student's t, for a mean of zero."""
    error = residuals.std(ddof=1) / np.sqrt(len(residuals))
    return float(2 * special.stdtr(len(residuals) - 1, -abs(residuals.mean()) / max(error, 1e-12)))


def autocorrelations(residuals: Array) -> Array:
    """From lag 1. A lag counts observations, so a biennial survey has them too."""
    centred = residuals - residuals.mean()
    lags = range(1, min(MAX_LAG, len(centred) // 4) + 1)
    return np.array([centred[k:] @ centred[:-k] for k in lags]) / max(centred @ centred, 1e-12)


def ljung_box(residuals: Array) -> float:
    """The p of no autocorrelation."""
    n, r = len(residuals), autocorrelations(residuals)
    return float(special.chdtrc(len(r), n * (n + 2) * (r**2 / (n - 1 - np.arange(len(r)))).sum()))


def one_step_findings(table: pd.DataFrame) -> Iterator[Finding]:
    series = {
        str(name): rows.sort_values("year")["residual"].to_numpy(float)
        for name, rows in table.dropna().groupby("series", sort=False)
        if len(rows) >= MIN_RESIDUALS
    }
    for name, residuals in series.items():
        yield _bias_finding(name, residuals, LEVEL / len(series))
        yield _autocorrelation_finding(name, residuals, LEVEL / len(series))


def _bias_finding(name: str, residuals: Array, level: float) -> Finding:
    if (p := bias_test(residuals)) >= level:
        return Finding("one_step_bias", name, p, "pass", "There is no clear bias.")
    side = "above" if residuals.mean() > 0 else "below"
    sentence = f"Year after year, {name} comes in {side} its prediction from the years before."
    return Finding("one_step_bias", name, p, "fail", sentence)


def _autocorrelation_finding(name: str, residuals: Array, level: float) -> Finding:
    found = partial(Finding, "one_step_autocorrelation", name, p := ljung_box(residuals))
    if p >= level:
        return found("pass", "There is no clear autocorrelation.")
    if autocorrelations(residuals).sum() > 0:
        return found(
            "fail", f"Predictions of {name} a year ahead miss on one side for years on end."
        )
    return found(
        "warn",
        "Predictions miss on one side and then on the other, so the fit takes noise for change.",
        "A smaller process error may suit this stock.",
    )
