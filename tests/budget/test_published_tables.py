"""The paper's Tables 1 to 4. Each limit is the error that rounding in its Table 1 leaves."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.variants_budget import bare

from pandalus.api.fitting import prepare

REFERENCE = Path(__file__).parents[1] / "reference" / "barents"


@pytest.fixture(scope="module")
def paper():
    return prepare("barents").arithmetic


def compared(name, ours, keys):
    """Every printed value, with our error; NaN where we have no value."""
    printed = pd.read_csv(REFERENCE / f"{name}_published.csv", dtype={"year": "string"})
    both = [table.astype({"year": "string"}).fillna({"year": ""}) for table in (printed, ours)]
    table = both[0].merge(both[1], on=keys, how="left", suffixes=("", "_ours"), validate="1:1")
    return table.assign(error=abs(table["value"] - table["value_ours"]))


def largest(table):
    assert len(table)
    return table["error"].max(skipna=False)


def test_groups_of_table_1(paper):
    printed = pd.read_csv(REFERENCE / "table1_groups_published.csv").query("year != 'mean'")
    wide = printed.pivot(index="year", columns="group", values="value")
    np.testing.assert_allclose(paper.survey.indices.value, wide[list("12345")], atol=1)
    np.testing.assert_allclose(paper.spawn[:-1], wide["Spawn"][:-1], atol=36)
    assert np.isnan(paper.spawn[-1])


@pytest.mark.parametrize(
    ("group", "log_index", "normalised", "sd"),
    [
        ("Spawn", 0.005, 0.006, 0.005),
        ("1", 0.23, 0.16, 0.09),
        ("2", 0.007, 0.008, 0.005),
        *[(group, 0.006, 0.006, 0.005) for group in "345"],
    ],
)
def test_table_2(paper, group, log_index, normalised, sd):
    table = compared("table2", paper.year_classes.tidy(), ["quantity", "group", "year"])
    for quantity, limit in {"log_index": log_index, "normalised": normalised, "sd": sd}.items():
        assert largest(table[(table["group"] == group) & (table["quantity"] == quantity)]) <= limit


def test_a_bare_table_gives_the_same_year_classes_but_no_spawn(paper):
    expected = paper.year_classes.tidy().query("group != 'Spawn'").reset_index(drop=True)
    found = bare().arithmetic.year_classes.tidy().reset_index(drop=True)
    pd.testing.assert_frame_equal(found, expected)


def test_table_3(paper):
    table = compared("table3", paper.year_classes.cohorts(), ["year_class", "year", "age"])
    assert largest(table.query("age > 1")) <= 0.008
    assert largest(table.query("age == 1")) <= 0.16


@pytest.mark.parametrize(
    ("row", "limit"),
    {
        "Adult biomass": 0.7,
        "N50": 73,
        "Z": 2.0,
        "Ma": 26,
        "Expected recruits": 81,
        "R": 171,
        "dZ": 1.07,
        "dZ annual": 0.05,
        "dZ accumul": 0.028,
        "dZ used": 0.028,
        "dM": 0.028,
        "Standardised": 6.3,
        "Chosen R": 41,
        "R by numbers": 41,
        "Weight g": 0.05,
        "Consum g": 0.004,
    }.items(),
)
def test_table_4(paper, row, limit):
    table = compared("table4", paper.table_4(), ["row", "carapace_mm", "year"])
    assert largest(table[(table["row"] == row) & (table["year"] != "summary")]) <= limit


def test_the_ratio_and_the_last_column_of_table_4(paper):
    table = compared("table4", paper.table_4(), ["row", "carapace_mm", "year"])
    ratio = table[table["row"] == "Z dep on L"]
    assert largest(ratio[~ratio["year"].isin(["1991", "1995"])]) <= 0.65
    assert largest(ratio[ratio["year"] == "1995"]) <= 4.4
    last = table[table["year"] == "summary"].set_index("row")["error"]
    assert (last[["N50", "Z", "Ma", "R"]] <= 0.5).all()
    assert (last[["Z dep on L", "dZ annual", "dZ accumul"]] <= 0.005).all()


def test_formula_iv_is_the_loss_along_a_cohort_against_the_usual(paper):
    found = paper.year_classes.mortality_deviations
    index = paper.indices
    usual = np.log(index["3"].loc[1993:2003]).mean() - np.log(index["4"].loc[1994:2004]).mean()
    assert found.loc[2000, "3"] == pytest.approx(np.log(1613 / (3809 + 4001)) - usual)
    np.testing.assert_allclose(found.std(), [1.63, 0.66, 0.37, 0.25], atol=0.09)
    weights = 1 / found.var()
    mean = paper.year_classes.mean_mortality_deviation
    assert mean[1995] == pytest.approx(np.average(found.loc[1995], weights=weights))
