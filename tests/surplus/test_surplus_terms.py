"""Changing productivity and catchability, and uncertain catches, on draws that are set by hand."""

import re

import numpy as np
import pytest
from support.variants_surplus import INDICES, VARIANTS, WARMTH, hand_made, simulated_table, variant

import pandalus
from pandalus.api.fitting import prepare
from pandalus.checks.findings import REMEDIES
from pandalus.models.simulation import carry_on
from pandalus.sampling.render import render

CREEP = {"creep": "normal(mean=0, sd=0.05)"}


def prepared(table=None, **settings):
    table = simulated_table() if table is None else table
    return prepare(table, settings={"indices": INDICES, **settings})


def step_from_start(model, draws, catch=100.0, **drivers):
    dynamics, rng = model.dynamics(draws), np.random.default_rng(1)
    sought = np.full_like(dynamics.start.P, catch)
    return dynamics, dynamics.step(dynamics.start, sought, drivers, rng)


@pytest.mark.parametrize("plain", [False, True])
def test_a_term_that_is_off_is_absent_from_the_program(plain):
    words = ["productivity", "walk_step", "effect_1", "catch_error", "missing", "creep", "obs_q"]
    assert not re.search("|".join(words), render(variant("defaults"), plain))
    assert all(word in render(VARIANTS["every term"](), plain) for word in words)


def test_status_and_advice_use_the_last_regimes_fmsy():
    model = prepared(production={"productivity": {"shifts": [2007]}})
    draws = hand_made(model, sigma_process=0, productivity_shift_1=np.log(0.25))
    assert draws["yearly_MSY"].values[0] == pytest.approx([200] * 7 + [50] * 7)
    assert draws["f_fmsy"].at(2013) == pytest.approx(model.data.catches[-1] / 50)
    dynamics, step = step_from_start(model, draws)
    assert dynamics.catch_at(dynamics.start, 1) == pytest.approx(50)
    assert (step.state.P, step.during["f_fmsy"]) == (pytest.approx(0.9), pytest.approx(2))
    assert "MSY in 2013 is 50" in " ".join(model.notes(draws))
    assert "regime that began in 2007" in " ".join(dynamics.assumptions)


def test_a_random_walk_goes_on_from_its_last_level():
    model = prepared(production={"productivity": "random_walk"})
    walk = np.linspace(0.7, -0.7, 15)
    draws = hand_made(model, 4000, log_productivity=walk, sigma_productivity=0.3)
    dynamics, step = step_from_start(model, draws)
    assert step.during["f_fmsy"] == pytest.approx(np.exp(0.7))
    change = np.log(dynamics.Fmsy(step.state) / dynamics.Fmsy(dynamics.start))
    assert (change.mean(), change.std()) == pytest.approx((0, 0.3), abs=0.02)


def test_a_covariate_acts_in_the_projection_and_a_peel_keeps_its_scale():
    table = simulated_table().assign(warmth=np.arange(14.0))
    model = prepared(table, covariates=WARMTH)
    dynamics = model.dynamics(hand_made(model, effect_1=-0.4))
    warm = {"warmth": 6.5 + table["warmth"].std()}
    assert dynamics.catch_at(dynamics.start, 1, warm) == pytest.approx(100 * np.exp(-0.4))
    assert model.drivers["warmth"].acting_in(2014) == 11
    assert model.peel(2009).stan_data()["covariate_1"] == pytest.approx(
        model.stan_data()["covariate_1"][:10]
    )


def test_catchability_creeps_on_from_its_last_shift():
    model = prepared(indices={"survey": {}, "cpue": CREEP | {"q_shifts": [2010]}})
    draws = hand_made(model, creep_2=0.05, q_3=0.9, sigma_process=0)
    dynamics, step = step_from_start(model, draws)
    expected = dynamics.observe(step, np.random.default_rng(1)).expected
    assert expected["cpue"] == pytest.approx(0.9 * 500 * np.exp(4 * 0.05))
    assert expected["survey"] == pytest.approx(0.3 * 500)
    peel = model.peel(2009)
    assert set(model.hindcast(peel, hand_made(peel), np.random.default_rng(1))) == {"survey"}


@pytest.mark.parametrize(
    ("survey", "warns"),
    [
        (CREEP, True),
        ({}, False),
        ({"creep": 0.02}, False),
        ({"creep": "normal(mean=0, sd=0.01)"}, False),
    ],
)
def test_creep_in_every_index_needs_a_firm_prior(survey, warns, caplog):
    model = prepared(indices={"survey": survey, "cpue": CREEP})
    names = [caveat.name for caveat in model.caveats(hand_made(model))]
    assert ("Every index has a creep" in caplog.text) == ("unanchored_creep" in names) == warns


def test_a_gap_is_refused_with_the_setting_that_allows_it():
    table = simulated_table()
    table.loc[[0, 1, 5, 12, 13], "catch"] = np.nan
    with pytest.raises(pandalus.InputError, match='missing = "estimate"'):
        prepared(table)
    table.loc[0, "cpue"] = np.nan
    model = prepared(table, catch={"missing": "estimate"})
    dynamics = model.dynamics(hand_made(model))
    assert (model.first_year, model.last_catch_year, dynamics.first_year) == (2001, 2011, 2013)
    assert model.stan_data()["missing_year"].tolist() == [1, 5, 12]
    assert "2001, 2005 and 2012 is not known" in " ".join(model.notes(hand_made(model)))


def test_fishing_mortality_follows_the_true_catch_and_a_coming_one_is_reported_with_error():
    model = prepared(simulated_table().assign(catch_se=0.3), catch={"sigma": 0.4})
    draws = hand_made(model, 4000, true_catch=np.full(14, 50.0), sigma_catch=0.4)
    assert draws["f_fmsy"].values == pytest.approx(0.5)
    dynamics, step = step_from_start(model, draws)
    reported = dynamics.observe(step, np.random.default_rng(2)).values["catch"]
    assert np.log(reported / 100).std() == pytest.approx(0.5, rel=0.05)
    longer, _ = carry_on(model, hand_made(model, 1), [60], np.random.default_rng(1))
    assert longer.table["catch_se"].iloc[-1] == pytest.approx(0.3)
    assert longer.table["catch"].iloc[-1] != 60


def test_effort_gives_a_catch_rate_at_mid_year():
    table = simulated_table()[["year", "catch"]].assign(hours=np.arange(10.0, 24))
    rows = prepared(table, indices={"cpue": {"effort": "hours"}}).data.index_rows
    assert rows["value"].to_numpy() == pytest.approx(table["catch"] / table["hours"])
    assert (rows["timing"] == 0.5).all()


def test_the_remedies_belong_to_checks_and_name_the_settings():
    remedies = prepared().remedies
    assert remedies.keys() <= REMEDIES.keys()
    assert "creep" in remedies["index_conflict"] and "random_walk" in remedies["mohn_rho"]
