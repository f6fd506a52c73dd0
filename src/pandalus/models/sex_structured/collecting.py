"""Simulated data: what a year's monitoring would have found."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pandalus.arrays import Array, BoolArray
from pandalus.models.compositions import draw_composition
from pandalus.models.draws import Draws
from pandalus.models.dynamics import Rows, is_ongoing
from pandalus.models.sex_structured.history import History
from pandalus.models.sex_structured.population import Year
from pandalus.models.sex_structured.records import Records
from pandalus.models.sex_structured.settings import CATCH_STAGES, SEASONS, SURVEY_STAGES
from pandalus.models.simulation import joined

_COLUMNS = {
    "catch": ["season", "stage", "number"],
    "survey": ["stage", "number"],
    "lengths": ["source", "season", "length", "count", "sample_size"],
}


def with_error(expected: Array, cv: Array, rng: np.random.Generator) -> Array:
    """Equations 16 and 17. The draw is the first axis."""
    variance = cv[:, None] ** 2
    return expected * rng.gamma(1 / variance, variance, expected.shape)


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

    def collect(
        self, year: Year, draws: Draws, draw: int, rng: np.random.Generator, survey: Array | None
    ) -> Rows:
        """One draw's rows. `survey` holds its totals, if they are drawn already."""
        rows: dict[str, list[tuple[object, ...]]] = {name: [] for name in _COLUMNS}

        def totals(expected: Array, kind: str) -> Array:
            return with_error(expected[None], draws[f"cv_{kind}"].values[[draw]], rng)[0]

        def sample(source: str, s: int) -> None:
            if size := self.sizes.get((source, s)):
                shares = year.shares(source, s)[0]
                if concentration := draws.get(f"concentration_{source}"):
                    counts = draw_composition(size, shares, concentration.values[draw], rng)
                else:  # equation 15 takes the animals as independent
                    counts = rng.multinomial(size, shares / shares.sum())
                classes = zip(self.lengths, counts, strict=True)
                rows["lengths"] += [(source, SEASONS[s], *cell, size) for cell in classes]

        year = year.of_draw(draw)
        for s in np.flatnonzero(year.catch[0].any(axis=1)).tolist():
            stages = np.flatnonzero(self.catch[s])
            caught = zip(stages, totals(year.reported[0, s, stages], "catch"), strict=True)
            rows["catch"] += [(SEASONS[s], CATCH_STAGES[i], number) for i, number in caught]
            sample("fishery", s)
        found = totals(year.survey[0, self.survey], "survey") if survey is None else survey
        rows["survey"] += zip(np.array(SURVEY_STAGES)[self.survey].tolist(), found, strict=True)
        for s in range(len(SEASONS)):
            sample("survey", s)
        return {name: pd.DataFrame(r, columns=_COLUMNS[name]) for name, r in rows.items() if r}


def collect_again(history: History, rng: np.random.Generator) -> Rows:
    """Every observation of the fitted years drawn anew, under the first draw."""
    data, years = history.data, []
    for y, (_, year) in enumerate(history):
        rows = Monitoring.in_year(data, y).collect(year, history.draws, 0, rng, None)
        years.append({name: table.assign(year=data.years[y]) for name, table in rows.items()})
    return joined(years)
