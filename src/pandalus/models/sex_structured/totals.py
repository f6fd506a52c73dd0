"""Reads effort, catches and survey totals, and checks them against each other."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pandalus.errors import InputError
from pandalus.inputs.compositions import ORIGIN, read_compositions, refuse_row
from pandalus.inputs.source import Source
from pandalus.inputs.table import Table
from pandalus.inputs.units import refuse_other_count, weight_unit
from pandalus.models.sex_structured.records import fishery_grids, unknown_effort
from pandalus.models.sex_structured.settings import (
    CATCH_STAGES,
    FALL,
    SEASON_NAMES,
    SEASONS,
    Data,
    LifeCycle,
)
from pandalus.progress import notices

MIN_YEARS = 3
_STAGE_NAMES = {**{stage: stage for stage in CATCH_STAGES}, "males": "male", "females": "female"}
_ORDER = {name: place for names in (SEASONS, CATCH_STAGES) for place, name in enumerate(names)}


def read_effort(source: Source, data: Data) -> pd.DataFrame:
    """Every season of every year, with NaN where a season that is ever fished has no value."""
    table = source.table("effort", data.effort, data)
    rows = _rows(table, seasonal=True).assign(effort=table.numbers("effort"))
    table.check_unique({"year": rows["year"].tolist(), "season": rows["season"].tolist()})
    table.check(~(rows["effort"] < 0), "effort", "effort cannot be negative. Correct it.")
    years = np.unique(rows["year"])
    table.check(
        (rows["year"] == years[0]) | (rows["year"] - 1).isin(years),
        "year",
        "the year before this one has no row. Give every year its effort, with 0 for no fishing.",
    )
    if len(years) < MIN_YEARS:
        table.fail(f"the model needs at least {MIN_YEARS} years, not {len(years)}. Add years.")
    if not (rows["effort"] > 0).any():
        table.fail("no season has any effort. Fill it in.", column="effort")
    return _every_season(rows, years[-1])


def _every_season(rows: pd.DataFrame, last: int) -> pd.DataFrame:
    years = range(rows["year"].min(), last + 1)
    cells = pd.MultiIndex.from_product([years, SEASONS], names=["year", "season"])
    effort = rows.set_index(["year", "season"]).reindex(cells).reset_index()
    ever_fished = (effort["effort"] > 0).groupby(effort["season"]).transform("any")
    return effort.assign(effort=effort["effort"].where(ever_fished, 0.0), file=rows["file"].iloc[0])


def settle_effort(effort: pd.DataFrame, catch: pd.DataFrame, last_survey: int) -> pd.DataFrame:
    """With the year of the last survey, and the columns `unknown` and `fished`. Gaps are named."""
    name = effort["file"].iloc[0]
    effort = _every_season(effort, max(effort["year"].max(), last_survey))
    grid, caught = fishery_grids(effort, catch)
    is_silent = np.isnan(grid).any(axis=1) & ~(grid > 0).any(axis=1)
    if np.ravel(is_silent)[-2:].all() and not (caught[-2] > 0).any():
        last = effort["year"].max()
        raise InputError(
            f"{name}: neither {last - 1} nor {last} has any effort. Only the last year may lack "
            f"its fishery: give that of {last - 1}, with 0 for a season that was not fished."
        )
    effort["unknown"] = unknown_effort(grid, caught).ravel()
    if len(gaps := effort[effort["effort"].isna() & ~effort["unknown"]]):
        notices.warning(f"{name}: no effort is given, so none is assumed, in {when(gaps)}.")
    if effort["unknown"].any():
        notices.warning(
            f"{name}: the effort is taken as unknown in {when(effort[effort['unknown']])}. "
            "Write 0 for a season that was not fished."
        )
    return effort.assign(fished=(effort["effort"] > 0) | effort["unknown"])


def read_catch(source: Source, data: Data, effort: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The catches, and their unit."""
    table = source.table("catch", data.catch, data)
    rows = _by_stage(source, "catch", data, table, seasonal=True)
    rows = rows[rows["number"].notna() | (rows["year"] != effort["year"].max() + 1)]
    refuse_other_years(rows, effort)
    is_open = (effort["effort"] != 0) & effort["row"].notna()  # an empty cell is an unknown effort
    refuse_unfished(rows[rows["number"] > 0], effort[~is_open], "a catch")
    fished = effort[effort["effort"] > 0].astype({"row": int})
    if len(odd := fished[~fished["year"].isin(rows["year"])]):
        refuse_row(
            odd,
            f"{odd['year'].iloc[0]} has effort, but no row in {table.name}. Add its catch, with "
            "empty cells if it is unknown, or delete the year.",
            "year",
        )
    if not (rows["number"] > 0).any():
        table.fail("there is no catch above zero. Fill it in.")
    rows = _pool_females(rows, ["year", "season"], rows["season"].isin(SEASONS[FALL:]))
    seasons = fished.merge(rows[rows["number"] > 0], how="left", on=["year", "season"])
    if len(unknown := seasons[seasons["number"].isna()]):
        notices.warning(f"{table.name}: no catch is fitted, despite effort, in {when(unknown)}.")
    return rows, _unit(table, data)


def _unit(table: Table, data: Data) -> str:
    stated = {table.unit(name) for name in ("number", *_STAGE_NAMES) if table.find(name)}
    units = sorted({unit.lower() for unit in stated if unit})
    if len(units) > 1:
        table.fail(f"the catches are in different units: {', '.join(units)}. Convert them to one.")
    is_set = "unit" in data.model_fields_set
    for unit, where in [*((unit, "their header") for unit in units), (data.unit, "data.unit")]:
        if unit == "g" or weight_unit(unit):
            table.fail(
                f"the catches are in {unit} by {where}, and this model counts shrimp. Give numbers."
            )
    if is_set and units:
        refuse_other_count(table, units[0], data.unit)
    return units[0] if units and not is_set else data.unit


