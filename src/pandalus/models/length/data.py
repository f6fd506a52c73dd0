"""Reads the yearly table and the length samples, and sorts them by gear: fishery and surveys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.errors import InputError
from pandalus.inputs.compositions import LOWER, UPPER, read_compositions, refuse_row
from pandalus.inputs.length_bins import (
    BinSettings,
    as_saved,
    bin_numbers,
    check_bins,
    is_whole,
    is_wide,
    with_bins,
)
from pandalus.inputs.series import (
    IndexColumns,
    YearlySeries,
    effort_without_catch,
    index_observations,
    read_series,
)
from pandalus.inputs.source import Source
from pandalus.inputs.units import GRAMS, weight_unit
from pandalus.models.compositions import LengthSamples, scaled_to_sizes
from pandalus.models.covariates import columns_in_file, read_covariates
from pandalus.models.error_families import ErrorFamily
from pandalus.models.length.priors import PAPER, with_defaults
from pandalus.models.length.settings import (
    FISHERY,
    Classes,
    Errors,
    Index,
    LengthSettings,
    Priors,
    grams_in,
)
from pandalus.models.parameters import Parameter
from pandalus.progress import notices

_MOST_OUTSIDE = 0.25  # of a source's animals; more than this suggests another unit of length
_RUN_IN, _LONGEST_RUN_IN = 5, 30  # years from the start of the stock to the data
_DATE_STEP = 0.05  # years; each date costs a growth matrix, so those of a column are rounded


def read_input(
    settings: LengthSettings, source: Source
) -> tuple[LengthSettings, dict[str, pd.DataFrame]]:
    others = columns_in_file(source, settings.data, settings.covariates)
    series = read_series(source, settings.data, settings.indices, others, catch_gaps=True)
    indices = {name: Index(**dict(columns)) for name, columns in series.indices.items()}
    frame = _in_one_unit(series).drop(columns=others)
    tables, sampled = {}, set()
    if source.has("lengths", settings.data.lengths) or source.has(
        "sample_sizes", settings.data.sample_sizes
    ):
        tables["lengths"] = samples = _read_samples(settings, source, indices, frame)
        sampled = set(samples["source"])
    settings.samples.check_sources(sampled)
    frame = _years_with_data(frame, indices, tables.get("lengths"))
    frame = _from_start(frame, settings.start.year)
    if sampled and not settings.is_dated:
        _warn_of_early_samples(int(samples["year"].min()), int(frame["year"].min()))
    for name, index in indices.items():
        kept = tuple(year for year in index.exclude if year in frame["year"].to_numpy())
        indices[name] = index.replace(exclude=kept)
    years = range(int(frame["year"].min()), int(frame["year"].max()) + 1)
    covariates, table, file = read_covariates(source, settings.data, settings.covariates, years)
    data = settings.data.as_saved(
        file="data/series.csv",
        indices_file=None,
        se_file=None,
        unit=series.unit or "t",
        lengths="data/lengths.csv" if sampled else None,
        sample_sizes=None,
        covariates=file,
    )
    settings = settings.replace(data=data, indices=indices, covariates=covariates)
    settings = with_defaults(settings, sampled, float(frame["catch"].mean()))
    if sampled:
        _warn_of_narrow_growth(settings.priors)
    elif settings.is_dated:
        notices.warning(
            "With no length samples, the dated form's wide priors leave growth and selectivity "
            "open, and the fit is slow and may not converge. Give samples, or firm [priors]."
        )
    _check_errors(settings, frame)
    return settings, {"series": frame, **tables, **table}


def _in_one_unit(series: YearlySeries) -> pd.DataFrame:
    """An index is in the unit of the catch, unless its header names another weight."""
    frame, grams = series.frame.copy(), grams_in(series.unit)
    for name in series.indices:
        own = series.units.get(name, "")
        if (factor := GRAMS.get(weight_unit(own), grams) / grams) != 1:
            frame[name] *= factor
            notices.info(f"The index '{name}' is converted from {own} to {series.unit or 't'}.")
    return frame


def _years_with_data(
    frame: pd.DataFrame, indices: dict[str, Index], samples: pd.DataFrame | None
) -> pd.DataFrame:
    """The stock starts in the first year with any data, so empty rows at the ends must go."""
    filled = frame[["catch", *indices]].notna().any(axis=1)
    for name, index in indices.items():
        filled |= frame["year"].isin(effort_without_catch(frame, name, index)["year"])
    if samples is not None:
        filled |= frame["year"].isin(samples["year"])
    years = frame["year"][filled]
    return frame[frame["year"].between(years.min(), years.max())].reset_index(drop=True)


def _from_start(frame: pd.DataFrame, start: int | None) -> pd.DataFrame:
    if start is None:
        return frame
    first, last = int(frame["year"].min()), int(frame["year"].max())
    if not first - _LONGEST_RUN_IN <= start <= first:
        raise InputError(
            f"key 'start.year': the data begin in {first}, so the stock must start between "
            f"{first - _LONGEST_RUN_IN} and then, not in {start}. Correct the year."
        )
    return frame.set_index("year").reindex(range(start, last + 1)).reset_index()


def _check_errors(settings: LengthSettings, frame: pd.DataFrame) -> None:
    for name, index in settings.indices.items():
        if index.sigma and index.se and index.sigma.support[1] == 0:
            used = frame[name].notna() & ~frame["year"].isin(index.exclude)
            if len(exact := frame["year"][used & (frame[index.se] == 0)]):
                raise InputError(
                    f"key 'indices.{name}.sigma': with sigma = 0, the index would have no error "
                    f"in {exact.iloc[0]}, where its standard error is 0. Raise one of the two."
                )


def _read_samples(
    settings: LengthSettings, source: Source, indices: dict[str, Index], frame: pd.DataFrame
) -> pd.DataFrame:
    """The tidy table of samples. A sample's counts add up to the number measured."""
    if FISHERY in map(str.lower, indices):
        raise InputError(
            f"An index is named '{FISHERY}', which in length samples means the catch. Rename it."
        )
    data = settings.data
    rows = read_compositions(
        source,
        "lengths",
        data.lengths,
        data,
        sources=[FISHERY, *indices],
        sample_sizes=data.sample_sizes,
    )
    rows["count"] = rows["count"].mask(rows["sample_size"] == 0, 0.0)
    rows = scaled_to_sizes(rows, ["source", "year"])
    if len(odd := rows[~rows["year"].isin(frame["year"])]):
        refuse_row(
            odd,
            f"the table of catches runs from {frame['year'].min()} to {frame['year'].max()}, and "
            "this sample is outside it. Correct the year, or add it there with empty cells.",
        )
    for name, own in rows.groupby("source"):
        _check_range(own, settings.classes)
        if (index := indices.get(name)) and isinstance(index.timing, str):
            undated = set(frame["year"][frame[index.timing].isna()]) - set(index.exclude)
            if len(odd := own[own["year"].isin(undated)]):
                refuse_row(odd, f"'{index.timing}' is empty in this sample's year. Fill it in.")
    return _binned(rows, settings).reset_index(drop=True)


