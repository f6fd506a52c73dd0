"""Which priors move the final status, by power-scaling: the draws are reweighted, not refitted."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.checks.findings import Finding
from pandalus.checks.priors import estimated
from pandalus.models.base import Model
from pandalus.models.status import Indicator
from pandalus.runs.run import Run
from pandalus.sampling.arviz_calls import MAX_PARETO_K, pareto_smooth

POWERS = (0.8, 1.25)  # of a prior's density: a weaker prior, and a stronger one
MAX_SHIFT = 0.03  # a quantity that rests wholly on a normal prior shifts by 0.054
_COLUMNS = ["parameter", "quantity", "year", "weaker", "median", "stronger", "shift", "pareto_k"]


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
        if "year" in run.quantities[parameter.name].axes:
            log_prior = log_prior + np.log(values)  # a prior on a state is one on its logarithm
        log_weights, pareto_k = pareto_smooth(np.outer(log_prior, np.subtract(POWERS, 1)))
        for indicator in leading_indicators(run.model):
            quantity = run.quantities[indicator.quantity]
            effect = reweighted(quantity.values[:, -1], np.exp(log_weights))
            rows.append(
                (parameter.label, indicator.quantity, quantity.years[-1], *effect, pareto_k.max())
            )
    return pd.DataFrame(rows, columns=_COLUMNS)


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
