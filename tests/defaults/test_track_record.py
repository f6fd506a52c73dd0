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
    return bool(track_record.records(model.settings, model.table))


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "studies" / "real_stocks.py"))


def test_the_record_is_students_t_around_the_posterior():
    model = prepared(reference_points={"blim": 0.4, "btrigger": 0.8})
    posterior = stats.lognorm([0.2, 0.7], scale=[1.5, 0.6])
    ratios = posterior.ppf(np.linspace(0, 1, 20001)[1:-1, None])
    draws = {"b_bmsy": yearly(ratios, 2000), "f_fmsy": yearly(ratios * [1, 0], 2000)}
    (table,) = track_record.result_tables(model.settings, model.table, draws)
    assessed, fishing = (
        stats.t(5, np.log([1.5, 0.6]) - record.bias, np.hypot([0.2, 0.7], record.model_error))
        for record in (MEASURED["b_bmsy"], MEASURED["f_fmsy"])
    )
    expected = {
        "year": [2000, 2001],
        "q05": np.exp(assessed.ppf(0.05)),
        "q50": np.exp(assessed.ppf(0.5)),
        "q95": np.exp(assessed.ppf(0.95)),
        "p_below_blim": assessed.cdf(np.log(0.4)),
        "p_below_btrigger": assessed.cdf(np.log(0.8)),
        "p_below_bmsy": assessed.cdf(0),
        # There was no catch in the second year.
        **{f"f_q{p:02}": np.exp(fishing.ppf(p / 100)) * [1, 0] for p in (5, 50, 95)},
        "p_above_fmsy": fishing.sf(0) * [1, 0],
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
        {"priors": {"f_fmsy": "light"}},
        {"priors": {"f_fmsy": {2013: "lognormal(median=1.1, sdlog=0.6)"}}},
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


def test_a_fit_with_no_prior_on_f_keeps_the_record_of_release_0_2():
    model = prepared(priors={"f_fmsy": {}})
    assert track_record.records(model.settings, model.table) == {"b_bmsy": Record(0.14, 0.25)}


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
            "quantity": "b_bmsy",
            "official": [0.2, 0.4, 1.0, 2.0],
            "q05": [0.6, 0.3, 0.5, 1.0],
            "q50": [1.0, 0.6, 1.0, 1.5],
            "q95": [1.5, 0.9, 2.0, 1.9],
            "risk": [0.0, 0.5, 0.1, 0.0],
        }
    )
    assert script["measures"](results) == {
        "stocks": 4,
        "ratio": 1.25,
        "under half": "0%",
        "covered": "50%",
        "width": round((2.5 + 3) / 2, 1),
        "called safe": "1 of 2",
        "flagged": "0 of 2",
        "Brier": (1 + 0.25 + 0.01) / 4,
        "rank": round(np.corrcoef([1, 2, 3, 4], [2.5, 1, 2.5, 4])[0, 1], 2),
    }


def test_the_records_constants_are_recovered_from_a_simulated_panel(script):
    rng = np.random.default_rng(0)
    median, sd = rng.normal(0, 0.5, 5000), rng.uniform(0.1, 0.6, 5000)
    assessed = median - 0.2 + np.sqrt(sd**2 + 0.3**2) * rng.standard_t(5, 5000)
    results = pd.DataFrame({"q50": np.exp(median), "sdlog": sd, "official": np.exp(assessed)})
    assert vars(script["estimate_record"](results)) == pytest.approx(
        vars(Record(0.2, 0.3)), abs=0.03
    )
