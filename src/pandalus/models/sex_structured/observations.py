"""What each draw expects of the catch, the survey and the samples."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from pandalus.arrays import Array
from pandalus.models.draws import Draws
from pandalus.models.error_families import CompositionFamily, DirichletMultinomial, RobustNormal
from pandalus.models.observations import Observations, Samples, Series
from pandalus.models.sex_structured.history import History
from pandalus.models.sex_structured.settings import (
    CATCH_STAGES,
    SEASONS,
    SURVEY_STAGES,
)


def sample_family(source: str, draws: Draws) -> CompositionFamily:
    """The error of a source's length samples. Equation 15 has no concentration."""
    concentration = draws.get(f"concentration_{source}")
    return DirichletMultinomial(concentration.values) if concentration else RobustNormal()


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

    def series(kind: str, name: str, observed: Array, mean: Array) -> Series:
        seen, family = ~np.isnan(observed), history.settings.families[kind]
        values = data.years[seen], observed[seen], mean[:, seen]
        cv = draws[f"cv_{kind}"].values[:, None]
        return Series.of(f"{kind}_{name}", *values, family, cv, is_index=kind == "survey")

    sources: list[Observations] = [
        series("survey", stage, data.survey[:, i], expected.survey[..., i])
        for i, stage in enumerate(SURVEY_STAGES)
    ]
    sources += [
        series("catch", f"{season}_{stage}", data.catch[:, s, i], expected.catch[..., s, i])
        for (s, season), (i, stage) in product(enumerate(SEASONS), enumerate(CATCH_STAGES))
    ]
    for (source, season), samples in expected.samples.items():
        years, counts, shares = map(np.array, zip(*samples, strict=True))
        fit = years, data.lengths, counts, shares.swapaxes(0, 1), sample_family(source, draws)
        sources.append(Samples.of(f"lengths_{source}_{season}", source, *fit))
    return [source for source in sources if len(source.years)]
