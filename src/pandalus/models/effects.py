"""What a fit says of each covariate: its effect, and whether it improves prediction."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pandalus.arrays import Array
from pandalus.models.base import Model, ResultTable
from pandalus.models.covariates import Covariates
from pandalus.models.draws import Draws, draws_of, quantiles
from pandalus.models.parameters import Parameter
from pandalus.models.wording import number
from pandalus.plotting.figure import Figure

_EVIDENCE = 3.0  # a Bayes factor from here on, or below its inverse, counts as evidence
_DECISIVE = 100.0  # beyond this, the density at zero lies outside the draws and is not known


def bayes_factor(effect: Parameter, values: Array) -> float:
    """How much more probable the data are with the covariate than without it.

    That is the product over the years of how much better it predicts each from those before.
    It equals the prior's density at zero over the posterior's (Savage and Dickey), so it needs no
    second fit. NaN where the prior does not allow for zero on both sides.
    """
    lower, upper = effect.bounds
    if not lower < 0 < upper or not (spread := values.std()) > 0:
        return np.nan
    # A normal kernel on draws shrunk to their mean, so that the smoothing adds no variance.
    width = min(1.5 * len(values) ** -0.2, 1.0)
    centres = values.mean() + np.sqrt(1 - width**2) * (values - values.mean())
    z = centres / (width * spread)
    log_posterior = special.logsumexp(-0.5 * z**2) - np.log(
        len(z) * width * spread * np.sqrt(2 * np.pi)
    )
    with np.errstate(divide="ignore", over="ignore"):
        factor = np.exp(np.log(effect.density(0.0)) - log_posterior)
    return float(min(factor, _DECISIVE))


def effect_table(covariates: Covariates, draws: Draws, prior_only: bool) -> pd.DataFrame:
    rows = []
    for effect, (name, section) in zip(
        covariates.parameters, covariates.sections.items(), strict=True
    ):
        values = draws_of(effect, draws)
        levels = {k: float(v) for k, v in quantiles(values).items() if k in ("q05", "q50", "q95")}
        factor = np.nan if prior_only else bayes_factor(effect, values)
        verdict = "yes" if factor >= _EVIDENCE else "no" if factor <= 1 / _EVIDENCE else "unclear"
        rows.append(
            {"covariate": name, "acts_on": section.acts_on, "lag": section.lag}
            | {"mean": section.mean, "sd": section.sd, **levels, "bayes_factor": factor}
            | {"improves_prediction": "not tested" if np.isnan(factor) else verdict}
        )
    return pd.DataFrame(rows)


def effect_notes(table: pd.DataFrame) -> list[str]:
    notes = []
    for row in table.itertuples():
        low, median, high = (f"{np.expm1(value):+.0%}" for value in (row.q05, row.q50, row.q95))
        later = f" {row.lag} year{'s' * (row.lag > 1)} later" if row.lag else ""
        size = f"{median} (90% interval {low} to {high})" if row.q05 < row.q95 else median
        times = ("over " if row.bayes_factor >= _DECISIVE else "") + number(row.bayes_factor, 2)
        evidence = f"the data are {times} times as probable with it as without."
        verdict = {
            "yes": f" It improves prediction: {evidence}",
            "no": f" It does not improve prediction: {evidence}",
            "unclear": f" It is not shown to improve prediction: {evidence}",
        }.get(row.improves_prediction, "")
        notes.append(
            f"A rise in {row.covariate} of one SD ({number(row.sd)}) changes {row.acts_on}{later} "
            f"by {size}.{verdict}"
        )
    return notes


def effect_results(model: Model[Any], draws: Draws) -> tuple[list[str], list[ResultTable]]:
    """A sentence on each covariate for the status, and effects.csv."""
    if not model.covariates.sections:
        return [], []
    table = effect_table(model.covariates, draws, model.settings.sampling.prior_only)
    caption = (
        "The effect is on the log scale, for each SD. The Bayes factor is how much more probable "
        f"the data are with the covariate than without; {_DECISIVE:g} stands for that or more."
    )
    return effect_notes(table), [ResultTable("effects", "Covariates", caption, table)]


def effect_figures(model: Model[Any], draws: Draws) -> list[Figure]:
    covariates, years = model.covariates, range(model.first_year, model.last_catch_year + 1)
    if not covariates.sections:
        return []
    from pandalus.plotting.bands import HOW_TO_READ, plot_bands

    panels = []
    for name, section in covariates.sections.items():
        scores = covariates.scores(name, np.array(years))
        factor = np.exp(np.outer(draws["effect"].at(name), scores))
        panel = f"{name} on {section.acts_on}"
        panels.append(pd.DataFrame({"panel": panel, "year": years, **quantiles(factor)}))
    caption = (
        "What each covariate multiplies its target by, year by year. At the covariate's mean the "
        f"factor is 1. {HOW_TO_READ}"
    )
    draw = partial(plot_bands, y="Factor")
    return [Figure("covariates", "Effects of covariates", caption, pd.concat(panels), draw)]
