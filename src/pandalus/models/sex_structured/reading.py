"""Reads effort, catches, survey totals and length samples, and completes the settings from them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pandalus.errors import InputError, suggest
from pandalus.inputs import limits
from pandalus.inputs.compositions import LOWER, ORIGIN, UPPER, read_compositions, refuse_row
from pandalus.inputs.length_bins import bin_numbers, check_bins, is_whole, is_wide, with_bins
from pandalus.inputs.source import Source
from pandalus.inputs.table import Table
from pandalus.inputs.units import INDIVIDUALS, refuse_other_count, weight_unit
from pandalus.models.compositions import scaled_to_sizes
from pandalus.models.covariates import read_covariates
from pandalus.models.sex_structured import priors
from pandalus.models.sex_structured.data import Records, fishery_grids, unknown_effort
from pandalus.models.sex_structured.modal_analysis import with_growth_fixed
from pandalus.models.sex_structured.settings import (
    CATCH_STAGES,
    FALL,
    SEASON_NAMES,
    SEASONS,
    SOURCES,
    Data,
    Lengths,
    LifeCycle,
    SexStructuredSettings,
)
from pandalus.progress import notices

MIN_YEARS = 3
_STAGE_NAMES = {**{stage: stage for stage in CATCH_STAGES}, "males": "male", "females": "female"}
_ORDER = {name: place for names in (SEASONS, CATCH_STAGES) for place, name in enumerate(names)}
MIN_CLASSES = 3
_SMALLEST = 0.8  # of the recruits' median length: where the classes of a minus group begin
_SAMPLE = ["source", "year", "season"]


def read(
    settings: SexStructuredSettings, source: Source
) -> tuple[SexStructuredSettings, dict[str, pd.DataFrame]]:
    settings = priors.with_structure(settings)
    effort = read_effort(source, settings.data)
    catch, unit = read_catch(source, settings.data, effort)
    if settings.weights and unit not in INDIVIDUALS:
        raise InputError(
            f"key 'data.unit': biomass needs to know what a number counts, and '{unit}' does "
            f"not say. {suggest(unit, INDIVIDUALS)}"
        )
    survey = read_survey(source, settings.data, settings.population, effort)
    effort = settle_effort(effort, catch, survey["year"].max())
    tables = {"effort": effort[["year", "season", "effort"]], "catch": catch, "survey": survey}
    tables["lengths"], classes = read_samples(source, settings, effort)
    files = {name: f"data/{name}.csv" for name in tables}

    given = settings.data
    if settings.covariates and not given.covariates:
        given = given.replace(covariates="covariates.csv")
    years = range(effort["year"].min(), effort["year"].max() + 1)
    sections, table, file = read_covariates(source, given, settings.covariates, years)
    tables |= table
    saved = given.as_saved(**files, covariates=file, sample_sizes=None, unit=unit)
    settings = settings.replace(data=saved, lengths=classes, covariates=sections)

    if effort["unknown"].any() and settings.priors.sigma_effort is None:
        spread = priors.effort_spread(fishery_grids(effort, catch)[0])
        settings = settings.replace(priors=settings.priors.replace(sigma_effort=spread))
    data = Records.of(tables, settings)
    settings = priors.with_periods(settings, data).replace(
        priors=priors.scaled_priors(settings, data)
    )
    priors.check_scale(settings, data)
    if settings.growth.estimate == "beforehand":
        settings = with_growth_fixed(settings, data)
    if settings.lengths.likelihood == "robust_normal":
        notices.warning(
            "On real samples equation 15 has several modes, and the chains seldom agree. Set "
            "the number of draws, or the fit will go on trying for several minutes."
        )
    return settings, tables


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
    """Extend the effort to the last survey, mark it `unknown` or `fished`, and warn of gaps."""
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
    settings.samples.check_sources(set(rows["source"]))
    rows = with_bins(rows, _SAMPLE, settings.samples)
    classes = _model_classes(settings, rows)
    check_bins(rows, classes.edges, "lengths")
    table = _regroup(rows, classes)
    needs_classes = classes.likelihood == "robust_normal" or settings.growth.estimate != "jointly"
    if LOWER in table and needs_classes:
        refuse_row(
            rows[is_wide(rows, classes.edges)],
            'this bin holds several classes, which likelihood = "robust_normal" and estimate = '
            '"beforehand" cannot take. Leave those two at their defaults.',
        )
    return table, classes


def _model_classes(settings: SexStructuredSettings, rows: pd.DataFrame) -> Lengths:
    """By default the narrowest bins, carried through an open group as far as males are found."""
    given, median = settings.lengths, priors.medians(settings)
    closed = rows[(rows[LOWER] > 0) & (rows[UPPER] < np.inf) & (rows[UPPER] > rows[LOWER])]
    if closed.empty:
        refuse_row(rows, "the samples have no even length classes. Give counts by class.", "length")
    own_width = round(float((closed[UPPER] - closed[LOWER]).min()), 6)
    lowest, highest = closed[LOWER].min(), closed[UPPER].max()
    if len(odd := closed[~is_whole((closed[LOWER] - lowest) / own_width)]):
        refuse_row(
            odd,
            f"this bin does not begin on an edge of the narrowest, which are {own_width:g} mm wide "
            f"from {lowest:g}. Correct the length, or state the bins under [samples].",
            "length",
        )
    if (rows["count"][rows[LOWER] == 0] > 0).any():
        lowest -= own_width * max(np.ceil((lowest - _SMALLEST * median["mu_r"]) / own_width), 1)
    if (rows["count"][rows[UPPER] == np.inf] > 0).any():
        highest = max(highest + own_width, median["Linf"])
    width = given.width or own_width
    lower = max(lowest, 0) if given.lower is None else given.lower
    upper = given.upper or lower + width * np.ceil((highest - lower) / width - 1e-3)
    count = (upper - lower) / width
    if not is_whole(np.array([width, lower - lowest]) / own_width).all() or width < own_width / 2:
        raise InputError(
            f"key 'lengths': classes of {width:g} mm from {lower:g} would split those of "
            f"{rows['file'].iloc[0]}, which are {own_width:g} mm wide from {lowest:g}. Choose "
            "edges that are also theirs."
        )
    if not (is_whole(count) and MIN_CLASSES <= round(count) <= limits.MAX_LENGTH_CLASSES):
        raise InputError(
            f"{rows['file'].iloc[0]}: from {lower:g} to {upper:g} mm there are {count:g} classes "
            f"of {width:g} mm. The model needs a whole number from {MIN_CLASSES} to "
            f"{limits.MAX_LENGTH_CLASSES}. Check the lengths, or set lower, upper and width under "
            "[lengths]."
        )
    return given.replace(lower=round(float(lower), 9), upper=round(float(upper), 9), width=width)


def _regroup(rows: pd.DataFrame, classes: Lengths) -> pd.DataFrame:
    """A row for each sample and class, with the edges of its bin if any bin has several classes."""
    midpoints, edges = classes.midpoints, classes.edges
    sample = rows.groupby(_SAMPLE, sort=False).ngroup().to_numpy()
    counts = np.zeros((sample.max() + 1, len(midpoints)))
    np.add.at(counts, (sample, classes.place(rows["length"])), rows["count"].to_numpy())
    samples = rows.drop_duplicates(_SAMPLE)[[*_SAMPLE, "sample_size"]]
    grid = samples.merge(pd.DataFrame({"length": midpoints}), how="cross")
    grid = grid.assign(count=counts.ravel())[[*_SAMPLE, "length", "count", "sample_size"]]
    if is_wide(rows[rows["count"] > 0], edges).any():
        bins = bin_numbers(rows, sample, edges).ravel()
        for column, side, end in ((LOWER, edges[:-1], "first"), (UPPER, edges[1:], "last")):
            grid[column] = pd.Series(np.tile(side, len(samples))).groupby(bins).transform(end)
    return grid
