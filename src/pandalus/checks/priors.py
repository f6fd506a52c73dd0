"""What the data did to each prior, and which priors move the final status.

Sensitivity is found by power-scaling: the draws are reweighted, and nothing is refitted.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.checks.findings import Finding
from pandalus.models.base import Model
from pandalus.models.draws import draws_of
from pandalus.models.parameters import Parameter
from pandalus.models.status import Indicator
from pandalus.models.wording import number, percent
from pandalus.runs.run import Run
from pandalus.sampling.arviz_calls import MAX_PARETO_K, pareto_smooth

MAX_CORRELATION = 0.95
_LEVELS = [0.05, 0.5, 0.95]
_COLUMNS = ["parameter", "prior", "prior_q05", "prior_q50", "prior_q95", "q05", "q50", "q95"]
_COLUMNS += ["narrowing", "conflict", "bound"]
POWERS = (0.8, 1.25)  # of a prior's density: a weaker prior, and a stronger one
MAX_SHIFT = 0.03  # a quantity that rests wholly on a normal prior shifts by 0.054
_SENSITIVITY_COLUMNS = [
    "parameter",
    "quantity",
    "year",
    "weaker",
    "median",
    "stronger",
    "shift",
    "pareto_k",
]


def estimated(run: Run) -> list[tuple[Parameter, Array]]:
    """The free parameters with their draws. A peel may have lost the year of a state's prior."""
    found = []
    for parameter in run.model.parameters:
        quantity = run.quantities.get(parameter.name)
        if parameter.is_fixed or quantity is None:
            continue
        if parameter.member is None or parameter.member in list(next(iter(quantity.axes.values()))):
            found.append((parameter, draws_of(parameter, run.quantities)))
    return found


def prior_table(run: Run) -> pd.DataFrame:
    """A row for each free parameter with a proper prior."""
    rows = []
    for parameter, values in estimated(run):
        if parameter.prior.is_proper:
            prior, posterior = parameter.quantile(_LEVELS), np.quantile(values, _LEVELS)
            narrowing = 1 - _width(parameter, posterior) / _width(parameter, prior)
            faults = _in_conflict(parameter, posterior[1]), _bound_reached(parameter, values)
            rows.append(
                (
                    parameter.label,
                    str(parameter.prior.rounded()),
                    *prior,
                    *posterior,
                    narrowing,
                    *faults,
                )
            )
    return pd.DataFrame(rows, columns=_COLUMNS)


def _width(parameter: Parameter, levels: Array) -> float:
    """The width from the first quantile to the last, in logs if the parameter is positive."""
    with np.errstate(all="ignore"):
        low, high = np.log(levels[[0, -1]]) if parameter.bounds[0] >= 0 else levels[[0, -1]]
        return float(np.nan_to_num(high - low, nan=np.inf, posinf=np.inf))


def _in_conflict(parameter: Parameter, median: float) -> bool:
    """Whether the posterior median lies in an outer 1% of the prior, where the prior falls away."""
    low, centre, high = np.minimum(parameter.quantile([0.01, 0.5, 0.99]), 1e100)
    if low <= median <= high:
        return False
    # A vague prior has most of its mass elsewhere, but is flat, as it stands or in logs.
    here, there = parameter.prior.log_density([median, centre])
    in_logs = np.log(median / centre) if median > 0 and centre > 0 else 0.0
    return bool(here - there + max(in_logs, 0) < -1)


def _bound_reached(parameter: Parameter, values: Array) -> float:
    """A bound of the user's that cuts the posterior off, or NaN."""
    if parameter.prior.family == "logitnormal":  # it falls to zero before its bounds
        return np.nan
    stated = dict(parameter.prior.arguments)
    low, high = np.quantile(values, [0.1, 0.9])
    for side, inner, natural in zip(("lower", "upper"), (low, high), parameter.domain, strict=True):
        if (bound := stated.get(side, natural)) != natural:
            # The last tenth of a flat posterior spans 0.125 of its middle 80%; a normal's, 0.7.
            gap = abs(_width(parameter, np.array([inner, bound])))
            if gap < 0.25 * _width(parameter, np.array([low, high])):
                return bound
    return np.nan


def prior_findings(table: pd.DataFrame) -> Iterator[Finding]:
    for row in table.itertuples():
        if row.conflict:
            comment = (
                f"The data pull it to {number(row.q50)}, far into the prior's tail. Check the "
                "prior's unit and source, and fit with a wider one."
            )
        elif not np.isnan(row.bound):
            comment = (
                f"The prior's bound at {number(row.bound)} cuts the posterior off. Unless that "
                "bound is known, move it and compare the fits."
            )
        elif row.narrowing < 0.1:
            comment = "The data hardly narrow it: it rests on its prior."
        else:
            comment = f"The data narrow its 90% interval by {percent(row.narrowing)}."
        doubtful = row.conflict or not np.isnan(row.bound)
        verdict = "warn" if doubtful else "pass"
        yield Finding("prior_posterior", row.parameter, row.narrowing, verdict, comment)  # type: ignore[arg-type]


