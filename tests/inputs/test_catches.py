"""Catches in parts, with gaps and with errors; effort; errors on the wrong scale."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pandalus
from pandalus.inputs.series import effort_without_catch, index_observations
from pandalus.inputs.writing import csv_text

CASES = Path(__file__).parents[1] / "cases" / "advice"
SURVEY = {"files": {"i": "year,survey\n1990,1\n1991,2\n1992,3\n1993,4\n"}, "indices_file": "i"}


def warnings(caplog):
    return "\n".join(r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING)


def fleets(pots):
    rows = (f"{1990 + place},10,{cell}" for place, cell in enumerate(pots.split(",")))
    return "\n".join(["year,trawl,pots", *rows])


@pytest.mark.parametrize(
    ("pots", "catches", "warning"),
    [
        ("1,2,3,", [11, 12, 13, np.nan], "total of 1993 is taken as unknown"),
        ("1,2,3,NA", [11, 12, 13, np.nan], "total of 1993 is taken as unknown"),
        ("1,2,3,0", [11, 12, 13, 10], ""),
        ("1,2,,", [11, 12, 10, 10], "no catch in 1992 to 1993"),
        ("1,,3,4", [11, 10, 13, 14], "no catch in 1991."),
        ("1,2,0,", [11, 12, 10, 10], "no catch in 1993."),
        (",,3,4", [10, 10, 13, 14], ""),
    ],
)
def test_an_empty_cell_of_a_fleet(read, caplog, pots, catches, warning):
    np.testing.assert_array_equal(read(fleets(pots), **SURVEY).frame["catch"], catches)
    assert warning in warnings(caplog) and bool(warning) == bool(warnings(caplog))


def test_a_fleet_is_unreported_in_the_last_year_with_catches(read, refusal):
    """The survey may be a year ahead, and in long form the fleet has no row at all."""
    long = "year,fleet,value\n1990,a,10\n1991,a,10\n1992,a,10\n1990,b,1\n1991,b,2\n"
    for content in (fleets("1,2,"), fleets("1,2,") + "\n1993,,", long):
        frame = read(content, catch_gaps=True, **SURVEY).frame
        np.testing.assert_array_equal(frame["catch"], [11, 12, np.nan, np.nan])
        assert "1992 is missing" in refusal(content, **SURVEY)


@pytest.mark.slow
def test_a_fleet_that_has_not_reported_does_not_lower_the_last_f():
    largest = pd.read_csv(CASES / "fleet_not_reported.csv")[["trawl", "pots"]].sum(axis=1).max()
    settings = {
        "priors": {
            "K": f"lognormal(median={10 * largest}, sdlog=1)",
            "r": "lognormal(median=0.4, sdlog=0.7)",
            "P1": "lognormal(median=1.5, sdlog=0.4)",
            "sigma_process": "lognormal(median=0.1, sdlog=0.6)",
        },
        "indices": {"survey": {"q": "logflat()", "sigma": "lognormal(median=0.2, sdlog=0.7)"}},
    }
    run = pandalus.fit(
        CASES / "fleet_not_reported.toml", settings=settings, engine="embedded", chains=2, draws=400
    )
    last = run.trajectories.query("quantity == 'f_fmsy'").iloc[-1]
    assert last["year"] == 2018 and last["q50"] == pytest.approx(0.8, abs=0.1)


def test_zeros_at_the_end_are_read_with_a_warning(read, caplog):
    read("year,catch\n1990,0\n1991,5\n")
    assert not warnings(caplog)
    assert read("year,catch\n1992,0\n1990,5\n1991,0\n").frame["catch"].tolist() == [5, 0, 0]
    assert "the catch is 0 from 1991 on" in warnings(caplog)


def test_the_refusal_of_a_gap_names_the_setting(read, refusal):
    early = "year,catch\n1992,5\n1993,6\n"
    for content in (early, early + "1991,\n1990,4\n"):
        assert 'missing = "estimate" under [catch]' in refusal(content, **SURVEY)
    frame = read(early, catch_gaps=True, **SURVEY).frame
    assert (
        csv_text(frame) == "year,catch,survey\n1990,,1.0\n1991,,2.0\n1992,5.0,3.0\n1993,6.0,4.0\n"
    )


def test_errors_of_the_catch_are_used_or_named(read, refusal, caplog):
    content = "year,catch,catch_se,survey\n1990,5,0.2,1\n1991,0,,2\n1992,6,0,3\n1993,,,4\n"
    frame = read(content, catch_se=True).frame
    assert list(frame) == ["year", "catch", "survey", "catch_se"] and not warnings(caplog)
    np.testing.assert_array_equal(frame["catch_se"], [0.2, np.nan, 0, np.nan])
    assert "value in 1990 but no standard error" in refusal(
        content.replace("0.2", ""), catch_se=True
    )
    assert list(read(content).frame) == ["year", "catch", "survey"]
    assert "column 'catch_se': this model takes no yearly errors" in warnings(caplog)


def test_effort_gives_a_catch_rate_at_mid_year(read, refusal):
    content = "year,catch,hours\n1993,,9\n1990,6,2\n1991,0,0\n1992,5,10\n"
    listed = {"cpue": {"effort": "hours"}}
    series = read(content, listed)
    fitted = index_observations(series.frame, "cpue", series.indices["cpue"])
    assert fitted.values.tolist() == [[1990, 3, 0, 0.5], [1992, 0.5, 0, 0.5]]
    again = read(csv_text(series.frame), {"cpue": series.indices["cpue"].model_dump()})
    assert again.frame.equals(series.frame) and again.indices == series.indices
    assert read(content, {"cpue": {"effort": "hours", "timing": 0}}).indices["cpue"].timing == 0
    assert "row 4, column 'hours'" in refusal(content.replace("0,0", "1,0"), listed)
    assert "negative" in refusal(content.replace(",10", ",-10"), listed)


def test_effort_is_kept_where_the_catch_is_missing(read):
    content = "year,catch,hours,cpue_se\n1990,6,2,.1\n1991,,4,.2\n1992,,0,\n1993,,5,\n1994,,7,\n"
    series = read(content, {"cpue": {"effort": "hours", "exclude": [1994]}}, catch_gaps=True)
    section = series.indices["cpue"]
    drawn_anew = series.frame.assign(cpue=2 * series.frame["cpue"])
    again = read(csv_text(drawn_anew), {"cpue": section.model_dump()}, catch_gaps=True)
    assert again.frame.equals(drawn_anew)
    kept = effort_without_catch(again.frame, "cpue", section)
    assert list(kept) == ["year", "effort", "se", "timing"]
    assert kept.values.tolist() == [[1991, 4, 0.2, 0.5], [1993, 5, 0, 0.5]]
    whole = read("year,catch,hours\n1990,6,2\n", {"cpue": {"effort": "hours"}})
    assert list(whole.frame) == ["year", "catch", "cpue"]
    assert effort_without_catch(whole.frame, "cpue", whole.indices["cpue"]).empty


def test_errors_on_the_natural_scale_get_a_warning(read, caplog):
    table = pd.read_csv(CASES / "natural_se.csv")
    rng = np.random.default_rng(1)

    def warns(errors, unit=1):
        caplog.clear()
        read(csv_text(table.assign(survey=table["survey"] * unit, survey_se=errors)))
        return "natural scale" in warnings(caplog)

    def cvs():
        return rng.lognormal(np.log(0.12), 0.3, len(table))

    assert warns(table["survey_se"]) and warns(table["survey_se"] * 1000, 1000)
    assert sum(warns(cvs() * table["survey"] / 5, 0.2) for _ in range(20)) == 20
    assert not warns(0.12) and sum(warns(cvs()) for _ in range(40)) == 0