def _binned(rows: pd.DataFrame, settings: LengthSettings) -> pd.DataFrame:
    """The tidy table, with the edges of the bins unless all lie on one grid within the classes."""
    tidy, edges = ["source", "year", "length", "count"], settings.classes.edges
    is_stated = LOWER in rows or any(
        getattr(settings.samples, key) for key in BinSettings.model_fields
    )
    was_fitted_unbinned = settings.data.is_unchecked_run and not is_stated
    try:
        binned = with_bins(rows, ["year"], settings.samples)
        check_bins(binned, edges, "classes")
    except InputError:
        if not was_fitted_unbinned:
            raise
    else:
        wide = is_wide(binned, edges)
        for _, own in binned[~wide].groupby("source"):
            _warn_of_lengths_on_edges(own, settings.classes)
        if not (is_stated or wide.any() or len(binned) < len(rows)):
            return rows[tidy]
        if not was_fitted_unbinned:
            return binned[tidy].join(as_saved(binned))
    notices.warning(
        "This run's length samples are not in even bins, and the release that saved it read each "
        "bin as one class. Its results may be far off: fit the original tables again."
    )
    return rows[tidy]


def _check_range(rows: pd.DataFrame, classes: Classes) -> None:
    outside = rows[~rows["length"].between(classes.lower, classes.upper) & (rows["count"] > 0)]
    share = outside["count"].sum() / rows["count"].sum()
    where = f"{share:.1%} of the animals are outside {classes.lower:g} to {classes.upper:g} mm"
    if share > _MOST_OUTSIDE:
        refuse_row(outside, f"{where}. Give carapace lengths in mm, or widen [classes].")
    if share > 0.01:
        notices.warning(f"In the samples of {rows['source'].iloc[0]}, {where}: widen [classes].")


def _warn_of_lengths_on_edges(rows: pd.DataFrame, classes: Classes) -> None:
    step = (rows[UPPER] - rows[LOWER]).min()
    if 0.5 <= step < np.inf and is_whole((rows["length"] - classes.lower) / step).all():
        notices.warning(
            f"The lengths of {rows['source'].iloc[0]} fall on the edges of the classes, so they "
            f"are read as rounded down, which adds {step / 2:g} mm. If they are midpoints, set "
            f"lower = {classes.lower - step / 2:g} and upper = {classes.upper - step / 2:g} under "
            "[classes]."
        )


def _warn_of_early_samples(first_sample: int, first_year: int) -> None:
    if first_sample < first_year + _RUN_IN:
        notices.warning(
            f"The stock starts {first_year} with equal numbers in every length class, which would "
            f"misfit the samples from {first_sample}. Set year = {first_sample - _RUN_IN} under "
            "[start] to give it time to settle."
        )


def _warn_of_narrow_growth(priors: Priors) -> None:
    if kept := [n for n in ("Linf", "k", "sigma_Linf") if getattr(priors, n) == PAPER[n]]:
        notices.warning(
            f"The paper's priors for {', '.join(kept)} have narrow bounds, which length samples "
            "cannot cross. Give wider ones under [priors] to estimate growth."
        )


@dataclass(frozen=True)
class SampleSet(LengthSamples):
    """The length samples of one gear, one a year, in the model's classes."""

    years: IntArray
    timing: Array  # NaN for samples of the whole year's catch


@dataclass(frozen=True)
class Gear:
    name: str  # of its column: "catch", or an index
    stan: str  # "catch", "index_1"
    totals: pd.DataFrame  # year, value, se, timing
    samples: SampleSet
    has_bins: bool  # whether the table of samples states its bins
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
    """The fishery, and then each index."""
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
            has_bins=LOWER in tables.get("lengths", ()),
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
    rows = table[(table["source"] == source) & ~table["year"].isin(columns.exclude)]
    rows = rows[rows["year"].isin(rows["year"][rows["count"] > 0])]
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
    return SampleSet(counts, bin_numbers(rows, sample, settings.classes.edges), years, timing)