def read_survey(
    source: Source, data: Data, population: LifeCycle, effort: pd.DataFrame
) -> pd.DataFrame:
    table = source.table("survey", data.survey, data)
    if table.find("season"):
        table.check(
            [season == population.survey_season for season in table.labels("season", SEASON_NAMES)],
            "season",
            f"the survey is in {population.survey_season}. Correct the row, or set survey_season "
            "under [population].",
        )
    rows = _by_stage(source, "survey", data, table, seasonal=False).dropna(subset="number")
    if rows.empty:
        table.fail("the survey has no numbers. Fill them in.")
    refuse_other_years(rows[rows["year"] != effort["year"].max() + 1], effort)
    if len(odd := rows[(rows["number"] == 0) & rows["stage"].isin(["male", "female"])]):
        refuse_row(odd, "a survey total must be above zero. Leave it empty if there was no survey.")
    rows = _pool_females(rows, ["year"], rows["year"].notna())
    return rows[rows["number"] > 0].reset_index(drop=True)


def refuse_other_years(rows: pd.DataFrame, effort: pd.DataFrame) -> None:
    if len(odd := rows[~rows["year"].isin(effort["year"])]):
        refuse_row(
            odd,
            f"{odd['year'][odd['row'].idxmin()]} is not a year of {effort['file'].iloc[0]}, which "
            f"runs from {effort['year'].min()} to {effort['year'].max()}. Correct the year, or "
            "add its effort there, with empty cells if it is unknown.",
            "year",
        )


def refuse_unfished(rows: pd.DataFrame, unfished: pd.DataFrame, what: str) -> None:
    if len(odd := rows.merge(unfished[["year", "season"]]).sort_values("row")):
        refuse_row(
            odd,
            f"there is {what} in {when(odd[:1])}, but {unfished['file'].iloc[0]} has no effort "
            "then. Correct the season, or add its effort there.",
            "season",
        )


def when(rows: pd.DataFrame) -> str:
    names = [f"{row.season} {row.year}" for row in rows.itertuples()]
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def _rows(table: Table, seasonal: bool) -> pd.DataFrame:
    rows = pd.DataFrame({"year": table.years(), "file": table.name, "row": table.row_numbers})
    return rows.assign(season=table.labels("season", SEASON_NAMES)) if seasonal else rows


def _by_stage(source: Source, key: str, data: Data, table: Table, seasonal: bool) -> pd.DataFrame:
    """A row for each stage, from a table with a row or a column for each."""
    rows = _rows(table, seasonal)
    keys = {name: rows[name].tolist() for name in ("year", "season") if name in rows}

    def numbers(column: str) -> pd.Series:
        values = table.numbers(column)
        table.check(~(values < 0), column, "a number of shrimp cannot be negative. Correct it.")
        return values

    columns = {stage: name for name, stage in _STAGE_NAMES.items() if table.find(name)}
    if table.find("stage") or not columns:
        stages = table.labels("stage", _STAGE_NAMES)
        table.check_unique({**keys, "stage": stages})
        return rows.assign(stage=stages, number=numbers("number"))
    table.check_unique(keys)
    parts = [rows.assign(stage=stage, number=numbers(name)) for stage, name in columns.items()]
    if "male" not in columns and any(name[0].isdigit() for name in table.columns):
        at_length = read_compositions(
            source, key, getattr(data, key), data, seasons=SEASONS if seasonal else None,
            carry=list(_STAGE_NAMES),
        )  # fmt: skip
        males = at_length.groupby("row")["count"].sum()
        parts.append(rows.assign(stage="male", number=rows["row"].map(males)))
        notices.info(f"{table.name}: the number of males is the sum over its length classes.")
    return pd.concat(parts, ignore_index=True)


def _pool_females(rows: pd.DataFrame, keys: Sequence[str], pooled: pd.Series) -> pd.DataFrame:
    """Add up the two female stages in the `pooled` rows, where the model has only their sum."""
    is_part = rows["stage"].isin(["primiparous", "multiparous"])
    groups = [rows[key] for key in keys]
    has_parts = (is_part & (rows["number"] > 0)).groupby(groups).transform("any")
    is_sum = rows["stage"] == "female"
    if len(odd := rows[has_parts & is_sum & (rows["number"] > 0)]):
        refuse_row(
            odd,
            "the females are also given by stage, and would count twice. Keep one or the other.",
        )
    given = (is_part & rows["number"].notna()).groupby(groups).transform("sum")
    alone = rows[pooled & is_part & (given == 1) & (rows["number"] > 0)]
    if "season" in keys:  # from fall on, every female is multiparous
        alone = alone[alone["stage"] == "primiparous"]
    if len(alone):
        refuse_row(alone, "the other female stage is missing. Add it, or give the sum as 'female'.")
    # A zero for one stage says nothing of the other, if that is the one that has not reported.
    is_partial = pooled & (rows["stage"] == "primiparous") & (given == 1)
    rows = rows.assign(number=rows["number"].mask(is_partial))
    rows = rows.assign(stage=rows["stage"].mask(pooled & is_part, "female")).drop(columns=ORIGIN)
    summed = rows.groupby([*keys, "stage"], as_index=False)["number"].sum(min_count=1)
    return summed.sort_values(
        [*keys, "stage"], key=lambda by: by if by.name == "year" else by.map(_ORDER)
    ).reset_index(drop=True)
