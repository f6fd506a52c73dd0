"""Risk over several runs: each run's risk of crossing its own reference point, by its weight."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pandalus.errors import InputError
from pandalus.models.wording import listing
from pandalus.runs.run import Run

POOLED = "pooled"


def normalised(weights: Sequence[float] | None, names: Sequence[str]) -> dict[str, float]:
    try:
        given = np.ones(len(names)) if weights is None else np.array(weights, dtype=float)
    except (TypeError, ValueError):
        given = np.array([])
    if given.shape != (len(names),) or not ((given >= 0).all() and 0 < given.max() < 1e100):
        raise InputError(
            f"The weights {weights!r} do not suit {len(names)} runs. Give one number for each run, "
            "in their order, none negative and not all zero."
        )
    return dict(zip(names, (given / given.sum()).tolist(), strict=True))


def shared_points(runs: Mapping[str, Run], notes: list[str]) -> list[str]:
    """The risk columns that every run has."""
    each = [{p.column: p for p in run.model.reference_points} for run in runs.values()]
    shared = [column for column in each[0] if all(column in points for points in each)]
    if not shared:
        notes.append("The runs share no reference point, so no risk is pooled.")
    if unlike := [each[0][c].label for c in shared if len({points[c] for points in each}) > 1]:
        notes.append(f"The runs define {listing(unlike)} differently; each is held to its own.")
    return shared


def pooled_status(
    runs: Mapping[str, Run], weights: Mapping[str, float], points: Sequence[str]
) -> pd.DataFrame:
    if not points:
        return pd.DataFrame(columns=["run", "year"])
    tables = {name: run.status.set_index("year")[list(points)] for name, run in runs.items()}
    return with_pooled(tables, weights)


def with_pooled(tables: Mapping[str, pd.DataFrame], weights: Mapping[str, float]) -> pd.DataFrame:
    """A pooled risk exists only where every run that has weight has one."""
    first, *others = (table * weights[name] for name, table in tables.items() if weights[name])
    pooled = sum((table.reindex(first.index) for table in others), first).dropna(how="all")
    return pd.concat({**tables, POOLED: pooled}, names=["run"]).reset_index()
