"""How well each observation is fitted: Hvingel and Kingsley (2006), equations 11 to 13."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from pandalus.arrays import Array, BoolArray
from pandalus.checks.findings import NOT_TESTED, Finding
from pandalus.models.observations import Observations, Series, indices_among
from pandalus.sampling.arviz_calls import MAX_PARETO_K, psis_loo

LEVEL = 0.05
TREND_LEVEL = 0.01
ERROR_LEVEL = 0.001
MIN_RESIDUALS = 4
_MIN_TO_FAIL = 6  # fewer residuals reach neither level, however they fall
_COLUMNS = ["series", "year", "observed", "fitted", "residual", "p_value"]
_LOO_COLUMNS = ["log_cpo", "elpd_loo", "pareto_k"]


def residual_table(sources: Sequence[Observations]) -> pd.DataFrame:
    """A row per observation. A length sample has only its series and year."""
    return _stacked([_fit_columns(source) for source in sources], _COLUMNS)


def loo_table(sources: Sequence[Observations]) -> pd.DataFrame:
    """Further columns for the same rows. They are dear, and no doubt needs them."""
    return _stacked([_loo_columns(source.log_likelihood) for source in sources], _LOO_COLUMNS)


def _stacked(parts: Sequence[dict[str, object]], columns: list[str]) -> pd.DataFrame:
    table = pd.concat(map(pd.DataFrame, parts), ignore_index=True) if parts else pd.DataFrame()
    return table.reindex(columns=columns)


def _fit_columns(source: Observations) -> dict[str, object]:
    columns: dict[str, object] = {"series": source.name, "year": source.years}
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


def _loo_columns(terms: Array) -> dict[str, object]:
    log_cpo = np.log(len(terms)) - special.logsumexp(-terms, axis=0)  # equation 13
    return dict(zip(_LOO_COLUMNS, [log_cpo, *psis_loo(terms)], strict=True))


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
    indices = {index.name for index in indices_among(sources)}
    series = list(table.dropna(subset="observed").groupby("series", sort=False))
    for name, rows in series:
        if len(signed := rows.dropna(subset="residual")) >= MIN_RESIDUALS:
            found = [_runs_finding(name, signed["residual"].to_numpy())]
            found += [_trend_finding(name, signed)] if name in indices else []
            if len(signed) < _MIN_TO_FAIL:
                sentence = f"With {len(signed)} residuals the test cannot fail."
                found = [replace(f, verdict=NOT_TESTED, sentence=sentence) for f in found]
            yield from found
    for name, rows in series:
        # A zero may stand for "too few to see", and then has no tail of its own.
        if len(rows := rows[rows["observed"] != 0].dropna(subset="p_value")):
            yield _tail_finding(name, rows)


def _runs_finding(name: str, residuals: Array) -> Finding:
    p = runs_test(residuals > 0)
    if p >= LEVEL:
        return Finding("runs_test", name, p, "pass", "The residuals change sign often enough.")
    sentence = f"The residuals of {name} keep one sign for years on end."
    return Finding("runs_test", name, p, "fail", sentence)


def _trend_finding(name: str, rows: pd.DataFrame) -> Finding:
    """Signs alone often miss a slow drift, part of which the fitted stock follows."""
    from scipy.stats import kendalltau

    tau, p = kendalltau(rows["year"], rows["residual"])
    if not p < TREND_LEVEL:  # NaN if the residuals are all equal
        p = float(np.nan_to_num(p, nan=1))
        return Finding("residual_trend", name, p, "pass", "The residuals show no clear trend.")
    sentence = f"Over the years {name} {'rises' if tau > 0 else 'falls'} against the fit."
    return Finding("residual_trend", name, float(p), "fail", sentence)


def _tail_finding(name: str, rows: pd.DataFrame) -> Finding:
    tails = np.minimum(rows["p_value"], 1 - rows["p_value"])
    tail, year = float(tails.min()), rows["year"][tails.idxmin()]
    if 2 * len(rows) * tail < LEVEL:  # Bonferroni: two tails of each observation
        sentence = f"The model would hardly ever give the value of {name} in {year}."
        return Finding("predictive_p", name, tail, "fail", sentence)
    if len(rows) == 1:
        sentence = "A lone value sets its own series' level, so it is bound to fit."
        return Finding("predictive_p", name, tail, NOT_TESTED, sentence)
    sentence = f"No value is too far out for the model; that of {year} is the farthest."
    return Finding("predictive_p", name, tail, "pass", sentence)


def error_findings(sources: Sequence[Observations]) -> Iterator[Finding]:
    """Whether an index scatters far less than its errors say, by chi-square at the median draw."""
    for index in indices_among(sources):
        z = special.ndtri(np.clip(index.below[:, index.observed != 0], 1e-12, 1 - 1e-12))
        if z.shape[1] < _MIN_TO_FAIL or np.isnan(z).any():
            continue
        squares = np.median((z**2).sum(axis=1))
        ratio = float(np.sqrt(squares / z.shape[1]))
        sentence = f"It scatters about the fit by {ratio:.2f} times its errors."
        if special.chdtr(z.shape[1], squares) >= ERROR_LEVEL:
            yield Finding("error_size", index.name, ratio, "pass", sentence)
        else:
            aside = (
                "So it has too little weight. If its standard errors are on the natural scale, "
                "divide each by its value: they must be on the log scale, or CVs."
            )
            yield Finding("error_size", index.name, ratio, "warn", sentence, aside)


def loo_finding(table: pd.DataFrame) -> Finding:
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
