"""The observations beside their predictions: the numpy twin of the Stan program's likelihood."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from pandalus.arrays import Array, IntArray
from pandalus.models.compositions import composition_log_likelihood
from pandalus.models.draws import Draws
from pandalus.models.observations import Observations, Series
from pandalus.models.sex_structured.data import StockData
from pandalus.models.sex_structured.history import life_cycle, replay
from pandalus.models.sex_structured.population import Year
from pandalus.models.sex_structured.settings import (
    CATCH_STAGES,
    SEASONS,
    SURVEY_STAGES,
    SexStructuredSettings,
)


def shares_of(males: Array) -> Array:
    """The floor keeps a stray length, far from every age, from being impossible."""
    return males / males.sum(axis=-1, keepdims=True) + 1e-9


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
    """Equation 15, for one sample. Like the paper's, it lacks the constant of a density."""
    variance = ((1 - shares) * shares + 0.1 / (len(counts) + 2)) / counts.sum()
    closeness = np.exp(-((shares - counts / counts.sum()) ** 2) / (2 * variance))
    return (np.log(closeness + 1e-6) - 0.5 * np.log(variance)).sum(axis=-1)


def fitted_samples(data: StockData, y: int, year: Year) -> Iterator[tuple[str, str, Array, Array]]:
    """The samples of one year: source, season, counts (class,) and shares (draw, class)."""
    for source, samples in data.samples.items():
        for i in np.flatnonzero(samples.year == y):
            season = samples.season[i]
            males = year.males_surveyed if source == "survey" else year.males_caught[:, season]
            yield source, SEASONS[season], samples.counts[i], shares_of(males)


def observations(
    draws: Draws, data: StockData, settings: SexStructuredSettings
) -> list[Observations]:
    catches, surveys = [], []
    terms: dict[str, dict[int, Array]] = {}
    for y, (_, year) in enumerate(replay(life_cycle(draws, settings), draws, data.effort)):
        catches.append(np.dstack([year.catch, year.catch[:, :, 1:].sum(axis=2)]))
        surveys.append(year.survey)
        for source, season, counts, shares in fitted_samples(data, y, year):
            if settings.lengths.likelihood == "robust_normal":
                term = robust_log_likelihood(counts, shares)
            else:
                concentration = draws[f"concentration_{source}"].values
                term = composition_log_likelihood(counts, shares, concentration)
            terms.setdefault(f"lengths_{source}_{season}", {})[data.years[y]] = term

    catch, survey = np.stack(catches, axis=1), np.stack(surveys, axis=1)
    cv_catch, cv_survey = draws["cv_catch"].values, draws["cv_survey"].values
    series = [
        gamma_series(
            f"survey_{stage}", data.years, data.survey[:, i], survey[..., i], cv_survey, True
        )
        for i, stage in enumerate(SURVEY_STAGES)
    ] + [
        gamma_series(
            f"catch_{season}_{stage}",
            data.years,
            data.catch[:, s, i],
            catch[..., s, i],
            cv_catch,
            False,
        )
        for s, season in enumerate(SEASONS)
        for i, stage in enumerate(CATCH_STAGES)
    ]
    samples = [
        Observations(name, np.array(list(by_year)), np.column_stack(list(by_year.values())))
        for name, by_year in terms.items()
    ]
    return [source for source in (*series, *samples) if len(source.years)]
