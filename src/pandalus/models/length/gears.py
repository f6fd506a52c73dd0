"""The fishery and each survey, with their data and their parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.inputs.series import IndexColumns, index_observations
from pandalus.models.draws import Draws, draws_of
from pandalus.models.length.parameters import FISHERY
from pandalus.models.length.population import Population, probit_curve
from pandalus.models.length.settings import Errors, LengthSettings
from pandalus.models.parameters import Parameter


@dataclass(frozen=True)
class SampleSet:
    """The length samples of one gear, one a year, in the model's classes."""

    years: IntArray
    timing: Array
    counts: Array  # (sample, class)


@dataclass(frozen=True)
class Gear:
    name: str  # of its column: "catch", or an index
    stan: str  # "catch", "index_1"
    totals: pd.DataFrame  # year, value, se, timing
    samples: SampleSet
    is_lognormal: bool
    has_se: bool
    sigma: Parameter
    concentration: Parameter | None  # None if it has never had samples, even before a peel
    q: Parameter | None = None  # None for the fishery
    curve: tuple[Parameter, ...] = ()  # a survey's selectivity: its centre and its spread

    @property
    def source(self) -> str:
        """Its name in the table of length samples."""
        return self.name if self.q else FISHERY

    def selectivity(self, population: Population, draws: Draws, lengths: Array) -> Array:
        if self.q is None:
            return population.selectivity
        return probit_curve(lengths, *(draws_of(p, draws) for p in self.curve))

    def sd(self, draws: Draws, predicted: Array) -> Array:
        """Of each total: on the log scale if lognormal, and otherwise in the unit of the catch."""
        se = self.totals["se"].to_numpy() * (1 if self.is_lognormal else predicted)
        return np.hypot(draws_of(self.sigma, draws)[:, None], se)

    def stan_data(self, first_year: int) -> dict[str, Any]:
        data = {
            "n": len(self.totals),
            "year": self.totals["year"].to_numpy() - first_year + 1,
            "observed": self.totals["value"].to_numpy(),
        }
        if self.q:
            data["timing"] = self.totals["timing"].to_numpy()
        if self.has_se:
            data["se"] = self.totals["se"].to_numpy()
        if self.concentration:
            counts = self.samples.counts
            data |= {
                "n_samples": len(counts),
                "sample_year": self.samples.years - first_year + 1,
                "sample_size": counts.sum(axis=1),
                "n_cells": np.count_nonzero(counts),
                "cell": np.flatnonzero(counts) + 1,
                "count": counts[counts > 0],
            }
            if self.q:
                data["sample_timing"] = self.samples.timing
        return {f"{key}_{self.stan}": value for key, value in data.items()}

    def structure(self) -> dict[str, Any]:
        return {
            "name": self.stan,
            "is_lognormal": self.is_lognormal,
            "has_se": self.has_se,
            "sigma": self.sigma.stan,
            "concentration": self.concentration and self.concentration.stan,
            "q": self.q and self.q.stan,
            "curve": ", ".join(p.stan for p in self.curve),
        }


def list_gears(
    settings: LengthSettings, tables: Mapping[str, pd.DataFrame], parameters: Sequence[Parameter]
) -> list[Gear]:
    """The fishery first."""
    p = {parameter.stan: parameter for parameter in parameters}
    series = tables["series"]

    def gear(name: str, source: str, errors: Errors, columns: IndexColumns, **rest: Any) -> Gear:
        return Gear(
            name=name,
            totals=index_observations(series, name, columns),
            samples=_samples(settings, tables, source, columns),
            is_lognormal=errors.error == "lognormal",
            has_se=columns.se is not None,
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
    if isinstance(columns.timing, str):
        timing = tables["series"].set_index("year")[columns.timing].loc[years].to_numpy()
    else:
        timing = np.full(len(years), columns.timing or 0.0)
    return SampleSet(years, timing, counts)
