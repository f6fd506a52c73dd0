"""The observations beside their predictions: the numpy twin of the Stan program's likelihood."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from scipy import special

from pandalus.arrays import Array, IntArray
from pandalus.models.compositions import length_samples
from pandalus.models.observations import Observations, Series
from pandalus.models.sex_structured.history import History
from pandalus.models.sex_structured.settings import (
    CATCH_STAGES,
    SEASONS,
    SURVEY_STAGES,
)


def gamma_series(
    name: str, years: IntArray, observed: Array, mean: Array, cv: Array, is_index: bool
) -> Series:
    """Equations 16 and 17, over the years that have an observation."""
    seen = ~np.isnan(observed)
    observed, mean = observed[seen], mean[:, seen]
    shape = cv[:, None] ** -2.0
    x = shape * observed / mean
    log_likelihood = shape * np.log(x) - x - special.gammaln(shape) - np.log(observed)
    below = special.gammainc(shape, x)
    return Series(name, years[seen], log_likelihood, observed, mean, below, is_index)


def robust_log_likelihood(counts: Array, shares: Array) -> Array:
    """Equation 15, for each sample. Like the paper's, it lacks the constant of a density."""
    size = counts.sum(axis=-1, keepdims=True)
    variance = ((1 - shares) * shares + 0.1 / (counts.shape[-1] + 2)) / size
    closeness = np.exp(-((shares - counts / size) ** 2) / (2 * variance))
    return (np.log(closeness + 1e-6) - 0.5 * np.log(variance)).sum(axis=-1)


@dataclass(frozen=True)
class Predictions:
    """What each draw expects of the data."""

    catch: Array  # (draw, year, season, stage of CATCH_STAGES)
    survey: Array  # (draw, year, stage of SURVEY_STAGES)
    # By source and season, for each sample: its year, counts (class,) and shares (draw, class).
    samples: dict[tuple[str, str], list[tuple[int, Array, Array]]]

    @classmethod
    def of(cls, history: History) -> Self:
        data, catch, survey, samples = history.data, [], [], defaultdict(list)
        for y, (_, year) in enumerate(history):
            catch.append(year.reported)
            survey.append(year.survey)
            for source, season, counts in data.samples_in(y):
                sample = data.years[y], counts, year.shares(source, season)
                samples[source, SEASONS[season]].append(sample)
        return cls(np.stack(catch, axis=1), np.stack(survey, axis=1), samples)


def observations(history: History) -> list[Observations]:
    data, draws, expected = history.data, history.draws, Predictions.of(history)
    sources: list[Observations] = []
    for i, stage in enumerate(SURVEY_STAGES):
        totals = data.survey[:, i], expected.survey[..., i], draws["cv_survey"].values
        sources.append(gamma_series(f"survey_{stage}", data.years, *totals, True))
    for (s, season), (i, stage) in product(enumerate(SEASONS), enumerate(CATCH_STAGES)):
        totals = data.catch[:, s, i], expected.catch[..., s, i], draws["cv_catch"].values
        sources.append(gamma_series(f"catch_{season}_{stage}", data.years, *totals, False))
    for (source, season), samples in expected.samples.items():
        years, counts, shares = map(np.array, zip(*samples, strict=True))
        fit = years, data.lengths, counts, shares.swapaxes(0, 1)
        name = f"lengths_{source}_{season}"
        if concentration := draws.get(f"concentration_{source}"):
            sources.append(length_samples(name, source, *fit, concentration.values))
        else:
            sources.append(
                length_samples(name, source, *fit, None, robust_log_likelihood(*fit[2:]))
            )
    return [source for source in sources if len(source.years)]
