"""Simulated data: what a year's monitoring would have found."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pandalus.arrays import Array, BoolArray
from pandalus.models.dynamics import is_ongoing
from pandalus.models.observations import Cell, ExpectedSample, ExpectedValue, Rows, draw_rows
from pandalus.models.sex_structured.history import History
from pandalus.models.sex_structured.observations import sample_family
from pandalus.models.sex_structured.population import Year
from pandalus.models.sex_structured.records import Records
from pandalus.models.sex_structured.settings import CATCH_STAGES, SEASONS, SURVEY_STAGES
from pandalus.models.simulation import joined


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
                shares, family = year.shares(source, s)[0], sample_family(source, draws)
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
