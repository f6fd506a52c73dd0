"""Tables of parameters, trajectories and status, and the status in plain sentences."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.models.base import Model
from pandalus.models.draws import QUANTILES, Draws, quantiles
from pandalus.models.status import limit_levels
from pandalus.models.wording import interval, listing, percent
from pandalus.sampling.diagnostics import chain_statistics, share_error


def parameter_table(draws: Draws, chains: int) -> pd.DataFrame:
    members = {
        label: values
        for name, quantity in draws.items()
        if "year" not in quantity.axes
        for label, values in quantity.members(name)
    }
    values = np.column_stack(list(members.values()))
    table = pd.DataFrame({"parameter": list(members), **_describe(values)})
    return table.join(chain_statistics(values, chains))


def trajectory_table(draws: Draws) -> pd.DataFrame:
    parts = [
        pd.DataFrame({"quantity": label, "year": quantity.years, **_describe(values)})
        for name, quantity in draws.items()
        if "year" in quantity.axes
        for label, values in quantity.members(name)
    ]
    empty = pd.DataFrame(columns=["quantity", "year", "mean", "sd", *QUANTILES])
    return pd.concat(parts, ignore_index=True) if parts else empty


def status_columns(model: Model[Any], values: Mapping[str, Array]) -> dict[str, Array]:
    """The median of each indicator, and the share of draws beyond each reference point.

    Hvingel and Kingsley (2006), equation 15. Columns whose quantity is not given are left out.
    """
    medians = {
        i.quantity: quantiles(values[i.quantity])["q50"]
        for i in model.indicators
        if i.quantity in values
    }
    risks = {
        point.column: point.crossed(values[point.quantity]).mean(axis=0)
        for point in model.reference_points
        if point.quantity in values
    }
    return medians | risks


def status_table(model: Model[Any], draws: Draws) -> pd.DataFrame:
    quantities = [i.quantity for i in model.indicators] + [
        p.quantity for p in model.reference_points
    ]
    columns = {
        column: pd.Series(values, index=draws[name].years)
        for name in dict.fromkeys(quantities)
        for column, values in status_columns(model, {name: draws[name].values}).items()
    }
    return _by_year({column: columns[column] for column in status_order(model)})


def status_order(model: Model[Any]) -> list[str]:
    return [i.quantity for i in model.indicators] + [p.column for p in model.reference_points]


def risk_error_table(model: Model[Any], draws: Draws, parts: Array | None = None) -> pd.DataFrame:
    """The Monte Carlo standard error of each risk. `parts` gives each draw's member, if any."""
    columns = {}
    for point in model.reference_points:
        quantity = draws[point.quantity]
        crossed = point.crossed(quantity.values)
        each = [crossed] if parts is None else [crossed[parts == n] for n in np.unique(parts)]
        terms = [share_error(own) * (len(own) / len(crossed)) for own in each if len(own) > 1]
        errors = np.linalg.norm(terms, axis=0)
        columns[point.column] = pd.Series(errors, index=quantity.years)
    return _by_year(columns)


def _by_year(columns: Mapping[str, pd.Series]) -> pd.DataFrame:
    return pd.DataFrame(columns).sort_index().rename_axis("year").reset_index()


def _describe(values: Array) -> dict[str, Array]:
    """The mean, SD and quantiles of each column. The first two leave out what is not finite."""
    finite = np.ma.masked_invalid(values)
    constant = (values == values[0]).all(axis=0)
    return {
        "mean": np.where(constant, values[0], finite.mean(axis=0).filled(np.nan)),
        "sd": np.where(constant, 0.0, finite.std(axis=0, ddof=1).filled(np.nan)),
        **quantiles(values),
    }


def limit_labels(model: Model[Any]) -> dict[str, str]:
    """By name, each reference point with what it is measured against: "Blim (0.3 Bmsy)"."""
    levels = limit_levels(model.reference_points, model.indicators)
    return {
        p.name: f"{p.label} ({levels[p.name]})" if p.name in levels else p.label
        for p in model.reference_points
    }


def status_sentences(model: Model[Any], draws: Draws) -> list[str]:
    sentences = []
    if model.settings.sampling.prior_only:
        sentences.append("This run shows the priors alone: no observation was fitted.")
    labels = {indicator.quantity: indicator for indicator in model.indicators}
    limits = limit_labels(model)
    for name in dict.fromkeys([*labels, *(point.quantity for point in model.reference_points)]):
        year = draws[name].years[-1]
        if name in labels and labels[name].kind == "pressure":
            year = min(year, model.last_catch_year)
        last = draws[name].at(year)
        risks = listing(
            f"{point.side} {limits[point.name]} is {percent(point.crossed(last).mean())}"
            for point in model.reference_points
            if point.quantity == name
        )
        if name not in labels:
            sentences.append(f"In {year} the risk of being {risks}.")
            continue
        when = "At the start of" if labels[name].kind == "stock" else "In"
        # Words lose their capital in a sentence; symbols such as B/Bmsy and Fmax keep it.
        subject = re.sub(r"^[A-Z][a-z]{4,}\b", lambda word: word[0].lower(), labels[name].label)
        sentence = f"{when} {year}, {subject} is {interval(last)}."
        sentences.append(f"{sentence} The risk of being {risks}." if risks else sentence)
    return sentences
