"""Tests of one-step-ahead residuals, as SPiCT reports them.

A fitted state has seen its own year's index, so ordinary residuals are too small and too tidy.
These are of predictions from the earlier data alone, and are independent and standard normal.
"""

from collections.abc import Iterator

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


def ljung_box(residuals: Array) -> float:
    """The p of no autocorrelation. A lag counts observations, so a biennial survey has them too."""
    n, centred = len(residuals), residuals - residuals.mean()
    lags = np.arange(1, min(MAX_LAG, n // 4) + 1)
    r = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / max(centred @ centred, 1e-12)
    return float(special.chdtrc(len(lags), n * (n + 2) * (r**2 / (n - lags)).sum()))


def one_step_findings(table: pd.DataFrame) -> Iterator[Finding]:
    series = {
        str(name): rows.sort_values("year")["residual"].to_numpy(float)
        for name, rows in table.dropna().groupby("series", sort=False)
        if len(rows) >= MIN_RESIDUALS
    }
    for name, residuals in series.items():
        side = "above" if residuals.mean() > 0 else "below"
        for fault, p, meaning in (
            ("bias", bias_test(residuals), f"it mostly comes in {side} its prediction"),
            ("autocorrelation", ljung_box(residuals), "a year's miss foretells the next years'"),
        ):
            if p >= LEVEL / len(series):
                sentence = f"The one-step residuals show no clear {fault}."
                yield Finding(f"one_step_{fault}", name, p, "pass", sentence)
            else:
                sentence = f"The one-step residuals of {name} show {fault}: {meaning}."
                yield Finding(f"one_step_{fault}", name, p, "fail", sentence)
