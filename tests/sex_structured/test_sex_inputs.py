"""Reading the four tables and the settings."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from support.variants_sex_structured import (
    COVARIATES,
    VARIANTS,
    WEIGHTS,
    scattered_draws,
    simulated_tables,
    small_model,
    with_covariates,
)

from pandalus import InputError
from pandalus.api.fitting import prepare
from pandalus.inputs.assessment import assessment_text
from pandalus.inputs.writing import csv_text

AS_SAVED = """
[data]
effort = "effort_comm.csv"
catch = "dfl_comm.csv"
survey = "dfl_rel.csv"
lengths = { fishery = "dfl_comm.csv", survey = "dfl_rel.csv" }
sample_sizes = { fishery = "nbMes_comm.csv", survey = "nbMes_rel.csv" }
columns = { primi = "primiparous", multi = "multiparous", femelles = "female" }
labels = { 1 = "spring", 2 = "summer", 3 = "fall", 4 = "winter" }
"""


def from_files(folder, tables, settings=None):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return prepare(folder, model="sex-structured", settings=settings)


def assert_same_tables(one, other, rtol=1e-12):
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name], rtol=rtol)


@pytest.mark.parametrize(
    ("name", "row", "column", "value", "message"),
    [
        ("catch", 9, "year", 2030, "2030 is not a year of effort.csv"),
        ("survey", 3, "year", 1999, "1999 is not a year of effort.csv"),
        ("catch", 0, "season", "winter", "a catch in winter 2000, but effort.csv has no effort"),
        ("catch", 4, "season", "sumer", "Did you mean 'summer'"),
        ("catch", 1, "stage", "male", "repeated"),
        ("catch", 1, "stage", "female", "count twice"),
        ("catch", 7, "stage", "primiparous", "other female stage is missing"),
        ("catch", 5, "number", -3, "negative"),
        ("survey", 2, "number", 0, "above zero"),
        ("effort", 5, "effort", -2, "negative"),
        ("effort", 27, "year", 2010, "the year before this one has no row"),
        ("lengths", 59, "length", 25.3, "from 24.5 to 26.1 mm, which would split"),
    ],
)
def test_a_wrong_cell_is_refused_by_file_and_row(tmp_path, name, row, column, value, message):
    tables = simulated_tables()
    tables[name].loc[row, column] = value
    with pytest.raises(InputError, match=rf"{name}\.csv, row {row + 2}\b.*{re.escape(message)}"):
        from_files(tmp_path, tables)


@pytest.mark.parametrize(
    ("rows", "change", "message"),
    [
        (slice(12, 23), {"year": 2040}, "row 14.*not a year of effort.csv"),
        (slice(12, 23), {"season": "winter"}, "row 14.*no effort"),
        (slice(36, 47), {"season": "fall"}, "row 38.*the survey is in summer"),
        (slice(12, 23), {"length": 9 + 1.5 * np.arange(12)}, "row 15.*not begin on an edge"),
        (slice(12, 23), {"length": 8.75 + 3 * np.arange(12)}, "row 15.*not begin on an edge"),
        (slice(30, 30), {"length": 18.0}, "row 28.*16.25, 18, 19.25.*do not show how wide"),
        (slice(12, 23), {"count": 0}, "row 14.*no counts"),
    ],
)
def test_a_sample_that_disagrees_is_refused(tmp_path, rows, change, message):
    tables = simulated_tables()
    for column, value in change.items():
        tables["lengths"].loc[rows, column] = value
    with pytest.raises(InputError, match=f"lengths.csv, {message}"):
        from_files(tmp_path, tables)


@pytest.mark.parametrize(
    ("name", "kept", "message"),
    [
        ("catch", "year != 2003", "effort.csv, row 14.*2003 has effort, but no row in catch.csv"),
        ("effort", "year != 2006", "catch.csv, row 50.*2006 is not a year"),
        ("effort", "index != 5", "catch.csv, row 13.*summer 2001"),
    ],
)
def test_lost_rows_are_refused(tmp_path, name, kept, message):
    tables = simulated_tables()
    with pytest.raises(InputError, match=message):
        from_files(tmp_path, tables | {name: tables[name].query(kept)})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"population": {"season_months": [2, 3, 3, 5]}}, "add up to 13"),
        ({"lengths": {"width": 2}}, "would split"),
        ({"lengths": {"upper": 11}}, "2 classes"),
        ({"reference_points": {"blim": 1e9, "btrigger": 2e9}}, 'basis = "number"'),
        ({"reference_points": {"basis": "number", "blim": 1e9}}, "both blim and btrigger"),
        ({"reference_points": {"period": [2003, 2010]}}, "reference_points.period"),
        ({"projection": {"recruitment_period": [2004, 2002]}}, "recruitment_period"),
        ({"weights": WEIGHTS, "data": {"unit": "kt"}}, "data.unit"),
        ({"growth": {"mu0": [14, 18, 21]}}, "beforehand"),
        ({"growth": {"estimate": "beforehand", "mu0": [14]}}, "give 3 lengths"),
        ({"priors": {"Linf": 2.8}}, "above the length at recruitment"),
        ({"priors": {"Linf": 2.8, "mu_r": 1}}, "in mm"),
        ({"priors": {"sigma_sex": 0}}, "sigma_sex must be above 0"),
        ({"population": {"M_at_length": [[9, 1], [24, 0.5]]}, "priors": {"M": 1}}, "M_factor"),
        ({"priors": {"males_effect": 0.1}}, "follows_males"),
        ({"covariates": {"cod": {"acts_on": "productivity"}}}, "L50sex"),
        ({"covariates": {"cod": {"acts_on": "M"}}}, "covariates.csv"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        small_model(settings, simulated_tables())


def test_one_table_is_not_enough(tmp_path):
    from_files(tmp_path, simulated_tables())
    with pytest.raises(InputError, match="Give the folder"):
        prepare(tmp_path / "catch.csv", model="sex-structured")


def test_case_order_layout_and_rows_of_zero_make_no_difference(tmp_path):
    tables = simulated_tables()
    clean = small_model(tables=tables)
    catch = tables["catch"].replace({"fall": "Autumn", "female": "MULTIPAROUS"})
    changed = {
        "effort": tables["effort"].query("effort > 0").replace("spring", "Spring"),
        "catch": catch.sample(frac=1, random_state=1),
        "survey": tables["survey"]
        .pivot(index="year", columns="stage", values="number")
        .reset_index(),
        "lengths": tables["lengths"].query("count > 0").eval("count = count * 1234.5"),
    }
    assert_same_tables(clean, from_files(tmp_path, changed))


def test_wider_classes_keep_every_animal():
    fine = small_model().data.samples["survey"].counts
    wide = small_model({"lengths": {"lower": 9.5, "upper": 21.5, "width": 3}}).data
    np.testing.assert_array_equal(wide.lengths, [11, 14, 17, 20])
    expected = np.add.reduceat(fine, [0, 3, 5, 7], axis=1)
    np.testing.assert_array_equal(wide.samples["survey"].counts, expected)


@pytest.mark.parametrize("name", VARIANTS)
def test_saved_settings_and_tables_give_the_same_model(tmp_path, name):
    model = VARIANTS[name]()
    (tmp_path / "data").mkdir()
    for key, table in model.tables.items():
        (tmp_path / "data" / f"{key}.csv").write_text(csv_text(table))
    (tmp_path / "assessment.toml").write_text(assessment_text(model.settings))
    again = prepare(tmp_path / "assessment.toml")
    assert again.settings == model.settings
    assert_same_tables(model, again, rtol=0)


def test_sept_iles_reads_the_same_as_it_was_saved(outside_data):
    folder = outside_data / "sept_iles"
    saved = prepare(folder / "as_saved", model="sex-structured", settings=tomllib.loads(AS_SAVED))
    saved.tables["catch"] = saved.tables["catch"].query("number > 0").reset_index(drop=True)
    assert_same_tables(prepare(folder, model="sex-structured"), saved, rtol=1e-9)


def test_the_unit_in_a_header_reaches_the_biomass():
    tables = simulated_tables()
    plain = small_model({"weights": WEIGHTS}, tables)
    for name in ("catch", "survey"):
        tables[name]["number (Millions)"] = tables[name].pop("number") / 1e6
    scaled = small_model({"weights": WEIGHTS}, tables)
    assert scaled.unit == "millions"
    biomass = [scattered_draws(model, 2)["biomass"].values for model in (plain, scaled)]
    np.testing.assert_allclose(*biomass)
    tables["catch"].columns = ["year", "season", "stage", "number (t)"]
    with pytest.raises(InputError, match="this model counts shrimp"):
        small_model(tables=tables)


def test_a_survey_in_a_unit_of_its_own_gets_a_prior_to_match(caplog):
    tables = simulated_tables()
    assert str(small_model(tables=tables).settings.priors.qs) == "lognormal(median=1, sdlog=1)"
    tables["survey"]["number"] /= 1e6
    assert 1e-7 < small_model(tables=tables).settings.priors.qs["median"] < 1e-5
    assert "a unit of its own" in caplog.text


@pytest.mark.parametrize(
    ("header", "unit", "message"),
    [("number (thousands)", "individuals", "in thousands by"), ("number", "t", "counts shrimp")],
)
def test_a_unit_that_cannot_be_right_is_refused(header, unit, message, tmp_path):
    tables = dict(simulated_tables())
    tables["catch"] = tables["catch"].rename(columns={"number": header})
    with pytest.raises(InputError, match=message):
        from_files(tmp_path, tables, {"data": {"unit": unit}})


def test_covariates_come_from_the_folder(tmp_path):
    model = from_files(tmp_path, with_covariates(simulated_tables()), {"covariates": COVARIATES})
    assert (model.first_year, list(model.drivers)) == (2000, list(COVARIATES))
    assert not prepare(tmp_path, model="sex-structured").drivers
