"""Other tables than the paper's, and tables and settings that cannot be used."""

import numpy as np
import pandas as pd
import pytest
from support.variants_budget import VARIANTS, bare, barents_numbers, with_count

from pandalus import InputError
from pandalus.api.fitting import prepare
from pandalus.models.budget import notes
from pandalus.sampling.render import render

NUMBERS = barents_numbers()
PLAIN = NUMBERS.drop(columns=["weight_g", "total_length_cm"])


def wide(index, columns):
    return NUMBERS.pivot(index=index, columns=columns, values="numbers_millions").reset_index()


@pytest.mark.parametrize(
    "table",
    [wide("year", "carapace_mm"), wide("carapace_mm", "year"), PLAIN[::-1].reset_index(drop=True)],
)
def test_other_layouts_give_the_same_numbers(table):
    pd.testing.assert_frame_equal(bare(table).tables["numbers"], bare().tables["numbers"])


def test_a_column_of_weights_gives_the_weight_curve():
    weight = bare(PLAIN.assign(weight_g=0.0009 * PLAIN["carapace_mm"] ** 2.9)).settings.weight
    assert (weight.coefficient, weight.exponent) == pytest.approx((0.0009, 2.9))


def test_the_unit_in_the_header_leaves_the_biomass_as_it_is():
    table = PLAIN.assign(**{"count (thousands)": 1000 * PLAIN["numbers_millions"]})
    found = bare(table.drop(columns="numbers_millions")).arithmetic.budget
    for term, values in bare(PLAIN).arithmetic.budget.items():
        np.testing.assert_allclose(found[term], values)


def test_narrower_classes_give_nearly_the_same_budget():
    def budget(width):
        lengths = np.arange(6 + width / 2, 30, width)
        density = 5000 * np.exp(-0.4 * (lengths - 21.5).clip(0) - 0.05 * (lengths - 21.5) ** 2)
        table = pd.DataFrame(np.outer([1, 1.2, 0.9], width * density), [2001, 2002, 2003], lengths)
        return bare(table).arithmetic.budget

    coarse, fine = budget(0.25), budget(0.125)
    for term in ("adult_biomass", "juvenile_biomass", "recruiting_biomass", "adult_production"):
        np.testing.assert_allclose(fine[term], coarse[term], rtol=0.03)


def test_reference_years_follow_the_series_or_the_settings():
    later = bare(NUMBERS.assign(year=NUMBERS["year"] + 20)).settings.year_classes
    assert later.reference_years["2"] == (2012, 2022)
    short = bare(NUMBERS.query("year >= 2000")).settings.year_classes
    assert set(short.reference_years.values()) == {(2000, 2004)}
    indices = bare(year_classes={"reference_years": {3: [1995, 1999]}}).arithmetic.year_classes
    assert indices.normalised["3"].loc[1995:1999].agg(["mean", "std"]).tolist() == pytest.approx(
        [0, 1]
    )


def test_a_survey_without_the_smallest_shrimp_loses_the_youngest_group(caplog):
    assert list(bare(NUMBERS.query("carapace_mm > 10")).survey.groups) == list("2345")
    assert "Group 1 is left out" in caplog.text


def test_adult_biomass_rescales_the_adults():
    given = pd.DataFrame({"year": range(1990, 2005), "adult_biomass": np.linspace(50, 120, 15)})
    rows = bare(yearly=given).arithmetic.yearly_rows()
    np.testing.assert_allclose(rows["Adult biomass"], given["adult_biomass"])


def test_a_missing_year_is_a_gap_and_not_a_shift(caplog):
    full, holed = bare().arithmetic, bare(NUMBERS.query("year != 1997")).arithmetic
    assert "missing in 1997" in caplog.text
    assert 1997 not in set(holed.year_classes.tidy()["year"].dropna())
    shift = holed.year_classes.mortality_deviations - full.year_classes.mortality_deviations
    assert shift.index[shift["3"].isna()].tolist() == [1996, 1997]
    assert shift["3"].std() < 1e-12  # only the reference means have moved
    assert holed.survey.years[np.isnan(holed.budget["adult_change"])].tolist() == [1996, 1997, 2004]
    assert holed.adults.dZ_used[8] == holed.adults.dZ_annual[8]


def test_a_zero_is_left_out_of_the_arithmetic_and_named(caplog):
    paper = bare(with_count(with_count(NUMBERS, 2001, 8.5, 0), 1995, 27.5, 0)).arithmetic
    assert "zero for group 1 in 2001 and 27.5 mm in 1995" in caplog.text
    table = paper.year_classes.tidy()
    assert np.isfinite(table["value"]).all()
    assert table.query("group == '1' and year == 2001").empty
    expected = np.polyfit(np.arange(6) / 43.75, np.log([4228, 1830, 679, 366, 111, 27]), 2)
    np.testing.assert_allclose(paper.adults.coefficients[5], expected[::-1])


