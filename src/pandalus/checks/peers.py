"""Tests as SPiCT, JABBA and ss3diags define them, where that differs from our own checks.

They let a reviewer compare a run with one from those packages, and never become doubts.
"""

import warnings
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from scipy import special

from pandalus.arrays import Array, BoolArray
from pandalus.checks.acceptance import MAX_SPAN
from pandalus.checks.priors import leading_indicators
from pandalus.checks.residuals import MIN_RESIDUALS, bias_test, log_ratio
from pandalus.runs.run import Run

LEVEL = 0.05
MIN_NAIVE_ERROR = 0.1  # the floor of the adjusted MASE's denominator
_LAGS = 4
_Row = tuple[str, str, str, float, bool]  # peer, test, subject, value, and whether it passes


def peer_table(
    run: Run, residuals: pd.DataFrame, one_step: pd.DataFrame, hindcasts: pd.DataFrame
) -> pd.DataFrame:
    """A row for each test and subject. A test that has no value with these data is left out."""
    rows: Iterable[_Row] = ()
    if not run.model.settings.sampling.prior_only:
        rows = (*_one_step(one_step), *_spans(run), *_runs_tests(residuals), *_mase(hindcasts))
    return pd.DataFrame(
        [(*row, "pass" if passes else "fail") for *row, passes in rows],
        columns=["peer", "test", "subject", "value", "verdict"],
    ).dropna(ignore_index=True)


def box_pierce(residuals: Array) -> float:
    """The p of no autocorrelation, as from R's `Box.test(residuals, lag = 4, fitdf = 1)`."""
    centred = residuals - residuals.mean()
    r = np.array([centred[k:] @ centred[:-k] for k in range(1, _LAGS + 1)]) / (centred @ centred)
    return float(special.chdtrc(_LAGS - 1, len(centred) * (r**2).sum()))


def approximate_runs_test(above: BoolArray) -> float:
    """The chance of so few runs of one sign, by Wald and Wolfowitz's normal approximation."""
    n, ups = len(above), int(above.sum())
    if ups in (0, n):
        return 0.001  # JABBA's convention
    mean = 1 + 2 * ups * (n - ups) / n
    runs = 1 + int((above[1:] != above[:-1]).sum())
    return float(special.ndtr((runs - mean) / np.sqrt((mean - 1) * (mean - 2) / (n - 1))))


def _one_step(table: pd.DataFrame) -> Iterator[_Row]:
    from scipy.stats import shapiro

    for name, rows in table.dropna().groupby("series", sort=False):
        if len(residuals := rows.sort_values("year")["residual"].to_numpy(float)) > _LAGS:
            with warnings.catch_warnings(action="ignore"):  # of residuals that are all equal
                tests = {
                    "one_step_bias": bias_test(residuals),
                    "one_step_autocorrelation": box_pierce(residuals),
                    "one_step_normality": float(shapiro(residuals).pvalue),
                }
            yield from (("SPiCT", test, str(name), p, p >= LEVEL) for test, p in tests.items())


def _spans(run: Run) -> Iterator[_Row]:
    for indicator in leading_indicators(run.model):
        final = run.quantities[indicator.quantity].values[:, -1]
        low, high = pd.Series(final).quantile([0.025, 0.975], interpolation="nearest")
        if high > 0 and low >= 0:
            span = high / low if low else np.inf
            yield "SPiCT", "status_span", indicator.quantity, span, span <= MAX_SPAN


def _runs_tests(table: pd.DataFrame) -> Iterator[_Row]:
    for name, rows in table.dropna(subset="residual").groupby("series", sort=False):
        if len(rows) >= MIN_RESIDUALS:
            p = approximate_runs_test(rows["residual"].to_numpy() > 0)
            yield "JABBA", "runs_test", str(name), p, p >= LEVEL


def _mase(hindcasts: pd.DataFrame) -> Iterator[_Row]:
    for name, rows in hindcasts.groupby("series", sort=False):
        observed = rows["observed"].to_numpy()
        model, naive = (
            np.abs(log_ratio(observed, rows[c].to_numpy())).mean() for c in ("q50", "naive")
        )
        value = float(model / max(naive, MIN_NAIVE_ERROR))
        yield "ss3diags", "adjusted_mase", str(name), value, value < 1
