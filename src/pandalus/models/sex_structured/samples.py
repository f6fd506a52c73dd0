"""Reads the length samples of males, and puts them on the model's classes."""

import numpy as np
import pandas as pd

from pandalus.arrays import Array, BoolArray
from pandalus.errors import InputError
from pandalus.inputs import limits
from pandalus.inputs.compositions import read_compositions, refuse_row
from pandalus.inputs.source import Source
from pandalus.models.compositions import scaled_to_sizes
from pandalus.models.sex_structured.settings import (
    CATCH_STAGES,
    SEASONS,
    SOURCES,
    Lengths,
    SexStructuredSettings,
)
from pandalus.models.sex_structured.totals import refuse_other_years, refuse_unfished

MIN_CLASSES = 3
_SAMPLE = ["source", "year", "season"]


def read_samples(
    source: Source, settings: SexStructuredSettings, effort: pd.DataFrame
) -> tuple[pd.DataFrame, Lengths]:
    """Every class of each sample, with counts that add up to its size; and those classes."""
    data, survey_season = settings.data, settings.population.survey_season
    rows = read_compositions(
        source,
        "lengths",
        data.lengths,
        data.replace(labels={"autumn": "fall", **data.labels}),
        seasons=SEASONS,
        sources=SOURCES,
        default_source=None,
        sample_sizes=data.sample_sizes,
        carry=CATCH_STAGES,
    )
    is_empty = rows.groupby(_SAMPLE)["count"].transform("sum") == 0
    if len(odd := rows[is_empty & (rows["sample_size"] > 0)]):
        refuse_row(odd, "this sample has a size, but no counts. Fill them in, or delete it.")
    rows = scaled_to_sizes(rows, _SAMPLE)
    refuse_other_years(rows, effort)
    refuse_unfished(
        rows[rows["source"] == "fishery"], effort[~effort["fished"]], "a sample of the catch"
    )
    if len(odd := rows[(rows["source"] == "survey") & (rows["season"] != survey_season)]):
        refuse_row(
            odd,
            f"the survey is in {survey_season}. Correct the row, or set survey_season under "
            "[population].",
            "season",
        )
    width = _common_width(rows)
    _refuse_other_classes(rows, width)
    classes = _model_classes(settings.lengths, rows, width)
    return _regroup(rows, classes), classes


def _common_width(rows: pd.DataFrame) -> float:
    occupied = rows[rows["count"] > 0]
    steps = occupied.groupby(_SAMPLE)["length"].diff().round(6).dropna()
    if steps.empty or not steps.mode().iloc[0] > 0:
        refuse_row(rows, "each sample has only one length class. Give counts by length.", "length")
    return float(steps.mode().iloc[0])


def _is_whole(values: Array) -> BoolArray:
    return np.abs(values - np.round(values)) < 1e-3


def _refuse_other_classes(rows: pd.DataFrame, width: float) -> None:
    occupied = rows[rows["count"] > 0]
    usual = occupied["length"].mode().iloc[0]
    if len(odd := rows[~_is_whole((rows["length"] - usual) / width)]):
        # The reader gives a stray class to every sample of its source. Name the row that has it.
        own = odd[(odd["count"] > 0) | ~rows.duplicated(["file", "row"], keep=False)[odd.index]]
        odd = own if len(own) else odd
        refuse_row(
            odd,
            f"{odd['length'][odd['row'].idxmin()]:g} is not the midpoint of a class: the others "
            f"are {width:g} apart, as {usual:g} and {usual + width:g}. Use the same classes in "
            "every sample.",
            "length",
        )
    steps = occupied.groupby(_SAMPLE)["length"].diff().groupby([occupied[k] for k in _SAMPLE])
    coarse = (steps.transform("min") > 1.5 * width) & (steps.transform("count") >= 5)
    if len(odd := occupied[coarse & (occupied["sample_size"] >= 50)]):
        refuse_row(
            odd,
            f"this sample's classes are wider than the {width:g} of the others. Use the same "
            "classes in every sample.",
            "length",
        )
    # Where the samples are written out class by class, one with other rows has lost or gained some.
    listed = rows.groupby(_SAMPLE)["row"].transform("nunique")
    expected = listed.mode().iloc[0]
    odd = rows[(listed != expected) & (listed > 1)]
    if expected > 1 and 0 < len(odd) < len(rows) / 3:
        first = odd.loc[odd["row"].idxmin()]
        refuse_row(
            odd,
            f"the {first['source']} sample of {first['season']} {first['year']} has "
            f"{listed[first.name]} length classes, and the others {expected}. Give every sample "
            "the same classes, with a count of 0 for an empty one.",
            "length",
        )


def _model_classes(given: Lengths, rows: pd.DataFrame, own_width: float) -> Lengths:
    lowest, highest = rows["length"].min() - own_width / 2, rows["length"].max() + own_width / 2
    width = given.width or own_width
    lower = max(lowest, 0) if given.lower is None else given.lower
    upper = given.upper or lower + width * np.ceil((highest - lower) / width - 1e-3)
    count = (upper - lower) / width
    if not _is_whole(np.array([width, lower - lowest]) / own_width).all() or width < own_width / 2:
        raise InputError(
            f"key 'lengths': classes of {width:g} mm from {lower:g} would split those of "
            f"{rows['file'].iloc[0]}, which are {own_width:g} mm wide from {lowest:g}. Choose "
            "edges that are also theirs."
        )
    if not (
        _is_whole(np.array(count)) and MIN_CLASSES <= round(count) <= limits.MAX_LENGTH_CLASSES
    ):
        raise InputError(
            f"{rows['file'].iloc[0]}: from {lower:g} to {upper:g} mm there are {count:g} classes "
            f"of {width:g} mm. The model needs a whole number from {MIN_CLASSES} to "
            f"{limits.MAX_LENGTH_CLASSES}. Check the lengths, or set lower, upper and width under "
            "[lengths]."
        )
    return given.replace(lower=round(float(lower), 9), upper=round(float(upper), 9), width=width)


def _regroup(rows: pd.DataFrame, classes: Lengths) -> pd.DataFrame:
    midpoints, place = classes.midpoints, classes.place(rows["length"])
    counts = rows.assign(length=midpoints[place]).groupby([*_SAMPLE, "length"])["count"].sum()
    samples = rows.drop_duplicates(_SAMPLE)[[*_SAMPLE, "sample_size"]]
    grid = samples.merge(pd.DataFrame({"length": midpoints}), how="cross")
    grid = grid.merge(counts.reset_index(), how="left").fillna({"count": 0.0})
    return grid[[*_SAMPLE, "length", "count", "sample_size"]]