def test_adults_beyond_the_fitted_lengths_and_a_short_yield_are_named():
    recent = pd.DataFrame({"year": [2002, 2003], "yield": [40, 30]})
    text = " ".join(notes.missing(bare(yearly=recent, adults={"lengths": [19, 24]}).arithmetic))
    assert "stops at 24 mm" in text
    assert "yield is missing in 1990" in text
    assert "Spawn index has too few values" in text


def lengths_changed(change, where):
    return PLAIN.assign(carapace_mm=PLAIN["carapace_mm"].mask(where, change))


def yearly(**columns):
    return {"yearly": pd.DataFrame({"year": [1990], **{k: [v] for k, v in columns.items()}})}


LENGTH, YEAR = PLAIN["carapace_mm"], PLAIN["year"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"numbers": PLAIN[LENGTH != 24.5]}, "unequal width.*23.5 is followed by 25.5"),
        ({"numbers": lengths_changed(31.0, LENGTH == 30.5)}, "unequal width"),
        ({"numbers": PLAIN[(YEAR != 1993) | (LENGTH % 2 == 0.5)]}, "unequal width.*1993"),
        ({"numbers": with_count(PLAIN, 1995, 22.5, 0)}, "1995 has a count of zero.*22.5 mm"),
        ({"numbers": PLAIN[(YEAR != 1995) | (LENGTH < 22)]}, "1995 the counts are zero"),
        ({"numbers": with_count(PLAIN, 1995, 22.5, -3)}, "negative"),
        ({"numbers": PLAIN.assign(numbers_millions=YEAR % 1992 > 0).astype(float)}, "1992 is zero"),
        ({"numbers": PLAIN[YEAR < 1992]}, "2 surveys"),
        ({"numbers": PLAIN.assign(source=np.where(YEAR < 1999, "a", "b"))}, "one survey"),
        ({"numbers": PLAIN.assign(weight_g=2.0)}, "weight_g.*length cubed"),
        ({"numbers": lengths_changed(2 * LENGTH + 1, LENGTH > 0)}, "group 3, 15 to 16 mm"),
        ({"adults": {"lengths": [21, 24]}}, "adults.lengths.*needs 4"),
        ({"adults": {"lengths": [28, 21]}}, "adults.lengths"),
        ({"adults": {"fit_to": {1980: 29}}}, "fit_to.1980"),
        ({"year_classes": {"groups": {1: [7, 9], 3: [15, 16]}}}, "consecutive"),
        ({"year_classes": {"groups": {1: [7, 12], 2: [11, 13]}}}, "overlap"),
        ({"year_classes": {"reference_years": {7: [1990, 2000]}}}, "no such group"),
        ({"year_classes": {"reference_years": {2: [1990, 2010]}}}, "1990 to 2004"),
        ({"priors": {"p2_adult": 0.3, "food_per_growth": 3}}, "Keep one"),
        ({"priors": {"p2_juvenile": 1}}, "p2_juvenile.*below 1"),
        ({"scenario": {"recruitment": [1, 2], "mortality_change": [0, 0, 0]}}, "same length"),
        ({"scenario": {"recruitment": -5}}, "scenario.recruitment"),
        ({"scenario": {"recruitment": [1, 2], "mortality_change": 6}}, "reach 12"),
        (yearly(catch=50), "adults alone"),
        (yearly(yeild=50), "Did you mean 'yield'"),
        (yearly(**{"yield": -1}), "negative"),
        (yearly(**{"yield (lb)": 1}), "unit"),
        (yearly(scale=1), "1991 has a survey but no value"),
        (yearly(**{"yield": 5}) | {"priors": {"yield_ratio": 0.4}}, "Keep one"),
    ],
)
def test_what_cannot_be_used_is_refused_by_its_cause(given, message):
    with pytest.raises(InputError, match=message):
        bare(**given)


@pytest.mark.parametrize("last_year", [2003, 1997, 1993])
@pytest.mark.parametrize("variant", ["example", "gaps_and_zeros"])
def test_a_peel_keeps_the_program_and_has_its_own_reference_years(variant, last_year):
    model = VARIANTS[variant]()
    peel = model.peel(last_year)
    assert render(peel) == render(model)
    assert peel.last_year == last_year
    assert max(end for _, end in peel.settings.year_classes.reference_years.values()) <= last_year
    assert peel.arithmetic.year_classes.sd.notna().all()


def test_a_unit_that_contradicts_the_header_is_refused():
    with pytest.raises(InputError, match="in millions by their header"):
        prepare(PLAIN, model="budget", settings={"data": {"unit": "thousands"}})


def test_a_yield_in_tonnes_needs_its_unit():
    def read(column):
        yearly = pd.DataFrame({"year": [1995, 1996], column: [25_000, 34_000]})
        return prepare({"file": PLAIN, "yearly_file": yearly}, model="budget")

    assert read("yield (tonne)").tables["yearly"]["yield"].tolist() == pytest.approx([25, 34])
    with pytest.raises(InputError, match="too much to be in kt"):
        read("yield")
