"""How well each observation is fitted: Hvingel and Kingsley (2006), equations 11 to 13."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from pandalus.arrays import Array, BoolArray
from pandalus.checks.findings import Finding
from pandalus.models.observations import Observations, Series
from pandalus.sampling.arviz_calls import MAX_PARETO_K, psis_loo

LEVEL = 0.05
TREND_LEVEL = 0.01
MIN_RESIDUALS = 4
_COLUMNS = ["series", "year", "observed", "fitted", "residual", "p_value"]
_COLUMNS += ["log_cpo", "elpd_loo", "pareto_k"]


def residual_table(sources: Sequence[Observations]) -> pd.DataFrame:
    """A row per observation. A length sample has only the last three columns."""
    parts = [pd.DataFrame(_columns(source)) for source in sources]
    return (pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()).reindex(
        columns=_COLUMNS
    )


def _columns(source: Observations) -> dict[str, object]:
    terms = source.log_likelihood
    elpd_loo, pareto_k = psis_loo(terms)
    columns: dict[str, object] = {
        "series": source.name,
        "year": source.years,
        "log_cpo": np.log(len(terms)) - logsumexp(-terms, axis=0),  # equation 13
        "elpd_loo": elpd_loo,
        "pareto_k": pareto_k,
    }
    if isinstance(source, Series):
        fitted = np.median(source.predicted, axis=0)
        columns |= {
            "observed": source.observed,
            "fitted": fitted,
            "residual": log_ratio(source.observed, fitted),
            # Equation 12, with each draw's exact chance in place of one simulated replicate.
            "p_value": 1 - source.below.mean(axis=0),
        }
    return columns


def log_ratio(observed: Array, fitted: Array) -> Array:
    """NaN unless both are above zero."""
    with np.errstate(all="ignore"):
        return np.where((observed > 0) & (fitted > 0), np.log(observed / fitted), np.nan)


def runs_test(above: BoolArray) -> float:
    """The exact chance of so few runs of one sign, given how many there are of each sign."""
    n, ups = len(above), int(above.sum())
    if ups in (0, n):
        # Given their numbers, signs that all agree could fall in no other way. Yet that is the
        # worst case, so it gets the chance that n fair coins agree.
        return 2.0 ** (1 - n)

    def orders(up_runs: int, down_runs: int) -> int:
        return math.comb(ups - 1, up_runs - 1) * math.comb(n - ups - 1, down_runs - 1)

    runs = 1 + int((above[1:] != above[:-1]).sum())
    as_few = sum(
        orders(r // 2, r - r // 2) + orders(r - r // 2, r // 2) for r in range(2, runs + 1)
    )
    return as_few / math.comb(n, ups)


def residual_findings(table: pd.DataFrame, sources: Sequence[Observations]) -> Iterator[Finding]:
    indices = {source.name for source in sources if isinstance(source, Series) and source.is_index}
    series = list(table.dropna(subset="observed").groupby("series", sort=False))
    for name, rows in series:
        if len(signed := rows.dropna(subset="residual")) >= MIN_RESIDUALS:
            yield _runs_finding(name, signed["residual"].to_numpy())
            if name in indices:
                yield _trend_finding(name, signed)
    for name, rows in series:
        # A zero may stand for "too few to see", and then has no tail of its own.
        if len(rows := rows[rows["observed"] != 0].dropna(subset="p_value")):
            yield _tail_finding(name, rows)
    if len(table):
        yield _loo_finding(table)


def _runs_finding(name: str, residuals: Array) -> Finding:
    p = runs_test(residuals > 0)
    if p >= LEVEL:
        return Finding("runs_test", name, p, "pass", "The residuals change sign often enough.")
    comment = (
        "The residuals keep one sign for years on end. Look for a change of catchability, gear or "
        "area; then split or shorten the series, and compare the fits."
    )
    return Finding("runs_test", name, p, "fail", comment)


def _trend_finding(name: str, rows: pd.DataFrame) -> Finding:
    """Signs alone often miss a slow drift, part of which the fitted stock follows."""
    from scipy.stats import kendalltau

    tau, p = kendalltau(rows["year"], rows["residual"])
    if not p < TREND_LEVEL:  # NaN if the residuals are all equal
        p = float(np.nan_to_num(p, nan=1))
        return Finding("residual_trend", name, p, "pass", "The residuals show no clear trend.")
    comment = (
        f"Over the years the index {'rises' if tau > 0 else 'falls'} against the fit. Its "
        "catchability, or that of another index, may be drifting: correct the series for it, or "
        "fit without it and compare."
    )
    return Finding("residual_trend", name, float(p), "fail", comment)


def _tail_finding(name: str, rows: pd.DataFrame) -> Finding:
    tails = np.minimum(rows["p_value"], 1 - rows["p_value"])
    tail, year = float(tails.min()), rows["year"][tails.idxmin()]
    if 2 * len(rows) * tail >= LEVEL:  # Bonferroni: two tails of each observation
        comment = f"No value is too far out for the model; that of {year} is the farthest."
        return Finding("predictive_p", name, tail, "pass", comment)
    comment = (
        f"The model would hardly ever give the value of {year}. Check it for a slip; if it is "
        "right, fit without it or with a larger error, and compare."
    )
    return Finding("predictive_p", name, tail, "fail", comment)


def _loo_finding(table: pd.DataFrame) -> Finding:
    elpd, poor = float(table["elpd_loo"].sum(skipna=False)), table["pareto_k"] > MAX_PARETO_K
    if not poor.any():
        comment = "Leave-one-out prediction could be estimated for every observation."
        return Finding("elpd_loo", "all", elpd, "pass", comment)
    most = table.loc[table["pareto_k"].idxmax()]
    comment = (
        f"Pareto k is above {MAX_PARETO_K} for {poor.sum()} of {len(table)} observations, most for "
        f"{most['series']} in {most['year']}: the fit leans on them, and their CPO and LOO are too "
        "kind. Do not choose between models on a small difference in LOO."
    )
    return Finding("elpd_loo", "all", elpd, "warn", comment)
