"""The catch options as they are shown on the terminal and in the report."""

import re
from typing import Any

import pandas as pd

from pandalus.advice.advice import Advice
from pandalus.models.base import Model
from pandalus.models.wording import number, percent


def readable_options(model: Model[Any], advice: Advice) -> pd.DataFrame:
    """The catch-options table as text, with headings that say which year each column is for."""
    table, unit = advice.options, f" ({model.unit})" if model.unit else ""
    columns = {"Option": table["scenario"], f"Catch{unit}": table["catch"].map(_catch)}
    if "catch_biomass" in table:
        columns["Catch (t)"] = table["catch_biomass"].map(_catch)
    for indicator in sorted(model.indicators, key=lambda indicator: indicator.kind):
        year = advice.year + (indicator.kind == "stock")
        columns[f"{indicator.label} {year}"] = table[indicator.quantity].map(
            lambda value: f"{value:.2f}" if value < 100 else number(value)
        )
    for point in model.reference_points:
        columns[point.heading] = table[point.column].map(percent)
    if table["share_cut"].any():
        columns["Cut"] = table["share_cut"].map(percent)
    return pd.DataFrame(columns)


def options_caption(advice: Advice) -> str:
    return (
        f"Catch options for {advice.year}: medians, then risks. Catch and mortality are for "
        f"{advice.year}; the stock and its risks for the start of {advice.year + 1}."
    )


def _catch(value: float) -> str:
    return re.sub(r"\.0*$|(\.\d*[1-9])0+$", r"\1", number(value, 4))
