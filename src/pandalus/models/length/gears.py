"""The fishery and each survey, with their data and their parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.inputs.series import IndexColumns, effort_without_catch, index_observations
from pandalus.models.error_families import ErrorFamily
from pandalus.models.length.settings import FISHERY, Errors, LengthSettings
from pandalus.models.parameters import Parameter

_DATE_STEP = 0.05  # years; each date costs a growth matrix, so those of a column are rounded


class SampleSet(NamedTuple):
    """The length samples of one gear, one a year, in the model's classes."""

    years: IntArray
    timing: Array  # NaN for samples of the whole year's catch
    counts: Array  # (sample, class)


@dataclass(frozen=True)
class Gear:
    name: str  # of its column: "catch", or an index
    stan: str  # "catch", "index_1"
    totals: pd.DataFrame  # year, value, se, timing
    samples: SampleSet
    efforts: pd.DataFrame  # year, effort, se, timing: of an index, where the catch is not known
    family: ErrorFamily
    columns: IndexColumns
    sigma: Parameter
    concentration: Parameter | None  # None if it has never had samples, even before a peel
    q: Parameter | None = None  # None for the fishery
    curve: tuple[Parameter, ...] = ()  # a survey's selectivity: its centre and its spread

    @property
    def source(self) -> str:
        """Its name in the table of length samples."""
        return self.name if self.q else FISHERY

    @property
    def last_timing(self) -> float:
        surveyed = self.totals["timing"] if self.q else ()
        return float([0.0, *self.samples.timing, *surveyed][-1])


def list_gears(
    settings: LengthSettings, tables: Mapping[str, pd.DataFrame], parameters: Sequence[Parameter]
) -> list[Gear]:
    """The fishery first."""
    p = {parameter.stan: parameter for parameter in parameters}
    series = tables["series"].copy()
    for index in settings.indices.values():
        if settings.is_dated and isinstance(index.timing, str):
            series[index.timing] = ((series[index.timing] / _DATE_STEP).round() * _DATE_STEP).round(
                9
            )
    if settings.catch.family().is_relative:  # a catch of zero is then a closure, and not fitted
        series["catch"] = series["catch"].mask(series["catch"] == 0)

    def gear(name: str, source: str, errors: Errors, columns: IndexColumns, **rest: Any) -> Gear:
        return Gear(
            name=name,
            totals=index_observations(series, name, columns),
            samples=_samples(settings, {**tables, "series": series}, source, columns),
            efforts=effort_without_catch(series, name, columns),
            family=errors.family(),
            columns=columns,
            **rest,
        )

    fishery = gear(
        "catch",
        FISHERY,
        settings.catch,
        IndexColumns(),
        stan="catch",
        sigma=p.get("sigma_catch") or p["sigma_obs"],
        concentration=p.get("concentration_fishery"),
    )
    return [fishery] + [
        gear(
            name,
            name,
            index,
            index,
            stan=f"index_{i}",
            sigma=p.get(f"sigma_{i}") or p["sigma_obs"],
            concentration=p.get(f"concentration_{i}"),
            q=p[f"q_{i}"],
            curve=(p[f"L50_{i}"], p[f"spread_{i}"]) if index.L50 else (p["L50_s"], p["sigma_s"]),
        )
        for i, (name, index) in enumerate(settings.indices.items(), 1)
    ]


def _samples(
    settings: LengthSettings, tables: Mapping[str, pd.DataFrame], source: str, columns: IndexColumns
) -> SampleSet:
    """Animals outside the range of the classes go to the end classes, as in the paper."""
    table = tables.get("lengths", pd.DataFrame(columns=["year", "source", "length", "count"]))
    rows = table[
        (table["source"] == source) & (table["count"] > 0) & ~table["year"].isin(columns.exclude)
    ]
    years, sample = np.unique(rows["year"].to_numpy(np.int64), return_inverse=True)
    inner_edges = settings.classes.edges[1:-1]
    counts = np.zeros((len(years), len(inner_edges) + 1))
    classes = np.digitize(rows["length"].to_numpy(float).round(9), inner_edges)
    np.add.at(counts, (sample, classes), rows["count"].to_numpy(float))
    if source == FISHERY:
        date = settings.catch.sample_timing
        timing = np.full(len(years), np.nan if date is None else date)
    elif isinstance(columns.timing, str):
        timing = tables["series"].set_index("year")[columns.timing].loc[years].to_numpy()
    else:
        timing = np.full(len(years), columns.timing or 0.0)
    return SampleSet(years, timing, counts)
