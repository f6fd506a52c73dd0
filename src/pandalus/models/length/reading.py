"""Reads the yearly table and the length samples, and completes the settings."""

import numpy as np
import pandas as pd

from pandalus.errors import InputError
from pandalus.inputs.compositions import read_compositions, refuse_row
from pandalus.inputs.series import YearlySeries, effort_without_catch, read_series
from pandalus.inputs.source import Source
from pandalus.inputs.units import GRAMS, weight_unit
from pandalus.models.compositions import scaled_to_sizes
from pandalus.models.covariates import columns_in_file, read_covariates
from pandalus.models.length.defaults import PAPER, with_defaults
from pandalus.models.length.settings import FISHERY, Classes, Index, LengthSettings, Priors
from pandalus.models.length.units import grams_in
from pandalus.progress import notices

_MOST_OUTSIDE = 0.25  # of a source's animals; more than this suggests another unit of length
_RUN_IN, _LONGEST_RUN_IN = 5, 30  # years from the start of the stock to the data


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
    """Columns: source, year, length, count. A sample's counts add up to the number measured."""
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
        _check_classes(own, settings.classes)
        if (index := indices.get(name)) and isinstance(index.timing, str):
            undated = set(frame["year"][frame[index.timing].isna()]) - set(index.exclude)
            if len(odd := own[own["year"].isin(undated)]):
                refuse_row(odd, f"'{index.timing}' is empty in this sample's year. Fill it in.")
    return rows[["source", "year", "length", "count"]].reset_index(drop=True)


def _check_classes(rows: pd.DataFrame, classes: Classes) -> None:
    """One source's lengths must fall evenly into the model's classes."""
    outside = rows[~rows["length"].between(classes.lower, classes.upper) & (rows["count"] > 0)]
    share = outside["count"].sum() / rows["count"].sum()
    where = f"{share:.1%} of the animals are outside {classes.lower:g} to {classes.upper:g} mm"
    if share > _MOST_OUTSIDE:
        refuse_row(outside, f"{where}. Give carapace lengths in mm, or widen [classes].")
    if share > 0.01:
        notices.warning(f"In the samples of {rows['source'].iloc[0]}, {where}: widen [classes].")
    gaps = np.diff(np.unique(rows["length"]))
    per_class = classes.width / gaps.min() if len(gaps) else 1
    if per_class < 10 and abs(per_class - round(per_class)) > 0.01 or per_class < 0.5:
        refuse_row(
            rows,
            f"these lengths are {gaps.min():g} mm apart, which does not divide the model's classes "
            f"of {classes.width:g} mm. Set width under [classes] to a multiple of it.",
        )
    step = classes.width / per_class
    places = (np.unique(rows["length"]) - classes.lower) / step
    if len(gaps) and step >= 0.5 and np.allclose(places, places.round(), atol=0.01):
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
