"""The tidy tables as arrays, with years, seasons and stages counted from zero."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.models.sex_structured.settings import (
    CATCH_STAGES,
    SEASONS,
    SOURCES,
    SURVEY_STAGES,
    SexStructuredSettings,
)


@dataclass(frozen=True)
class Measured:
    """The length samples of males from one source, in order of time."""

    year: IntArray
    season: IntArray
    counts: Array  # (sample, class), adding up to the number measured


@dataclass(frozen=True)
class Records:
    """NaN marks what was not observed. A catch of zero is not an observation either."""

    years: IntArray
    lengths: Array  # midpoints of the classes
    effort: Array  # (year, season)
    catch: Array  # (year, season, stage of CATCH_STAGES)
    yearly_catch: Array  # of all stages; NaN for a year in which part of it is unknown
    survey: Array  # (year, stage of SURVEY_STAGES)
    samples: dict[str, Measured]  # by source

    @classmethod
    def of(cls, tables: Mapping[str, pd.DataFrame], settings: SexStructuredSettings) -> Self:
        years = np.unique(tables["effort"]["year"]).astype(np.int64)
        lengths = settings.lengths.midpoints
        effort = _grid(tables["effort"], "effort", year=years, season=SEASONS)
        catch = _grid(tables["catch"], "number", year=years, season=SEASONS, stage=CATCH_STAGES)
        survey = _grid(tables["survey"], "number", year=years, stage=SURVEY_STAGES)
        rows = tables["lengths"]
        classes = rows.assign(place=settings.lengths.place(rows["length"]))
        counts = _grid(
            classes, "count", source=SOURCES, year=years, season=SEASONS, place=range(len(lengths))
        )
        samples = {}
        for source, of_source in zip(SOURCES, np.nan_to_num(counts), strict=True):
            year, season = np.nonzero(of_source.sum(axis=2))
            samples[source] = Measured(year, season, of_source[year, season])
        male, primiparous, multiparous, female = np.moveaxis(~np.isnan(catch), -1, 0)
        known = (male & (female | primiparous & multiparous)) | (effort == 0)
        yearly = np.where(known.all(axis=1), np.nansum(catch, axis=(1, 2)), np.nan)
        return cls(
            years, lengths, effort, np.where(catch > 0, catch, np.nan), yearly, survey, samples
        )

    @property
    def indices(self) -> dict[str, int]:
        """The stages that were ever surveyed, with their places. A rule follows the first."""
        seen = [i for i in (1, 0) if not np.isnan(self.survey[:, i]).all()]
        return {f"survey_{SURVEY_STAGES[i]}": i for i in seen}

    def samples_in(self, y: int) -> Iterator[tuple[str, int, Array]]:
        """One year's samples: source, season and counts."""
        for source, samples in self.samples.items():
            for i in np.flatnonzero(samples.year == y):
                yield source, samples.season[i], samples.counts[i]

    def within(self, period: tuple[int, int] | None) -> IntArray:
        """The places of a period's years. A peel that ends before the period uses all it has."""
        first, last = period or (self.years[0], self.years[-1])
        inside = np.flatnonzero((self.years >= first) & (self.years <= last))
        return inside if len(inside) else np.arange(len(self.years))


def _grid(table: pd.DataFrame, column: str, **axes: Any) -> Array:
    cells = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    values = table.set_index(list(axes))[column].reindex(cells).to_numpy(dtype=float)
    return values.reshape([len(labels) for labels in axes.values()])
