"""Residuals and their tests: runs, trends, outliers, conflicts and one-step-ahead predictions.

The residuals, predictive p-values and CPO are Hvingel and Kingsley's (2006) equations 11 to 13.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from pandalus.arrays import Array, BoolArray
from pandalus.checks.findings import NOT_TESTED, Finding
from pandalus.models.observations import Observations, Series, indices_among
from pandalus.runs.run import Run
from pandalus.sampling.arviz_calls import MAX_PARETO_K, psis_loo

LEVEL = 0.05
TREND_LEVEL = 0.01
ERROR_LEVEL = 0.001
MIN_RESIDUALS = 4
_MIN_TO_FAIL = 6  # fewer residuals reach neither level, however they fall
_COLUMNS = ["series", "year", "observed", "fitted", "residual", "p_value"]
_LOO_COLUMNS = ["log_cpo", "elpd_loo", "pareto_k"]
CONFLICT_LEVEL = 0.002  # shared among the pairs
MIN_COMMON_YEARS = 6
MIN_DRIFT = 1.3  # the factor by which they part over their common years
ONE_STEP_LEVEL = 0.01  # of each test, shared among the indices
MIN_ONE_STEP_RESIDUALS = 8
MAX_LAG = 4
_ONE_STEP_COLUMNS = ["series", "year", "residual"]


def residual_table(sources: Sequence[Observations]) -> pd.DataFrame:
    """The residuals, with a row per observation. A length sample has only its series and year."""
    return _stacked([_fit_columns(source) for source in sources], _COLUMNS)


def loo_table(sources: Sequence[Observations]) -> pd.DataFrame:
    """CPO and LOO for the rows of the residual table. They are slow, and no doubt needs them."""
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
    """The logarithm of observed over fitted, which is NaN unless both are above zero."""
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
    """Test an index's residuals for a trend, by Kendall's tau.

    Signs alone often miss a slow drift, part of which the fitted stock follows.
    """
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


def conflict_findings(residuals: pd.DataFrame) -> Iterator[Finding]:
    """Test each pair of indices for a conflict in trend.

    `residuals` has the columns series, year and residual, for the indices alone.
    Residuals stand in for the values, so that what the model knows to set two indices apart, such
    as their timing, their selectivity or a creep, is no conflict. The clearest conflict is first.
    """
    series = {
        str(name): rows.groupby("year")["residual"].mean()
        for name, rows in residuals.dropna(subset="residual").groupby("series", sort=False)
    }
    gaps = {(a, b): _gap(series[a], series[b]) for a, b in itertools.combinations(series, 2)}
    gaps = {pair: gap for pair, gap in gaps.items() if len(gap) >= MIN_COMMON_YEARS}
    if len(series) > 1 and not gaps:
        sentence = f"No two indices have {MIN_COMMON_YEARS} years in common."
        yield Finding("index_conflict", "all", np.nan, NOT_TESTED, sentence)
    found = [
        _conflict_finding(*pair, gap, CONFLICT_LEVEL / len(gaps)) for pair, gap in gaps.items()
    ]
    yield from sorted(found, key=lambda finding: (finding.verdict != "fail", finding.value))


def _gap(first: pd.Series, second: pd.Series) -> pd.Series:
    """The difference of two series of residuals while both run, in the years of the sparser."""
    start, end = max(first.index[0], second.index[0]), min(first.index[-1], second.index[-1])
    years = min(first.loc[start:end].index, second.loc[start:end].index, key=len)
    one, other = (np.interp(years, s.index, s) for s in (first, second))
    return pd.Series(one - other, years)


def trend_test(years: Array, values: Array) -> tuple[float, float]:
    """The least-squares slope, and its two-sided p."""
    x, y = years - years.mean(), values - values.mean()
    slope, freedom = float(x @ y / (x @ x)), len(x) - 2
    error = np.sqrt(((y - slope * x) ** 2).sum() / freedom / (x @ x))
    t = abs(slope) / max(error, 1e-12)
    return slope, float(2 * special.stdtr(freedom, -t))


def _conflict_finding(first: str, second: str, gap: pd.Series, level: float) -> Finding:
    years, subject = gap.index.to_numpy(), f"{first} and {second}"
    slope, p = trend_test(years, gap.to_numpy())
    drift = float(np.exp(abs(slope) * np.ptp(years)))
    span = f"from {years[0]} to {years[-1]}"
    found = partial(Finding, "index_conflict", subject, p, pair=(first, second))
    if p >= level or drift < MIN_DRIFT:
        return found("pass", f"Their trends agree {span}.")
    rising, falling = (first, second) if slope > 0 else (second, first)
    sentence = (
        f"The indices {subject} disagree in trend: {span}, {rising} gains "
        f"{np.expm1(abs(slope)):.1%} a year on {falling}, a factor of {drift:.1f} in all."
    )
    return found("fail", sentence)


def one_step_table(run: Run) -> pd.DataFrame:
    """The one-step-ahead residuals, or an empty table for a model that has none.

    A fitted state has seen its own year's index, so ordinary residuals are too small and too tidy.
    These are of predictions from the earlier data alone, and are independent and standard normal.
    """
    has_data = not run.model.settings.sampling.prior_only
    table = run.model.one_step_residuals(run.quantities) if has_data else None
    return pd.DataFrame(columns=_ONE_STEP_COLUMNS) if table is None else table[_ONE_STEP_COLUMNS]


def bias_test(residuals: Array) -> float:
    """The two-sided p of Student's t, for a mean of zero."""
    error = residuals.std(ddof=1) / np.sqrt(len(residuals))
    return float(2 * special.stdtr(len(residuals) - 1, -abs(residuals.mean()) / max(error, 1e-12)))


def autocorrelations(residuals: Array) -> Array:
    """The autocorrelations from lag 1. A lag counts observations, and not years."""
    centred = residuals - residuals.mean()
    lags = range(1, min(MAX_LAG, len(centred) // 4) + 1)
    return np.array([centred[k:] @ centred[:-k] for k in lags]) / max(centred @ centred, 1e-12)


def ljung_box(residuals: Array) -> float:
    """The p of Ljung and Box's test for autocorrelation."""
    n, r = len(residuals), autocorrelations(residuals)
    return float(special.chdtrc(len(r), n * (n + 2) * (r**2 / (n - 1 - np.arange(len(r)))).sum()))


def one_step_findings(table: pd.DataFrame) -> Iterator[Finding]:
    series = {
        str(name): rows.sort_values("year")["residual"].to_numpy(float)
        for name, rows in table.dropna().groupby("series", sort=False)
        if len(rows) >= MIN_ONE_STEP_RESIDUALS
    }
    for name, residuals in series.items():
        yield _bias_finding(name, residuals, ONE_STEP_LEVEL / len(series))
        yield _autocorrelation_finding(name, residuals, ONE_STEP_LEVEL / len(series))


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
