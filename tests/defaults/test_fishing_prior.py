"""The prior on F/Fmsy: how it is written, when it is the default, and what the status says."""

import math

import numpy as np
import pandas as pd
import pytest
from support.variants_surplus import hand_made

import pandalus
from pandalus import InputError
from pandalus.api.fitting import prepare
from pandalus.inputs.priors import parse_prior
from pandalus.models.draws import Quantity
from pandalus.sampling.density import Density
from pandalus.sampling.render import build_program

STEADY = [60.0, 80, 100, 90, 70, *[50, 60] * 10]  # from 2000 to 2024
WIDE = "lognormal(median=0.8, sdlog=0.5)"


def table_of(catches=STEADY, **columns):
    years = 2000 + np.arange(len(catches))
    return pd.DataFrame({"year": years, "catch": catches, "survey": 10.0 + years % 2} | columns)


def priors_of(table, **settings):
    return prepare(table, settings=settings).settings.priors


def test_a_bare_table_takes_the_usual_fishing_of_its_last_fifteen_years():
    priors = priors_of(table_of())
    assert priors.f_fmsy == {"2010-2024": parse_prior("lognormal(median=1.1, sdlog=0.7)")}
    assert parse_prior(f"lognormal(median={np.mean(STEADY[10:]):.3g}, sdlog=1)") == priors.MSY


def test_the_default_years_are_those_with_both_an_index_and_catches():
    survey = np.where((np.arange(25) >= 12) & (np.arange(25) <= 20), 10.0, np.nan)
    assert list(priors_of(table_of(survey=survey)).f_fmsy) == ["2012-2020"]
    assert list(priors_of(table_of([*STEADY, None])).f_fmsy) == ["2010-2024"]
    excluded = {"survey": {"exclude": [2023, 2024]}}
    assert list(priors_of(table_of(), indices=excluded).f_fmsy) == ["2008-2022"]


@pytest.mark.parametrize(
    "settings",
    [
        {"priors": {"MSY": WIDE}},
        {"priors": {"K": WIDE}},
        {"priors": {"f_fmsy": {}}},
        {"indices": {"survey": {"q": WIDE}}},
        {"indices": {"survey": {"q": 1}}},
        {"indices": {"survey": {}}, "predator": {"biomass": "cod"}},
    ],
    ids=str,
)
def test_other_knowledge_of_the_scale_leaves_the_defaults_of_release_0_2(settings):
    table = table_of(cod=5.0) if "predator" in settings else table_of()
    priors = priors_of(table, **settings)
    assert not priors.f_fmsy
    if not {"MSY", "K"} & settings.get("priors", {}).keys():
        expected = "median=150, sdlog=1" if "predator" in settings else "median=60, sdlog=0.6"
        assert parse_prior(f"lognormal({expected})") == priors.MSY


@pytest.mark.parametrize("q", ["uniform(lower=1e-30, upper=1000)", "lognormal(median=1, sdlog=3)"])
def test_a_vague_catchability_keeps_the_default(q):
    assert priors_of(table_of(), indices={"survey": {"q": q}}).f_fmsy


def test_closed_years_are_left_out_and_five_must_remain():
    assert priors_of(table_of([100] * 15 + [0] * 10)).MSY["median"] == 100
    assert not priors_of(table_of([100] * 14 + [0] * 11)).f_fmsy


def test_the_prior_widens_as_the_catches_fall_below_their_peak():
    (prior,) = priors_of(table_of([100] * 10 + [2] * 15)).f_fmsy.values()
    assert prior["sdlog"] == pytest.approx(math.hypot(0.7, 0.7 * math.log(10)), abs=0.005)
    assert prior["median"] == 1.1


def largest_step(table, years):
    """The largest change, from one year's table to the next, in any quartile of a default."""
    quartiles = [
        [p.quantile([0.25, 0.5, 0.75]) for p in model.parameters if p.prior.is_proper]
        for model in (prepare(table[table["year"] <= year]) for year in years)
    ]
    return np.exp(np.abs(np.diff(np.log(quartiles), axis=0)).max())


