"""The observation layer: a model says what each source should see, and the rest follows here.

In the fitted years a source is a `Series` or `Samples`. These carry its log-likelihood and its
predictive checks, and can be drawn anew. In a coming year the model gives an `Expectation`, from
which `collect` simulates the data.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.models.error_families import CompositionFamily, ErrorFamily

SERIES = "series"  # the table that has a row for each year, and a column for each source
LENGTHS = "lengths"  # the table of length samples
Rows: TypeAlias = dict[str, pd.DataFrame]  # by the names of a model's tables, and in their shape
_LEAST_SHARE = 0.01  # of its expected value, for a coming value whose error could go below zero


class Cell(NamedTuple):
    """Where one year's value stands in a model's tables."""

    column: str
    table: str = SERIES
    keys: tuple[tuple[str, object], ...] = ()  # columns and labels, where a year has several rows


# The fitted years


@dataclass(frozen=True)
class Observations:
    """One source of data, in order of year."""

    name: str  # unique within the model
    years: IntArray
    log_likelihood: Array  # (draw, observation): density of the value as given, with its constants

    def replicate(self, tables: Rows, rng: np.random.Generator) -> Rows:
        """The model's tables with this source's values drawn anew, under the first draw."""
        raise NotImplementedError


@dataclass(frozen=True)
class Series(Observations):
    """Observations that are one number a year."""

    observed: Array  # (observation,)
    predicted: Array  # (draw, observation): the fitted value, before observation error
    below: Array  # (draw, observation): the chance that a replicate falls below the observation
    family: ErrorFamily
    scale: Array  # (draw, observation)
    is_index: bool  # an index of the stock, and not a catch or a consumption

    @classmethod
    def of(
        cls,
        name: str,
        years: IntArray,
        observed: Array,
        expected: Array,
        family: ErrorFamily,
        scale: Array | float,
        is_index: bool = True,
    ) -> Self:
        """The series for values that each draw expects, with an error of this family and scale."""
        scale = np.broadcast_to(scale, expected.shape)
        log_likelihood = family.log_density(observed, expected, scale)
        below = family.cdf(observed, expected, scale)
        return cls(name, years, log_likelihood, observed, expected, below, family, scale, is_index)

    def draw(self, rng: np.random.Generator) -> Array:
        """A new value for each observation, under the first draw."""
        return self.family.draw(self.predicted[0], self.scale[0], rng)

    def replicate(self, tables: Rows, rng: np.random.Generator) -> Rows:
        table = tables[SERIES].copy()
        table.loc[table["year"].isin(self.years), self.name] = self.draw(rng)
        return tables | {SERIES: table}


@dataclass(frozen=True)
class Samples(Observations):
    """Length samples, each one term of the likelihood."""

    source: str  # "fishery" or a survey; the seasons of a fishery share it
    lengths: Array  # (class,): midpoints
    observed: Array  # (sample, class): shares
    fitted: Array  # (sample, class): the posterior mean of the expected shares
    effective_size: Array  # (sample,): of a simple random sample whose shares would vary as much
    expected: Sequence["ExpectedSample"] = ()  # under the first draw

    @classmethod
    def of(
        cls,
        name: str,
        source: str,
        years: IntArray,
        lengths: Array,
        counts: Array,
        shares: Array,
        family: CompositionFamily,
    ) -> Self:
        """The samples for counts (sample, class) and expected shares (draw, sample, class)."""
        sizes, log_likelihood = counts.sum(axis=1), family.log_density(counts, shares)
        expected = [
            ExpectedSample(source, lengths, first.copy(), round(size), family)
            for first, size in zip(shares[0], sizes, strict=True)
        ]
        fit = counts / sizes[:, None], shares.mean(axis=0), family.effective_size(sizes)
        return cls(name, years, log_likelihood, source, lengths, *fit, expected)

    def replicate(self, tables: Rows, rng: np.random.Generator) -> Rows:
        table = tables[LENGTHS]
        drawn = [
            sample.rows(0, rng).assign(year=year).reindex(columns=table.columns)
            for year, sample in zip(self.years, self.expected, strict=True)
        ]
        others = table[table["source"] != self.source]
        return tables | {LENGTHS: pd.concat([others, *drawn], ignore_index=True)}


def indices_among(sources: Iterable[Observations]) -> list[Series]:
    return [source for source in sources if isinstance(source, Series) and source.is_index]


# A coming year


@dataclass(frozen=True)
class ExpectedValue:
    """One number that a source will report, such as an index or a catch."""

    name: str  # that of its Series
    expected: Array  # (draw,)
    family: ErrorFamily | None  # None for a value that has been observed already
    sigma: Array  # (draw,)
    se: float = 0.0  # a relative standard error, which adds to sigma
    cell: Cell | None = None  # by default, the column of its name in the table `series`

    def draw(self, rng: np.random.Generator, bias: float = 1.0) -> Array:
        if self.family is None:
            return self.expected
        expected = bias * self.expected
        value = self.family.draw(expected, self.family.scale(expected, self.sigma, self.se), rng)
        return value if self.family.is_relative else np.maximum(value, _LEAST_SHARE * expected)


@dataclass(frozen=True)
class ExpectedSample:
    """One length sample that a source will take, under one draw."""

    source: str
    lengths: Array
    shares: Array  # (class,)
    size: int
    family: CompositionFamily
    columns: Mapping[str, object] = field(default_factory=dict)  # others, such as its season
    index: str | None = None  # that is collected with it, if that is not named as its source

    def rows(self, draw: int, rng: np.random.Generator) -> pd.DataFrame:
        counts = self.family.draw(self.size, self.shares, draw, rng)
        cells = {"source": self.source, "length": self.lengths, "count": counts}
        return pd.DataFrame({**cells, **self.columns})


@dataclass(frozen=True)
class Expectation:
    """What each draw expects the monitoring of one year to find."""

    indices: Mapping[str, Array]  # every index that was ever fitted, before observation error
    values: Sequence[ExpectedValue]  # what is still collected, and may be read by a harvest rule
    exact: Mapping[Cell, Array | float] = field(default_factory=dict)  # such as a known catch
    # What only a refit reads, such as length samples. It is worked out for one draw, on demand.
    further: Callable[[int], Iterable[ExpectedValue | ExpectedSample]] | None = None


@dataclass(frozen=True)
class Observed:
    """One year's simulated data for each draw."""

    expected: dict[str, Array]  # every index that was ever fitted, before observation error
    values: dict[str, Array]  # what is still collected, with its error
    _expectation: Expectation
    _seed: int
    _omitted: frozenset[str] = frozenset()

    def without(self, names: Collection[str]) -> Self:
        """The same year, had these sources not been collected."""
        values = {name: drawn for name, drawn in self.values.items() if name not in names}
        return replace(self, values=values, _omitted=self._omitted | set(names))

    def rows(self, draw: int) -> Rows:
        """All that one draw adds to the model's tables, but the column `year`."""
        expectation, rng = self._expectation, np.random.default_rng([self._seed, draw])
        cells = dict(expectation.exact) | {
            value.cell or Cell(value.name): self.values[value.name]
            for value in expectation.values
            if value.name in self.values
        }
        known = {cell: np.take(values, draw, mode="clip") for cell, values in cells.items()}
        further = expectation.further(draw) if expectation.further else ()
        return draw_rows(further, draw, rng, known, self._omitted)


