"""Reads and checks the numbers at length, and the optional table of yearly series."""

import numpy as np
import pandas as pd

from pandalus.errors import InputError, suggest
from pandalus.inputs.compositions import read_compositions, refuse_row
from pandalus.inputs.source import Source
from pandalus.inputs.table import Table
from pandalus.inputs.units import GRAMS, count_unit, refuse_other_count, weight_unit
from pandalus.models.budget.settings import BudgetData
from pandalus.progress import notices

FEWEST_SURVEYS = 3
MOST_YEARS = 100
_MOST_KT = 5000  # far above any shrimp stock, so a larger number is in tonnes
YEARLY_COLUMNS = ("yield", "df", "scale", "adult_biomass", "spawn")


def read_numbers(source: Source, data: BudgetData) -> pd.DataFrame:
    """A row per surveyed year and class: year, length, count, any weight_g, file and row."""
    rows = read_compositions(
        source, "file", data.file, data, default_source="survey", carry=["weight_g"]
    )
    name = rows["file"].iloc[0]
    if len(others := rows[rows["source"] != rows["source"].iloc[0]]):
        refuse_row(others, "the budget takes one survey. Keep the rows of one source.", "source")
    if rows["sample_size"].notna().any():
        notices.warning(
            f"{name} has sample sizes, but the budget needs abundance at length, raised to the "
            "whole survey area. The counts are read as abundance."
        )
    if len(empty := rows[rows.groupby("year")["count"].transform("sum") == 0]):
        refuse_row(
            empty,
            f"every count of {empty['year'].iloc[0]} is zero. If there was no survey, leave the "
            "year out or its cells empty.",
        )
    years = rows["year"].unique()
    if len(years) < FEWEST_SURVEYS or np.ptp(years) >= MOST_YEARS:
        raise InputError(
            f"{name}: there are {len(years)} surveys, from {years.min()} to {years.max()}. The "
            f"budget needs {FEWEST_SURVEYS} or more, within {MOST_YEARS} years. Check the years."
        )
    _check_classes(rows)
    return rows


def _check_classes(rows: pd.DataFrame) -> None:
    """Numbers per class can be compared along the lengths only if the classes are equally wide."""
    lengths = np.unique(rows["length"])
    if len(lengths) < 2:
        refuse_row(rows, "there is only one length class. Give the whole length distribution.")
    steps = np.diff(lengths).round(6)
    width = pd.Series(steps).mode().min()
    remedy = "Regroup them to one width, named by midpoints, and give an empty class a count of 0."
    for place in np.flatnonzero(~np.isclose(steps, width, rtol=0.01)):
        before, after = lengths[place : place + 2]
        odd = rows[rows["length"] == after]
        refuse_row(
            odd[odd["count"] == odd["count"].max()],
            f"the length classes are of unequal width: most are {width:g} mm apart, but "
            f"{before:g} is followed by {after:g}. {remedy}",
        )
    for year, caught in rows[rows["count"] > 0].groupby("year"):
        if len(caught) > 3 and (step := caught["length"].diff().min()) > 1.5 * width:
            refuse_row(
                caught,
                f"the length classes are of unequal width: those with shrimp in {year} are "
                f"{step:g} mm apart, and those of the whole table {width:g} mm. {remedy}",
            )


def with_every_year(rows: pd.DataFrame) -> pd.DataFrame:
    """The columns year, length and count, which is empty in a year without a survey."""
    years = range(rows["year"].min(), rows["year"].max() + 1)
    cells = pd.MultiIndex.from_product([years, np.unique(rows["length"])], names=["year", "length"])
    return rows.set_index(["year", "length"])["count"].reindex(cells).reset_index()


def number_unit(table: Table, setting: str | None) -> str:
    """The setting, or the unit in a header such as 'numbers_millions' or 'count (thousands)'."""
    headed = count_unit(" ".join(f"{column} {table.unit(column)}" for column in table.columns))
    refuse_other_count(table, headed, setting or "")
    if setting or headed:
        return setting or headed
    notices.info("The numbers are taken to be in millions. If they are not, set unit under [data].")
    return "millions"


def read_yearly(table: Table, surveys: pd.Series) -> pd.DataFrame:
    """`surveys` holds the surveyed years. Biomass comes out in kt."""
    years = table.years()
    table.check_unique({"year": years})
    frame = pd.DataFrame({"year": years})
    for column in table.columns:
        if column != "year":
            frame[column] = _yearly_column(table, column)
    if "scale" in frame and "adult_biomass" in frame:
        table.fail("scale and adult_biomass each rescale the adults. Keep one of the two columns.")
    for column in {"scale", "adult_biomass"} & set(frame):
        if lacking := sorted(set(surveys) - set(frame.dropna(subset=column)["year"])):
            table.fail(f"{lacking[0]} has a survey but no value. Give it one.", column=column)
    inside = frame["year"].between(surveys.min(), surveys.max())
    if not inside.any():
        table.fail(
            f"no year is within the survey's, {surveys.min()} to {surveys.max()}. Check them."
        )
    if not inside.all():
        notices.info(f"{table.name}: years outside {surveys.min()}-{surveys.max()} are not used.")
    return frame[inside].dropna(axis=1, how="all").sort_values("year", ignore_index=True)


def _yearly_column(table: Table, column: str) -> pd.Series:
    if column == "catch":
        table.fail(
            "the budget needs the catch of adults alone. If this is that, name the column yield.",
            column=column,
        )
    if column not in YEARLY_COLUMNS:
        table.fail(
            f"this series is not known. {suggest(column, YEARLY_COLUMNS)} Rename or delete it.",
            column=column,
        )
    values = table.numbers(column)
    if column == "df":
        table.check(~(abs(values) > 5), column, "dF is a deviation in yield/biomass. Correct it.")
    elif column == "yield":
        table.check(~(values < 0), column, "a yield cannot be negative. Correct it.")
    else:
        table.check(~(values <= 0), column, "this must be above zero. Correct it.")
    if column in ("yield", "adult_biomass"):
        unit = table.unit(column) or "kt"
        if not weight_unit(unit):
            table.fail(f"its unit is not known. {suggest(unit, GRAMS)}", column=column)
        if not table.unit(column):
            table.check(
                ~(values > _MOST_KT),
                column,
                f"this is too much to be in kt. Name the unit in the header, as in '{column} (t)'.",
            )
        values = values * (GRAMS[weight_unit(unit)] / GRAMS["kt"])
    return pd.Series(values)
