"""How two assessments differ: in their data, their settings and their advised catch."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pandalus.advice.projection import Projector
from pandalus.advice.scenarios import build_scenarios
from pandalus.advice.settings import basis_request
from pandalus.comparison.pooling import last_known_year
from pandalus.errors import InputError
from pandalus.models.base import Model
from pandalus.models.draws import Draws
from pandalus.runs.run import Run

SETTINGS = "settings"  # in place of a table's name
COLUMNS = ["table", "year", "column", "old", "new"]
# These say how an input was read, sampled or presented, and not what was assumed.
_INCIDENTAL = {"title", "data", "sampling", "variants", "ensemble", "sag"}
_OF_READING = {"guessed", "from_effort"}


class Cell(NamedTuple):
    """The place of one value in a model's tables."""

    table: str
    row: tuple[tuple[str, Any], ...]  # the columns that tell rows apart, with their values
    column: str

    @property
    def year(self) -> int:
        return int(dict(self.row)["year"])

    @property
    def label(self) -> str:
        """The column, with whatever else than the year picks the row: "count[fishery,17.5]"."""
        others = ",".join(str(value) for key, value in self.row if key != "year")
        return f"{self.column}[{others}]" if others else self.column


def cells_of(model: Model[Any]) -> dict[Cell, Any]:
    """Every value in the model's tables. An empty cell is None."""
    cells: dict[Cell, Any] = {}
    for name, table in model.tables.items():
        keys = model.table_keys.get(name, ["year"])
        for record in table.to_dict("records"):
            row = tuple((key, record.pop(key)) for key in keys)
            cells |= {Cell(name, row, k): None if pd.isna(v) else v for k, v in record.items()}
    return cells


def differences(old: Model[Any], new: Model[Any]) -> pd.DataFrame:
    """A row for each value or setting that was revised, added or removed.

    Between different models, only the settings that both have are compared.
    """
    before, after = cells_of(old), cells_of(new)
    rows: list[tuple[Any, ...]] = sorted(
        (
            (cell.table, cell.year, cell.label, before.get(cell), after.get(cell))
            for cell in before | after
            if not _is_same(before.get(cell), after.get(cell))
        ),
        key=lambda row: row[:2],
    )
    was, now = _settings_of(old), _settings_of(new)
    rows += [
        (SETTINGS, None, key, was.get(key), now.get(key))
        for key in was | now
        if was.get(key) != now.get(key) and (old.name == new.name or (key in was and key in now))
    ]
    return pd.DataFrame(rows, columns=COLUMNS, dtype=object).astype({"year": "Int64"})


def _is_same(old: Any, new: Any) -> bool:
    """The margin is for values that are computed on reading, such as rescaled counts."""
    are_numbers = isinstance(old, int | float) and isinstance(new, int | float)
    return math.isclose(old, new, rel_tol=1e-9) if are_numbers else bool(old == new)


def _settings_of(model: Model[Any]) -> dict[str, Any]:
    settings = model.settings.model_dump(mode="json", exclude_none=True, exclude=_INCIDENTAL)
    prior_only = model.settings.sampling.prior_only
    return _flattened(settings) | {
        "data.unit": model.unit or None,
        "sampling.prior_only": prior_only,
    }


def _flattened(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping):
            flat |= _flattened(value, f"{prefix}{key}.")
        elif value != [] and key not in _OF_READING:
            flat[prefix + key] = json.dumps(value) if isinstance(value, list) else value
    return flat


def in_brief(table: pd.DataFrame, most: int = 8) -> pd.DataFrame:
    """The differences as text, with one row for each table of data that has more than `most`."""
    rows = []
    for name, part in table.groupby("table", sort=False):
        if name == SETTINGS or len(part) <= most:
            rows += [list(map(_text, row)) for row in part[COLUMNS].astype(object).to_numpy()]
            continue
        years = "-".join(map(str, sorted({part["year"].min(), part["year"].max()})))
        columns = ", ".join(part["column"].str.partition("[")[0].unique())
        rows.append([name, years, columns, *(f"{part[c].count():,} values" for c in COLUMNS[3:])])
    return pd.DataFrame(rows, columns=COLUMNS)


def _text(value: Any) -> str:
    return "" if pd.isna(value) else f"{value:.10g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Headline:
    """A run's advised catch."""

    rule: str
    year: int
    catch: float


def headline_advice(run: Run, draws: Draws | None = None) -> Headline | None:
    """The advice from all of a run's draws, or from these. None if its rule cannot be applied."""
    model, draws = run.model, draws or run.quantities
    if not model.gives_advice:
        return None
    dynamics = model.dynamics(draws)
    request = basis_request(model)
    try:
        projector = Projector(model, draws, dynamics, request, run.info["seed"])
        scenario = build_scenarios(projector)[0][0]
        catch = projector.project(scenario).catch[:, request.interim_years]
    except InputError:  # as when the index rule has no survey left to follow
        return None
    return Headline(scenario.name, projector.advice_year, float(np.median(catch)))


def status_year(run: Run, quantity: str) -> int:
    """The last year in which a run estimates this quantity from known catches."""
    return min(int(run.quantities[quantity].years[-1]), last_known_year(run.model, quantity))