def collect(expectation: Expectation, rng: np.random.Generator, bias: float = 1.0) -> Observed:
    """Simulate a year's data. `bias` multiplies the catchability of every index."""
    values = {
        value.name: value.draw(rng, bias if value.name in expectation.indices else 1.0)
        for value in expectation.values
    }
    # A multinomial uses more random numbers for some stocks, so each draw has its own stream.
    seed = int(rng.integers(2**63)) if expectation.further else 0
    expected = {name: bias * index for name, index in expectation.indices.items()}
    return Observed(expected, values, expectation, seed)


def draw_rows(
    sources: Iterable[ExpectedValue | ExpectedSample],
    draw: int,
    rng: np.random.Generator,
    known: Mapping[Cell, float] | None = None,
    omitted: Collection[str] = (),
) -> Rows:
    """Simulate one draw's values and samples as rows of the tables, beside any known values."""
    cells, samples = dict(known or {}), []
    for source in sources:
        if isinstance(source, ExpectedValue):
            cells[source.cell or Cell(source.name)] = source.draw(rng)[0]
        elif (source.index or source.source) not in omitted:
            samples.append(source.rows(draw, rng))
    tables: dict[str, dict[object, dict[str, object]]] = {}
    for (column, table, keys), value in cells.items():
        tables.setdefault(table, {}).setdefault(keys, dict(keys))[column] = value
    rows = {name: pd.DataFrame(list(table.values())) for name, table in tables.items()}
    return rows | ({LENGTHS: pd.concat(samples, ignore_index=True)} if samples else {})
