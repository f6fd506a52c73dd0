"""What each draw expects of the catch, the survey and the samples, past and future."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
import pandas as pd

from pandalus.arrays import Array, BoolArray
from pandalus.models.compositions import Weighted
from pandalus.models.dynamics import is_ongoing
from pandalus.models.error_families import CompositionFamily, DirichletMultinomial, RobustNormal
from pandalus.models.observations import (
    Cell,
    ExpectedSample,
    ExpectedValue,
    Observations,
    Rows,
    Series,
    draw_rows,
)
from pandalus.models.sex_structured.data import Records
from pandalus.models.sex_structured.history import History
from pandalus.models.sex_structured.population import Year
from pandalus.models.sex_structured.settings import CATCH_STAGES, SEASONS, SURVEY_STAGES
from pandalus.models.simulation import joined


def sample_family(source: str, history: History) -> CompositionFamily:
    """The error of a source's length samples. Equation 15 has no concentration."""
    concentration = history.draws.get(f"concentration_{source}")
    family = DirichletMultinomial(concentration.values) if concentration else RobustNormal()
    return Weighted(family, history.settings.samples.weight_of(source))


@dataclass(frozen=True)
class Predictions:
    """What each draw expects of the data."""

    catch: Array  # (draw, year, season, stage of CATCH_STAGES)
    survey: Array  # (draw, year, stage of SURVEY_STAGES)
    shares: dict[tuple[str, str], Array]  # by source and season: (draw, sample, class)

    @classmethod
    def of(cls, history: History) -> Self:
        data, catch, survey, samples = history.data, [], [], defaultdict(list)
        for y, (_, year) in enumerate(history):
            catch.append(year.reported)
            survey.append(year.survey)
            for source, season, _ in data.samples_in(y):
                samples[source, SEASONS[season]].append(year.shares(source, season))
        shares = {key: np.stack(each, axis=1) for key, each in samples.items()}
        return cls(np.stack(catch, axis=1), np.stack(survey, axis=1), shares)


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
    for (source, season), shares in expected.shares.items():
        samples = data.samples[source].in_season(season)
        fit = data.years[samples.year], data.lengths, shares, sample_family(source, history)
        sources.append(samples.observations(f"lengths_{source}_{season}", source, *fit))
    return [source for source in sources if len(source.years)]


def survey_cell(stage: str) -> Cell:
    return Cell("number", "survey", (("stage", stage),))


@dataclass(frozen=True)
class Monitoring:
    """What is collected in one year."""

    lengths: Array
    catch: BoolArray  # (season, stage of CATCH_STAGES)
    survey: BoolArray  # (stage of SURVEY_STAGES,)
    sizes: dict[tuple[str, int], int]  # the males measured, by source and season

    @classmethod
    def in_year(cls, data: Records, y: int) -> Self:
        sizes = {(source, s): round(counts.sum()) for source, s, counts in data.samples_in(y)}
        return cls(data.lengths, ~np.isnan(data.catch[y]), ~np.isnan(data.survey[y]), sizes)

    @classmethod
    def recent(cls, data: Records) -> Self:
        """Every source that still goes on, as it was last collected; and all of the catch."""
        surveyed = ~np.isnan(data.survey)
        latest = np.r_[0, np.flatnonzero(surveyed.any(axis=1))][-1]
        survey = np.array([is_ongoing(np.flatnonzero(seen), latest) for seen in surveyed.T])
        sizes = {
            (source, s): round(counts.sum())
            for y in range(len(data.years))
            for source, s, counts in data.samples_in(y)
            if is_ongoing(np.array([y]), latest)
        }
        has_stages = np.where((data.catch > 0).any(axis=2), data.catch[:, :, 1] > 0, np.nan)
        by_stage = pd.DataFrame(has_stages).ffill().to_numpy()[-1] == 1
        catch = np.column_stack([np.ones_like(by_stage), by_stage, by_stage, ~by_stage])
        return cls(data.lengths, catch, survey, sizes)

    def expected(
        self, year: Year, history: History, draw: int, with_survey: bool
    ) -> Iterator[ExpectedValue | ExpectedSample]:
        """What one draw expects of the catch and the samples, and perhaps of the survey."""
        year, draws = year.of_draw(draw), history.draws

        def total(kind: str, expected: Array, cell: Cell) -> ExpectedValue:
            family, cv = history.settings.families[kind], draws[f"cv_{kind}"].values[[draw]]
            return ExpectedValue(kind, expected, family, cv, cell=cell)

        def sample(source: str, s: int) -> Iterator[ExpectedSample]:
            if size := self.sizes.get((source, s)):
                shares, family = year.shares(source, s)[0], sample_family(source, history)
                columns = {"season": SEASONS[s], "sample_size": size}
                index = f"{source}_male"
                yield ExpectedSample(source, self.lengths, shares, size, family, columns, index)

        for s in np.flatnonzero(year.catch[0].any(axis=1)).tolist():
            for i in np.flatnonzero(self.catch[s]):
                keys = ("season", SEASONS[s]), ("stage", CATCH_STAGES[i])
                yield total("catch", year.reported[:, s, i], Cell("number", "catch", keys))
            yield from sample("fishery", s)
        for i in np.flatnonzero(self.survey & with_survey):
            yield total("survey", year.survey[:, i], survey_cell(SURVEY_STAGES[i]))
        for s in range(len(SEASONS)):
            yield from sample("survey", s)


def collect_again(history: History, rng: np.random.Generator) -> Rows:
    """Every observation of the fitted years drawn anew, year by year, under the first draw."""
    data, years = history.data, []
    for y, (_, year) in enumerate(history):
        rows = draw_rows(Monitoring.in_year(data, y).expected(year, history, 0, True), 0, rng)
        years.append({name: table.assign(year=data.years[y]) for name, table in rows.items()})
    return joined(years)
