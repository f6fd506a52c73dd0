import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.variants_surplus import simulated_table

import pandalus
from pandalus.api.fitting import prepare
from pandalus.models.draws import yearly
from pandalus.models.surplus import track_record
from pandalus.models.surplus.track_record import MEASURED, Record

TABLE = simulated_table()[["year", "catch", "survey", "cod"]]
RELEASE_0_1 = {
    "K": "lognormal(median=1200, sdlog=1)",
    "r": "lognormal(median=0.4, sdlog=0.7)",
    "P1": "lognormal(median=1.5, sdlog=0.4)",
    "sigma_process": "lognormal(median=0.1, sdlog=0.6)",
}


def prepared(table=TABLE, **settings):
    return prepare(table, settings={"indices": {"survey": {}}, **settings})


def has_record(model):
    return track_record.applies(model.settings, model.table["catch"])


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "real_stocks.py"))


def test_the_record_is_students_t_around_the_posterior():
    model = prepared(reference_points={"blim": 0.4, "btrigger": 0.8})
    posterior = stats.lognorm([0.2, 0.7], scale=[1.5, 0.6])
    draws = {"b_bmsy": yearly(posterior.ppf(np.linspace(0, 1, 20001)[1:-1, None]), 2000)}
    (table,) = track_record.result_tables(model.settings, model.table["catch"], draws)
    scale = np.sqrt(np.square([0.2, 0.7]) + MEASURED.model_error**2)
    assessed = stats.t(5, np.log([1.5, 0.6]) - MEASURED.bias, scale)
    expected = {
        "year": [2000, 2001],
        "q05": np.exp(assessed.ppf(0.05)),
        "q50": np.exp(assessed.ppf(0.5)),
        "q95": np.exp(assessed.ppf(0.95)),
        "p_below_blim": assessed.cdf(np.log(0.4)),
        "p_below_btrigger": assessed.cdf(np.log(0.8)),
        "p_below_bmsy": assessed.cdf(0),
    }
    pd.testing.assert_frame_equal(table.frame, pd.DataFrame(expected), rtol=0.005)


@pytest.mark.parametrize(
    "settings",
    [
        {"priors": RELEASE_0_1},
        {"priors": {"Fmsy": "shrimp"}},
        {"priors": {"K": RELEASE_0_1["K"]}},
        {"priors": {"MSY": "lognormal(median=200, sdlog=0.6)"}},
        {"priors": {"P1": 2}},
        {"priors": {"sigma_process": 0}},
        {"priors": {"b_bmsy": {2010: "lognormal(median=1, sdlog=0.2)"}}},
        {"production": {"shape": "fox"}},
        {"production": {"shape": "estimated"}},
        {"predator": {"biomass": "cod"}},
        {"sampling": {"prior_only": True}},
        {"indices": {"survey": {"q": 0.3}}},
    ],
    ids=str,
)
def test_no_record_is_claimed_for_what_it_was_not_measured_on(settings):
    assert not has_record(prepared(**settings))


def test_the_record_holds_for_the_defaults_however_they_are_written():
    assert has_record(prepared(production={"shape": 2}))
    assert has_record(prepared(indices={"survey": {"timing": 0.5, "sigma": 0.2}}))
    written = prepared().settings
    assert has_record(prepare(TABLE.assign(catch=TABLE["catch"] * 1.02), settings=written))
    assert not has_record(prepare(TABLE.assign(catch=TABLE["catch"] * 2), settings=written))


def test_a_default_run_has_its_record_when_fitted_and_when_loaded(tmp_path):
    run = pandalus.fit(
        TABLE.drop(columns="cod"), engine="embedded", draws=50, out=tmp_path / "run", report=False
    )
    saved = pd.read_csv(tmp_path / "run" / "track_record.csv")
    assert saved["year"].tolist() == run.status["year"].tolist()
    (sentence,) = [line for line in run.summary() if "track record" in line]
    assert f"in 2014 at {saved['q50'].iloc[-1]:.2f}" in sentence and "best case" in sentence
    assert sentence in pandalus.load(tmp_path / "run").summary()


def test_the_panels_measures_on_a_worked_case(script):
    results = pd.DataFrame(
        {
            "stock": list("abcd"),
            "official_b_bmsy": [0.2, 0.4, 1.0, 2.0],
            "q05": [0.6, 0.3, 0.5, 1.0],
            "q50": [1.0, 0.6, 1.0, 1.5],
            "q95": [1.5, 0.9, 2.0, 1.9],
            "risk": [0.0, 0.5, 0.1, 0.0],
            "converged": [True, True, True, False],
        }
    )
    assert script["measures"](results) == {
        "stocks": 4,
        "converged": 3,
        "median ratio": 1.25,
        "covered": "50%",
        "called safe": "1 of 2",
        "Brier": (1 + 0.25 + 0.01) / 4,
    }


def test_the_records_constants_are_recovered_from_a_simulated_panel(script):
    rng = np.random.default_rng(0)
    median, sd = rng.normal(0, 0.5, 5000), rng.uniform(0.1, 0.6, 5000)
    assessed = median - 0.2 + np.sqrt(sd**2 + 0.3**2) * rng.standard_t(5, 5000)
    results = pd.DataFrame(
        {"q50": np.exp(median), "sdlog": sd, "official_b_bmsy": np.exp(assessed)}
    )
    assert vars(script["estimate_record"](results)) == pytest.approx(
        vars(Record(0.2, 0.3)), abs=0.03
    )