def correlation_table(run: Run) -> pd.DataFrame:
    """Rank correlations, which a long tail does not hide: each pair once, the strongest first."""
    draws = pd.DataFrame({p.label: values for p, values in estimated(run) if np.ptp(values) > 0})
    matrix, names = draws.rank().corr().to_numpy(), draws.columns.to_numpy()
    first, second = np.triu_indices(len(names), 1)
    pairs = {"first": names[first], "second": names[second], "correlation": matrix[first, second]}
    table = pd.DataFrame(pairs)
    return table.sort_values("correlation", key=abs, ascending=False, ignore_index=True)


def correlation_findings(table: pd.DataFrame) -> Iterator[Finding]:
    for first, second, value in table.head(1).itertuples(index=False):
        found = partial(
            Finding, "correlation", f"{first} and {second}", value, pair=(first, second)
        )
        if abs(value) <= MAX_CORRELATION:
            yield found("pass", "No pair is more closely tied.")
        else:
            count = (table["correlation"].abs() > MAX_CORRELATION).sum()
            comment = (
                f"The data fix only a combination of the two (pairs beyond {MAX_CORRELATION}: "
                f"{count}). Quote neither alone; ratios to reference points are usually firmer."
            )
            yield found("warn", comment)


def leading_indicators(model: Model[Any]) -> list[Indicator]:
    first = {indicator.kind: indicator for indicator in reversed(model.indicators)}
    return [indicator for indicator in model.indicators if indicator in first.values()]


def sensitivity_table(run: Run) -> pd.DataFrame:
    """The final median under each power, and `shift`: the most that any risk differs between them.

    Improper and uniform priors are left out: they have no width for a power to change.
    """
    rows = []
    for parameter, values in estimated(run):
        if not parameter.prior.is_proper or parameter.prior.family == "uniform":
            continue
        log_prior = parameter.prior.log_density(values)
        if parameter.is_derived:
            log_prior = log_prior + np.log(values)  # such a prior is one on its logarithm
        log_weights, pareto_k = pareto_smooth(np.outer(log_prior, np.subtract(POWERS, 1)))
        for indicator in leading_indicators(run.model):
            quantity = run.quantities[indicator.quantity]
            effect = reweighted(quantity.values[:, -1], np.exp(log_weights))
            rows.append(
                (parameter.label, indicator.quantity, quantity.years[-1], *effect, pareto_k.max())
            )
    return pd.DataFrame(rows, columns=_SENSITIVITY_COLUMNS)


def reweighted(values: Array, weights: Array) -> tuple[float, float, float, float]:
    """Medians under the first weights, under none and under the second; and the largest gap
    between the two weighted distribution functions."""
    known = ~np.isnan(values)
    levels, place = np.unique(values[known], return_inverse=True)
    if not known.any() or not np.isfinite(weights).all():
        return np.nan, np.nan, np.nan, np.nan
    weaker, plain, stronger = (
        np.bincount(place, column).cumsum() / column.sum()
        for column in (weights[known, 0], np.ones(len(place)), weights[known, 1])
    )
    low, median, high = (levels[np.searchsorted(cdf, 0.5)] for cdf in (weaker, plain, stronger))
    return low, median, high, np.abs(weaker - stronger).max()


def sensitivity_findings(table: pd.DataFrame, labels: dict[str, str]) -> Iterator[Finding]:
    for name, rows in table.dropna(subset="shift").groupby("parameter", sort=False):
        most = rows.loc[rows["shift"].idxmax()]
        shift = float(most["shift"])
        if most["pareto_k"] > MAX_PARETO_K:
            comment = (
                f"Reweighting is unreliable for this prior (Pareto k {most['pareto_k']:.2f}). "
                "Fit with another prior, and compare."
            )
        elif shift > MAX_SHIFT:
            comment = (
                f"A slightly weaker or stronger prior moves risks for {labels[most['quantity']]} "
                f"in {most['year']} by up to {100 * shift:.0f} percentage points. Justify this "
                "prior, and show a fit with another."
            )
        else:
            comment = "A slightly weaker or stronger prior leaves the final status as it is."
            yield Finding("prior_sensitivity", name, shift, "pass", comment)
            continue
        yield Finding("prior_sensitivity", name, shift, "warn", comment)
