"""The prior on F/Fmsy over a span of years: which years count, and the mean that it is on.

The mean is the mean catch over the mean of MSY times B/Bmsy, which is the catch at Fmsy. So it
weighs each year by the stock's size, and for one year it is that year's F/Fmsy.
"""

import re

import numpy as np
import pandas as pd

from pandalus.arrays import Array, BoolArray
from pandalus.errors import InputError
from pandalus.inputs.priors import Prior
from pandalus.progress import notices

QUANTITY = "mean_f_fmsy"
_SPAN = re.compile(r"(\d{1,4})(?:\s*[-–:]\s*(\d{1,4}))?")


def span_name(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"


def span_years(span: object) -> range:
    """The years of a span that is written as "2009-2023", or as one year."""
    match = _SPAN.fullmatch(str(span).strip())
    years = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
    if not years:
        raise InputError(
            f"'{span}' is no year or span of years. Write one year, or the first and the last as "
            'in "2009-2023".'
        )
    return years


def counted(span: str, table: pd.DataFrame) -> BoolArray:
    """For each row, whether it is in the mean. Years with no catch, or none known, are not."""
    return (table["year"].isin(span_years(span)) & (table["catch"] > 0)).to_numpy()


def mean_f_fmsy(is_counted: BoolArray, catches: Array, catches_at_fmsy: Array) -> Array:
    """Each draw's mean, from arrays by draw and year."""
    places = np.flatnonzero(is_counted)
    return catches[:, places].sum(axis=1) / catches_at_fmsy[:, places].sum(axis=1)


def check_spans(spans: dict[str, Prior], table: pd.DataFrame) -> None:
    fished = table["year"][table["catch"].notna()]
    first, last = fished.min(), fished.max()
    for span, prior in spans.items():
        key, years = f"key 'priors.f_fmsy.{span}'", span_years(span)
        if not counted(span, table).any():
            raise InputError(
                f"{key}: no catch above zero is known then, so there is no F. The catches run from "
                f"{first} to {last}. Name other years, or write f_fmsy = {{}} for no such prior."
            )
        if prior.is_fixed or {"lower", "upper"} & dict(prior.arguments).keys():
            raise InputError(
                f"{key}: F/Fmsy follows from the catches and the stock, so it cannot be fixed or "
                "bounded. Give it a lognormal or normal prior, as narrow as you need."
            )
        if years[0] < first or years[-1] > last:
            within = span_name(max(years[0], first), min(years[-1], last))
            notices.warning("The prior on F/Fmsy of %s has catches only for %s.", span, within)
