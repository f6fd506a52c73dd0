"""The bins in which length samples were counted, and how they lie on a model's classes.

A bin is stated in the table or the settings, or else follows from the spacing of the midpoints.
"""

from typing import Annotated, Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from pandalus.arrays import Array, BoolArray, IntArray
from pandalus.inputs.compositions import LOWER, UPPER, refuse_row
from pandalus.inputs.settings import Number, Positive, Section
from pandalus.progress import notices

T = TypeVar("T")
_TOLERANCE = 0.01  # of a bin's width
_UNBINNED = 0.2  # mm; uneven lengths that lie closer than this are single measurements
_HEAPED = 0.05  # of a source's animals; so many in its first or last bin suggest an open group


def explained(expected: str) -> WrapValidator:
    """One message for a setting that has several forms, in place of one for each form."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(
                f"Give {expected}, or a table by source such as {{ survey = ... }}, not {value!r}."
            ) from None

    return WrapValidator(validate)


def for_source(setting: T | dict[str, T] | None, source: str) -> T | None:
    return setting.get(source) if isinstance(setting, dict) else setting


_Length = Annotated[Positive | dict[str, Positive] | None, explained("a length above zero")]
_Edges = list[Number] | dict[str, list[Number]] | None


class BinSettings(Section):
    """The keys under [samples] that state bins, in mm, for all sources or for each."""

    edges: Annotated[_Edges, explained("a list of lengths")] = None
    minus_group: _Length = None  # all animals below this length are one bin
    plus_group: _Length = None  # and all from this length on


def with_bins(rows: pd.DataFrame, sample: list[str], given: BinSettings) -> pd.DataFrame:
    """Give each row its bin's edges. An open group runs from 0, or to infinity.

    The counts must add up to the numbers measured. `sample` names the columns of a sample.
    """
    rows = rows.reindex(columns=dict.fromkeys([*rows.columns, LOWER, UPPER]))
    parts = [_source_bins(own.copy(), sample, given) for _, own in rows.groupby("source")]
    return pd.concat(parts).sort_index()


def _source_bins(rows: pd.DataFrame, sample: list[str], given: BinSettings) -> pd.DataFrame:
    source, length = rows["source"].iloc[0], rows["length"]
    # The reader gives every sample its source's lengths, but a stated bin belongs to its sample.
    is_filler = rows[LOWER].isna() & (rows["count"] == 0) & length.isin(length[rows[LOWER].notna()])
    if plus := for_source(given.plus_group, source):
        rows.loc[length >= plus, [LOWER, UPPER]] = (
            np.fmin(rows[LOWER][length >= plus].min(), plus),
            np.inf,
        )
    if minus := for_source(given.minus_group, source):
        rows.loc[length < minus, [LOWER, UPPER]] = (
            0,
            np.fmax(rows[UPPER][length < minus].max(), minus),
        )
    rows = rows[~is_filler].copy()
    free = rows[rows[LOWER].isna()]
    if edges := for_source(given.edges, source):
        bounds = np.array([0, *sorted(edges), np.inf])
        place = np.searchsorted(bounds, free["length"], side="right")
        rows.loc[free.index, [LOWER, UPPER]] = np.column_stack([bounds[place - 1], bounds[place]])
    elif len(free):
        half = _widths(free, sample) / 2
        rows.loc[free.index, LOWER] = (free["length"] - half).clip(lower=0).round(9)
        rows.loc[free.index, UPPER] = (free["length"] + half).round(9)
    rows = rows.dropna(subset=LOWER)
    # Whether "22+" names an edge or a midpoint, an open group begins where the other bins end.
    closed = rows[(rows[LOWER] > 0) & (rows[UPPER] < np.inf)]
    for edge in rows[LOWER][rows[UPPER] == np.inf].unique():
        begins = np.fmin(edge, closed[UPPER][closed["length"] <= edge].max())
        rows.loc[(rows[UPPER] == np.inf) & (rows[LOWER] == edge), LOWER] = begins
    for edge in rows[UPPER][rows[LOWER] == 0].unique():
        ends = np.fmax(edge, closed[LOWER][closed["length"] >= edge].min())
        rows.loc[(rows[LOWER] == 0) & (rows[UPPER] == edge), UPPER] = ends
    return rows


def _widths(rows: pd.DataFrame, sample: list[str]) -> pd.Series:
    """The width of each row's bin, in one source. It is NaN for a bin that its sample lacks."""
    shared = _tiling(rows)
    widths = rows["length"].map({} if shared is None else shared).astype(float)
    gapped = set()
    for _, own in rows.groupby(sample):
        occupied = own[own["count"] > 0]
        gaps, usual = np.diff(occupied["length"]), widths[occupied.index].to_numpy()
        steps = gaps / np.maximum(usual[1:], _UNBINNED)
        is_coarser = len(steps) >= 5 and steps.min() > 1.5 and occupied["count"].sum() >= 50
        if len(occupied) and (shared is None or is_coarser and shared.any()):
            if (alone := _tiling(occupied)) is None:
                refuse_row(
                    occupied,
                    f"the lengths of {own['source'].iloc[0]} in {own['year'].iloc[0]} "
                    f"({', '.join(f'{length:g}' for length in occupied['length'][:40])}) do not "
                    "show how wide their bins are. Correct any slip, or give edges, plus_group or "
                    f"minus_group under [samples], or the columns {LOWER} and {UPPER}.",
                    "length",
                )
            widths[own.index] = own["length"].map(alone)
        elif _has_holes(occupied["count"].to_numpy(), gaps, usual):
            gapped.add(own["year"].iloc[0])
    if len(gapped) > 1:
        notices.warning(
            f"In {len(gapped)} years from {min(gapped)}, the samples of {rows['source'].iloc[0]} "
            "have empty bins between full ones. They are read as counts of zero. If those years "
            f"had wider bins, state them in the columns {LOWER} and {UPPER}."
        )
    return widths


