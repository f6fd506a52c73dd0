"""The simulator, and whether fits find what was simulated."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.variants_sex_structured import WEIGHTS, scattered_draws, small_model

import pandalus
from pandalus.api.fitting import prepare
from pandalus.models.sex_structured.simulate import simulate_sex_structured
from pandalus.resources import resource_folder

REFERENCE = Path(__file__).parents[1] / "reference" / "sex_structured_simulated"
TRUTH = json.loads((REFERENCE / "truth.json").read_text())


def test_the_example_is_what_the_simulator_gives():
    tables, truth = simulate_sex_structured(20, seed=1)
    for name, table in (tables | {"truth": truth}).items():
        saved = pd.read_csv(resource_folder("data") / "simulated-gulf" / f"{name}.csv")
        numbers = saved.select_dtypes("number")
        np.testing.assert_allclose(numbers, table[numbers.columns].astype(float), rtol=1e-5)


def test_the_simulator_takes_true_values_and_overdisperses_its_samples():
    def spread(concentration):
        still = dict.fromkeys(["sigma_R", "sigma_mu_r", "sigma_sex", "sigma_M", "sigma_q"], 1e-9)
        priors = {**still, "M": 0.7, "q": 1e-12, "concentration_survey": concentration}
        tables, truth = simulate_sex_structured(60, settings={"priors": priors})
        np.testing.assert_allclose(truth.query("quantity == 'natural_mortality'")["value"], 0.7)
        rows = tables["lengths"].query("source == 'survey' and year > 2005 and 12 < length < 23")
        shares = (rows["count"] / rows["sample_size"]).groupby(rows["length"])
        return (shares.var() / (shares.mean() * (1 - shares.mean()))).mean()

    assert spread(100) == pytest.approx((10_000 + 100) / (101 * 10_000), rel=0.15)
    assert spread(1e9) == pytest.approx(1 / 10_000, rel=0.15)


def test_modal_analysis_finds_growth_and_keeps_what_is_given():
    growth = {"estimate": "beforehand", "mu_r": {1995: 8.9}}
    found = prepare(REFERENCE, model="sex-structured", settings={"growth": growth}).settings
    assert found.growth.mu_r[1995] == 8.9
    assert found.priors.K["value"] == pytest.approx(TRUTH["K"], rel=0.1)
    assert found.priors.cv["value"] == pytest.approx(TRUTH["cv"], rel=0.15)
    assert np.corrcoef(list(found.growth.mu_r.values()), TRUTH["mu_r"])[0, 1] > 0.8


def test_the_figures_hold_every_sample():
    model = small_model({"weights": WEIGHTS})
    figures = {figure.name: figure for figure in model.figures(scattered_draws(model))}
    assert {"stages", "stage_biomass", "sex_change", "selectivity"} <= set(figures)
    assert len(figures["length_residuals"].data) == len(model.tables["lengths"])
    shares = figures["lengths_survey_summer"].data.groupby("year")["observed"].sum()
    np.testing.assert_allclose(shares, np.ones(7))


@pytest.mark.slow
def test_a_stock_simulated_elsewhere_is_recovered():
    run = pandalus.fit(REFERENCE, model="sex-structured", engine="embedded", draws=300)
    assert run.convergence.fit_for_advice
    covered = []
    for quantity, key in {"recruits": "R", "females": "N_female", "l50_sex": "L50sex"}.items():
        truth = np.array(TRUTH[key])
        bands = run.quantities[quantity].bands()[: len(truth)]
        np.testing.assert_allclose(bands["q50"], truth, rtol=0.2)
        covered += list((bands["q05"] <= truth) & (truth <= bands["q95"]))
    assert np.mean(covered) > 0.75  # one stock, whose years share their errors


@pytest.mark.slow
def test_sept_iles_converges_with_no_options(outside_data):
    run = pandalus.fit(outside_data / "sept_iles", model="sex-structured", engine="embedded")
    assert run.convergence.converged
    assert run.convergence.divergent_fraction < 0.005
    assert run.quantities["recruits"].values.mean() == pytest.approx(14.4e9, rel=0.05)