def test_no_default_jumps_while_a_fishery_grows_peaks_and_falls():
    catches = np.interp(np.arange(50), [0, 10, 35, 49], [20, 30, 150, 60])
    assert largest_step(table_of(catches), range(2008, 2050)) < 1.7  # P1 passes 0.6 to 2 in steps


def test_no_default_jumps_at_sept_iles(outside_data):
    table = pd.read_csv(outside_data / "gulf" / "sept_iles" / "data.csv")
    assert largest_step(table, range(2005, 2012)) < 1.15


def test_light_fishing_lowers_the_prior_and_raises_that_of_msy():
    priors = priors_of(table_of(), priors={"f_fmsy": "light"})
    assert priors.f_fmsy["2010-2024"]["median"] == 0.4
    assert priors.MSY["median"] == pytest.approx(np.mean(STEADY[10:]) * 1.1 / 0.4, rel=0.005)


def test_written_out_years_stay_when_data_are_added_and_a_peel_cuts_them():
    model = prepare(table_of([*STEADY, 55, 58]), settings=prepare(table_of()).settings)
    assert list(model.settings.priors.f_fmsy) == ["2010-2024"]
    assert model.peel(2019).stan_data()["mean_f_fmsy_1_years"].tolist() == [0] * 10 + [1] * 10
    before = model.peel(2008)
    assert "mean_f_fmsy" not in hand_made(before)
    density = Density(build_program(before))
    start = density.unconstrain(before.initial_values(np.random.default_rng(1)))
    assert np.isfinite(density.evaluate(start)[0])


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"2030-2035": WIDE}, "no catch above zero is known"),
        ({"2020-2010": WIDE}, "no year or span"),
        ({"recent": WIDE}, "no year or span"),
        ({"2010-2020": WIDE, 2020: WIDE}, "share a year"),
        ({2020: 1}, "cannot be fixed or bounded"),
        ({2020: "uniform(lower=0, upper=2)"}, "cannot be fixed or bounded"),
        ({2020: "logflat()"}, "improper"),
        (WIDE, "years with their prior"),
        ("heavy", '"light"'),
    ],
    ids=str,
)
def test_a_prior_that_cannot_be_used_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        prepare(table_of(), settings={"priors": {"f_fmsy": given}})


def test_a_narrow_prior_on_one_year_holds_that_years_f_and_is_saved(tmp_path):
    settings = {"priors": {"f_fmsy": {2020: "lognormal(median=0.5, sdlog=0.02)"}}}
    options = {"engine": "embedded", "draws": 100, "report": False}
    run = pandalus.fit(table_of(), settings=settings, out=tmp_path / "run", **options)
    assert run.draws("f_fmsy")[2020].median() == pytest.approx(0.5, rel=0.02)
    np.testing.assert_allclose(run.draws("mean_f_fmsy")["2020"], run.draws("f_fmsy")[2020])
    assert pandalus.load(tmp_path / "run").summary() == run.summary()
    assert prepare(tmp_path / "run").settings.priors == run.settings.priors


@pytest.mark.parametrize(
    ("median", "sdlog", "is_assumed"), [(1.0, 0.6, True), (1.0, 0.4, False), (0.4, 0.6, False)]
)
def test_the_status_and_the_advice_say_when_the_data_hardly_moved_it(median, sdlog, is_assumed):
    model = prepare(table_of())
    values = median * np.exp(sdlog * np.random.default_rng(1).standard_normal((2000, 1)))
    draws = hand_made(model, 2000) | {"mean_f_fmsy": Quantity(values, {"span": ["2010-2024"]})}
    for sentences in (model.notes(draws), model.dynamics(draws).assumptions):
        assert ("mostly an assumption" in " ".join(sentences)) == is_assumed


@pytest.mark.parametrize(
    ("catches", "asks"),
    [(STEADY, False), ([100] * 10 + [5] * 15, True), ([100] * 20 + [0] * 5, True)],
)
def test_low_catches_raise_the_question_of_why(catches, asks):
    model = prepare(table_of(catches))
    assert ("has the fishery left" in " ".join(model.notes(hand_made(model)))) == asks
