"""Whether two indices disagree in trend. The fit follows one, so residuals blame the other."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from pandalus.arrays import Array
from pandalus.checks.findings import NOT_TESTED, Finding

LEVEL = 0.002  # shared among the pairs
MIN_YEARS = 6
MIN_DRIFT = 1.3  # the factor by which they part over their common years


def conflict_findings(residuals: pd.DataFrame) -> Iterator[Finding]:
    """`residuals` has the columns series, year and residual, for the indices alone.

    Residuals stand in for the values, so that what the model knows to set two indices apart, such
    as their timing, their selectivity or a creep, is no conflict. The clearest conflict is first.
    """
    series = {
        str(name): rows.groupby("year")["residual"].mean()
        for name, rows in residuals.dropna(subset="residual").groupby("series", sort=False)
    }
    gaps = {(a, b): _gap(series[a], series[b]) for a, b in itertools.combinations(series, 2)}
    gaps = {pair: gap for pair, gap in gaps.items() if len(gap) >= MIN_YEARS}
    if len(series) > 1 and not gaps:
        sentence = f"No two indices have {MIN_YEARS} years in common."
        yield Finding("index_conflict", "all", np.nan, NOT_TESTED, sentence)
    found = [_judged(*pair, gap, LEVEL / len(gaps)) for pair, gap in gaps.items()]
    yield from sorted(found, key=lambda finding: (finding.verdict != "fail", finding.value))


def _gap(first: pd.Series, second: pd.Series) -> pd.Series:
    """Their difference, in the years of the one that has fewer while both run."""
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


def _judged(first: str, second: str, gap: pd.Series, level: float) -> Finding:
    years, subject = gap.index.to_numpy(), f"{first} and {second}"
    slope, p = trend_test(years, gap.to_numpy())
    drift = float(np.exp(abs(slope) * np.ptp(years)))
    span = f"from {years[0]} to {years[-1]}"
    if p >= level or drift < MIN_DRIFT:
        return Finding("index_conflict", subject, p, "pass", f"Their trends agree {span}.")
    rising, falling = (first, second) if slope > 0 else (second, first)
    sentence = (
        f"The indices {subject} disagree in trend: {span}, {rising} gains "
        f"{np.expm1(abs(slope)):.1%} a year on {falling}, a factor of {drift:.1f} in all."
    )
    return Finding("index_conflict", subject, p, "fail", sentence)
