"""Tables of parameters, trajectories and status, from draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.models.base import Model
from pandalus.models.draws import QUANTILES, Draws, quantiles
from pandalus.sampling.mixing import chain_statistics, share_error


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
