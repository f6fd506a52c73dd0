"""The tidy tables as arrays, with years, seasons and stages counted from zero."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pandalus.arrays import Array, BoolArray, IntArray
from pandalus.errors import InputError
from pandalus.inputs.compositions import LOWER
from pandalus.inputs.length_bins import bin_numbers
from pandalus.models.compositions import LengthSamples
from pandalus.models.covariates import TABLE as COVARIATES
from pandalus.models.covariates import Covariates
from pandalus.models.sex_structured.settings import (
    CATCH_STAGES,
    SEASONS,
    SOURCES,
    SURVEY_STAGES,
    SexStructuredSettings,
)


@dataclass(frozen=True)
class Measured(LengthSamples):
    """The length samples of males from one source, in order of time."""

    year: IntArray
    season: IntArray

    def in_season(self, season: str) -> Self:
        chosen = self.season == SEASONS.index(season)
        return type(self)(*(a[chosen] for a in (self.counts, self.bins, self.year, self.season)))


@dataclass(frozen=True)
class Records:
    """NaN marks what was not observed. A catch of zero is not an observation either."""

    years: IntArray
    lengths: Array  # midpoints of the classes
    effort: Array  # (year, season); a guess where it is unknown
    is_unknown: BoolArray  # (year, season): fished, with an effort that the fit estimates
    is_gap: BoolArray  # (year, season): no effort is given, and none is assumed
    awaited: BoolArray  # (season,): in the last year, neither its effort nor its catch is known
    catch: Array  # (year, season, stage of CATCH_STAGES)
    yearly_catch: Array  # of all stages; NaN for a year in which part of it is unknown
    survey: Array  # (year, stage of SURVEY_STAGES)
    samples: dict[str, Measured]  # by source
    has_bins: bool  # whether any sample of the whole table has a bin of several classes
    covariates: Covariates

    @classmethod
    def of(cls, tables: Mapping[str, pd.DataFrame], settings: SexStructuredSettings) -> Self:
        years = np.unique(tables["effort"]["year"]).astype(np.int64)
        lengths = settings.lengths.midpoints
        effort, catch = fishery_grids(tables["effort"], tables["catch"])
        survey = _grid(tables["survey"], "number", year=years, stage=SURVEY_STAGES)
        rows = tables["lengths"]
        classes = rows.assign(place=settings.lengths.place(rows["length"]))
        counts = _grid(
            classes, "count", source=SOURCES, year=years, season=SEASONS, place=range(len(lengths))
        )
        samples = {}
        for source, of_source in zip(SOURCES, np.nan_to_num(counts), strict=True):
            year, season = np.nonzero(of_source.sum(axis=2))
            keys = pd.MultiIndex.from_arrays([years[year], np.array(SEASONS)[season]])
            own = rows[rows["source"] == source]
            sample = keys.get_indexer(pd.MultiIndex.from_frame(own[["year", "season"]]))
            bins = bin_numbers(own[sample >= 0], sample[sample >= 0], settings.lengths.edges)
            samples[source] = Measured(of_source[year, season], bins, year, season)
        # A peel has the program of the whole, which may have no term for an unknown effort.
        is_unknown = unknown_effort(effort, catch) & (settings.priors.sigma_effort is not None)
        is_gap = np.isnan(effort) & ~is_unknown
        effort = np.where(is_unknown, _nearest_effort(effort), np.nan_to_num(effort))
        male, primiparous, multiparous, female = np.moveaxis(~np.isnan(catch), -1, 0)
        is_whole = male & (female | primiparous & multiparous) & (catch > 0).any(axis=2)
        known = is_whole | (effort == 0)
        return cls(
            years,
            lengths,
            effort,
            is_unknown,
            is_gap,
            is_unknown[-1] & ~known[-1],
            np.where(catch > 0, catch, np.nan),
            np.where(known.all(axis=1), np.nansum(catch, axis=(1, 2)), np.nan),
            survey,
            samples,
            LOWER in rows,
            Covariates(settings.covariates, tables.get(COVARIATES)),
        )

    @property
    def finished(self) -> int:
        """The number of years whose fishery is over: all, or all but the last."""
        return len(self.years) - int(self.awaited.any())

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

    def period(self, given: tuple[int, int] | None, key: str) -> tuple[int, int]:
        """A setting's first and last year, checked. By default, all the years."""
        whole = int(self.years[0]), int(self.years[-1])
        first, last = given or whole
        if not whole[0] <= first <= last <= whole[1]:
            raise InputError(
                f"key '{key}': {first} to {last} is not a period within the data. Give its first "
                f"and last year, between {whole[0]} and {whole[1]}."
            )
        return first, last

    def within(self, period: tuple[int, int] | None) -> IntArray:
        """The places of a period's years. A peel that ends before the period uses all it has."""
        first, last = period or (self.years[0], self.years[-1])
        inside = np.flatnonzero((self.years >= first) & (self.years <= last))
        return inside if len(inside) else np.arange(len(self.years))


def fishery_grids(effort: pd.DataFrame, catch: pd.DataFrame) -> tuple[Array, Array]:
    """The effort by year and season, and the catch by year, season and stage."""
    axes = {"year": np.unique(effort["year"]), "season": SEASONS}
    return _grid(effort, "effort", **axes), _grid(catch, "number", **axes, stage=CATCH_STAGES)


def unknown_effort(effort: Array, catch: Array) -> BoolArray:
    """Flag the seasons that lack an effort, but have a catch or have yet to report."""
    fished = np.nansum(catch, axis=2) > 0
    if len(effort) > 1:
        fished[-1] |= fished[-2] | (effort[-2] > 0)
    return np.isnan(effort) & fished


def _nearest_effort(effort: Array) -> Array:
    """The effort of the same season when it was last fished, or else when it first was."""
    return pd.DataFrame(np.where(effort > 0, effort, np.nan)).ffill().bfill().to_numpy()


def _grid(table: pd.DataFrame, column: str, **axes: Any) -> Array:
    cells = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    values = table.set_index(list(axes))[column].reindex(cells).to_numpy(dtype=float)
    return values.reshape([len(labels) for labels in axes.values()])
