"""The catch options as they are shown on the terminal and in the report."""

from typing import Any

import pandas as pd

from pandalus.advice.advice import Advice
from pandalus.advice.naming import amount, rounded_catch
from pandalus.models.base import Model
from pandalus.models.wording import listing, number, percent


def readable_options(model: Model[Any], advice: Advice) -> pd.DataFrame:
    """The catch-options table as text, with headings that say which year each column is for."""
    table, unit = advice.options, f" ({model.unit})" if model.unit else ""
    marks = (table["limits"] != table["limits"].iloc[_plain_row(table)]).map({True: "*", False: ""})
    columns = {
        "Option": table["scenario"].map(advice.label) + marks,
        f"Catch{unit}": table["catch"].map(rounded_catch),
    }
    if "catch_biomass" in table:
        columns["Catch (t)"] = table["catch_biomass"].map(rounded_catch)
    for indicator in sorted(model.indicators, key=lambda indicator: indicator.kind):
        year = advice.year + (indicator.kind == "stock")
        columns[f"{indicator.label} {year}"] = table[indicator.quantity].map(rounded_level)
    for point in model.reference_points:
        columns[point.heading] = table[point.column].map(percent)
    if "p_decline" in table:  # advice that was saved before release 0.3 has none
        columns["Decline"] = table["p_decline"].map(percent)
    if table["share_cut"].any():
        columns["Cut"] = table["share_cut"].map(percent)
    return pd.DataFrame(columns)


def options_caption(advice: Advice) -> str:
    decline = (
        "p_decline" in advice.options
    ) * " Decline is the risk that the stock falls meanwhile."
    return (
        f"Catch options for {advice.year}: medians, then risks. Catch and mortality are for "
        f"{advice.year}; the stock and its risks for the start of {advice.year + 1}.{decline}\n"
        f"{limits_caption(advice, ' (*)')}"
    ).strip()


def limits_caption(advice: Advice, mark: str = "") -> str:
    """What the risks were measured against."""
    table = advice.options
    usual = table["limits"].iloc[_plain_row(table)]
    sentences = [f"Risks are measured against {listing(usual.split('; '))}."] if usual else []
    for name, limits in zip(table["scenario"], table["limits"], strict=True):
        if limits != usual:
            own = listing(limits.split("; "))
            sentences.append(f"Those of {name}{mark} are against its own limits: {own}.")
    return "\n".join(sentences)


def rounded_level(value: float) -> str:
    if value < 100:
        return f"{value:.2f}"
    return amount(float(f"{value:.3g}")) if value >= 1e6 else number(value)


def _plain_row(options: pd.DataFrame) -> int:
    """The first option that is no rule, and so has the run's limits; or else the first."""
    return int(options["scenario"].str.contains("=").argmax())
