"""`pandalus.simulate`. Every structural option goes through it in tests/product."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from support.variants_sex_structured import scattered_draws, small_model

import pandalus

TRUE = {
    "priors": {"MSY": 100, "K": 1000, "P1": 1.6, "sigma_process": 0},
    "indices": {"survey": {"q": 0.5, "sigma": 0.2}},
}
TABLE = pd.DataFrame({"year": range(2001, 2011), "catch": 60.0, "survey": 400.0})


def test_a_stock_follows_its_equations_through_the_data_and_beyond():
    tables, truth = pandalus.simulate(TABLE, settings=TRUE, years=90, catch=80)
    biomass = [800.0]
    for catch in [60] * 10 + [80] * 90:
        biomass.append(biomass[-1] + 0.4 * biomass[-1] * (1 - biomass[-1] / 1000) - catch)
    assert truth[truth["quantity"] == "biomass"]["value"].tolist() == pytest.approx(biomass)
    assert tables["file"]["year"].tolist() == list(range(2001, 2101))
    errors = np.log(tables["file"]["survey"] / (0.5 * np.array(biomass[:-1])))
    assert errors.mean() == pytest.approx(0, abs=0.08)
    assert errors.std() == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize(
    ("surveyed", "later"), [([2001, 2004, 2007, 2010], [2013, 2016]), ([2001, 2002, 2003], [])]
)
def test_further_years_keep_the_schedule_of_a_sparse_or_ended_survey(surveyed, later):
    table = TABLE.assign(survey=TABLE["survey"].where(TABLE["year"].isin(surveyed)))
    simulated = pandalus.simulate(table, settings=TRUE, years=7)[0]["file"]
    assert simulated.dropna(subset="survey")["year"].tolist() == surveyed + later


def test_a_survey_that_is_not_collected_adds_neither_totals_nor_samples():
    model, rng = small_model(), np.random.default_rng(1)
    dynamics = model.dynamics(scattered_draws(model, 1))
    observed = dynamics.observe(dynamics.step(dynamics.start, np.array([1e8]), {}, rng), rng)
    assert set(observed.rows(0)["lengths"]["source"]) == {"fishery", "survey"}
    rows = observed.without(observed.values).rows(0)
    assert set(rows) == {"effort", "catch", "lengths"}
    assert set(rows["lengths"]["source"]) == {"fishery"}


def test_a_seed_repeats_a_stock():
    first, again, other = (
        pandalus.simulate(TABLE, settings=TRUE, seed=seed)[0]["file"] for seed in (1, 1, 2)
    )
    assert first.equals(again)
    assert not first.equals(other)


def test_a_thread_gets_the_same_stock():
    here = pandalus.simulate(TABLE, settings=TRUE)[0]["file"]
    with ThreadPoolExecutor(1) as thread:
        there = thread.submit(pandalus.simulate, TABLE, settings=TRUE).result()[0]["file"]
    pd.testing.assert_frame_equal(there, here)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catch": 5}, "Set years"),
        ({"years": 3, "catch": [1, 2]}, "2 catches"),
        ({"years": -1}, "years"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(pandalus.InputError, match=message):
        pandalus.simulate(TABLE, **options)