def _tiling(rows: pd.DataFrame) -> pd.Series | None:
    """By midpoint, the widths of bins that meet edge to edge, or None if there are no such bins."""
    counts = rows.groupby("length")["count"].sum()
    gaps = np.diff(counts.index).round(6)
    for first in np.unique(gaps[gaps > 0]):
        widths = _widths_from(first, gaps)
        if widths is not None and not _has_holes(counts.to_numpy(), gaps, widths):
            return pd.Series(widths, counts.index)
    is_unbinned = not len(gaps) or gaps.min() < _UNBINNED
    return pd.Series(0.0, counts.index) if is_unbinned else None


def _has_holes(counts: Array, gaps: Array, widths: Array) -> bool:
    """A missing bin is a zero, but two of them between full bins suggest that those are wider."""
    is_full = (counts >= max(10, 0.01 * counts.sum())) & (widths >= _UNBINNED)
    is_hole = gaps > (1 + _TOLERANCE) * (widths[:-1] + widths[1:]) / 2
    return bool((is_hole & is_full[:-1] & is_full[1:]).sum() >= 2)


def _widths_from(first: float, gaps: Array) -> Array | None:
    """The widths that follow from the first. Each must be seen as a gap before the next begins."""
    widths, is_seen = [first], False
    for gap in gaps:
        width = widths[-1]
        if gap > width / 2 and is_whole(gap / width):
            is_seen = is_seen or round(gap / width) == 1
        elif is_seen and 2 * gap - width >= _UNBINNED:
            width, is_seen = 2 * gap - width, False
        else:
            return None
        widths.append(width)
    return np.array(widths) if is_seen or widths[-1] != widths[-2] else None


def is_whole(values: Array | float) -> BoolArray:
    return np.abs(values - np.round(values)) < _TOLERANCE


def is_wide(rows: pd.DataFrame, edges: Array) -> pd.Series:
    """Whether each row's bin takes in more than one of the classes with these edges."""
    lower, upper = rows[LOWER], rows[UPPER].fillna(np.inf)
    inside = upper.clip(edges[0], edges[-1]) - lower.clip(edges[0], edges[-1])
    return inside > (1 + _TOLERANCE) * (edges[1] - edges[0])


def check_bins(rows: pd.DataFrame, edges: Array, key: str) -> None:
    """Refuse bins that would split the classes set under [key], and warn of a hidden open group."""
    width, own = edges[1] - edges[0], (rows[UPPER] - rows[LOWER]).clip(lower=1e-9)
    is_closed = (rows[LOWER] > 0) & (rows[UPPER] < np.inf)
    on_edges = is_whole((rows[[LOWER, UPPER]].clip(edges[0], edges[-1]) - edges[0]) / width)
    divides = (own < width / 9.99) | is_whole(width / own)
    fits = divides.where(own < (1 + _TOLERANCE) * width, np.all(on_edges, axis=1))
    if len(odd := rows[is_closed & ~fits & (rows["count"] > 0)]):
        lower, upper = odd.loc[odd["row"].idxmin(), [LOWER, UPPER]]
        refuse_row(
            odd,
            f"a bin here runs from {lower:g} to {upper:g} mm, which would split the model's "
            f"classes of {width:g} mm from {edges[0]:g}. Set lower and width under [{key}] to suit "
            "it. If the lengths are not the midpoints of their bins, give edges under [samples].",
        )
    for source, bins in rows[rows["count"] > 0].groupby("source"):
        for name, side, edge in (
            ("minus", LOWER, bins[LOWER].min()),
            ("plus", UPPER, bins[UPPER].max()),
        ):
            end = bins[bins[side] == edge]
            share = end["count"].sum() / bins["count"].sum()
            if edges[0] < edge < edges[-1] and share >= _HEAPED:
                inner = end[UPPER].min() if side == LOWER else end[LOWER].max()
                notices.warning(
                    f"The lengths of {source} stop at {edge:g} mm, with {share:.0%} of the animals "
                    f"in the end bin, so the fit takes it that none lay beyond. If that bin is a "
                    f"{name} group, set {name}_group = {inner:g} under [samples]."
                )


def as_saved(rows: pd.DataFrame) -> pd.DataFrame:
    """The columns of the bins as a table gives them: a plus group has no upper edge."""
    return rows[[LOWER, UPPER]].replace(np.inf, np.nan)


def bin_numbers(rows: pd.DataFrame, sample: IntArray, edges: Array) -> IntArray:
    """By sample and class, the number of the class's bin. `sample` gives each row's sample."""
    joined = np.zeros((sample.max(initial=-1) + 1, len(edges) - 1), bool)  # to the class before
    if LOWER in rows:
        wide, margin = is_wide(rows, edges).to_numpy(), _TOLERANCE * (edges[1] - edges[0])
        lower, upper = (rows[side].fillna(np.inf).to_numpy()[wide, None] for side in (LOWER, UPPER))
        is_inside = (lower + margin < edges[1:-1]) & (edges[1:-1] < upper - margin)
        np.logical_or.at(joined[:, 1:], sample[wide], is_inside)
    return np.cumsum(~joined).reshape(joined.shape) - 1
