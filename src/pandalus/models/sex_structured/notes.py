"""What a reader must know beside the status."""

import numpy as np

from pandalus.models.observations import Series
from pandalus.models.sex_structured.history import History
from pandalus.models.sex_structured.observations import observations
from pandalus.models.sex_structured.settings import ReferencePoints
from pandalus.models.wording import interval, number


def notes(history: History) -> list[str]:
    draws, data, settings = history.draws, history.data, history.settings
    points, unit, mortality = settings.reference_points, settings.data.unit, settings.priors.M
    if points.basis == "number":
        status = f"Blim is {number(points.blim)} females and Btrigger {number(points.btrigger)}."
    else:
        period = data.years[data.within(points.period)]
        status = (
            f"Blim and Btrigger are {points.blim:g} and {points.btrigger:g} times the mean number "
            f"of females from {period[0]} to {period[-1]}, which is "
            f"{interval(draws['reference_females'].values, unit)}."
        )
        if (points.blim, points.btrigger) == (ReferencePoints().blim, ReferencePoints().btrigger):
            status += " These fractions are a convention, not an estimate for this stock."
    assumed = f"fixed at {mortality}" if mortality.is_fixed else f"given the prior {mortality}"
    return [
        status,
        f"Absolute numbers and harvest rates rest on natural mortality, M, which is {assumed}: a "
        "higher M gives more shrimp. Trends are firmer than levels.",
        *([] if settings.sampling.prior_only else _misfit(history)),
    ]


def _misfit(history: History) -> list[str]:
    """Says so where the totals scatter far more than their CV allows."""
    draws, settings = history.draws, history.settings
    series = [s for s in observations(history.thinned(50)) if isinstance(s, Series)]
    sentences = []
    for kind, what in {"catch": "catches", "survey": "survey's totals"}.items():
        ratios = [s.observed / s.predicted.mean(axis=0) for s in series if s.name.startswith(kind)]
        scatter = np.sqrt(np.mean((np.hstack(ratios) - 1) ** 2)) if ratios else 0.0
        if scatter > 2 * (assumed := np.median(draws[f"cv_{kind}"].values)):
            sentences.append(
                f"The {what} scatter about the fit with a CV of {scatter:.2f}, where cv_{kind} is "
                f"{assumed:.2f}, so the intervals and risks understate the uncertainty."
            )
    if sentences and settings.fishery.catchability == "spring_targeting":
        sentences[-1] += ' Try catchability = "by_season_and_stage" under [fishery].'
    return sentences
