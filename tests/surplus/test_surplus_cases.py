"""Simulated stocks with a known right answer: tests/cases/advice."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pandalus
from pandalus.api.fitting import prepare
from pandalus.runs.run import fit_model

pytestmark = pytest.mark.slow

CASES = Path(__file__).parents[1] / "cases" / "advice"


def fitted(name, **settings):
    model = prepare(CASES / f"{name}.csv", settings=settings, engine="embedded")
    return fit_model(model, precise=False)


def under_the_priors_of_release_0_1(name):
    largest = pd.read_csv(CASES / f"{name}.csv")["catch"].max()
    priors = {
        "K": f"lognormal(median={10 * largest}, sdlog=1)",
        "r": "lognormal(median=0.4, sdlog=0.7)",
        "P1": "lognormal(median=1.5, sdlog=0.4)",
        "sigma_process": "lognormal(median=0.1, sdlog=0.6)",
    }
    indices = {"survey": {"sigma": "lognormal(median=0.2, sdlog=0.7)"}}
    return fitted(name, priors=priors, indices=indices)


def test_a_late_survey_reaches_the_advice():
    advice = pandalus.advise(under_the_priors_of_release_0_1("late_survey"), catch=20, years=2)
    projected = advice.risk.set_index("year")["b_bmsy"][2025]
    known = np.median(
        under_the_priors_of_release_0_1("late_survey_with_catch").draws("b_bmsy")[2025]
    )
    assert known == pytest.approx(0.99, abs=0.05)
    assert projected == pytest.approx(known, abs=0.05)


def test_a_catch_that_was_taken_shows_that_the_stock_was_there():
    run = under_the_priors_of_release_0_1("survey_ended")
    biomass, catches = run.quantities["biomass"].values, run.model.data.catches
    assert run.convergence.converged
    assert (biomass[:, :-1] < 0.1 * catches).any(axis=1).mean() < 0.005
    assert np.quantile(run.draws("f_fmsy")[2024], 0.95) < 10

    # The same by another road: carry the stock on from the year after its last index, with no
    # regard to the catches, and keep the draws that could supply them all.
    early = fit_model(run.model.peel(2012), precise=False).quantities
    Bmsy, Fmsy, sigma = (np.tile(early[k].values, 10) for k in ("Bmsy", "Fmsy", "sigma_process"))
    P, rng, supplied = np.tile(early["b_bmsy"].at(2013), 10), np.random.default_rng(1), True
    for catch in catches[-12:]:
        left = P + Fmsy * P * (2 - P) - catch / Bmsy
        supplied &= left > 0
        P = np.maximum(left, 0.001) * rng.lognormal(0, sigma)
    assert (P < 0.3).mean() == pytest.approx(0.33, abs=0.05)
    assert run.status["p_below_blim"].iloc[-1] == pytest.approx(
        (P[supplied] < 0.3).mean(), abs=0.04
    )


@pytest.mark.parametrize(
    ("name", "settings", "quantity", "truth"),
    [
        ("productivity_fell", {"production": {"productivity": "random_walk"}}, "yearly_MSY", 5),
        ("warming", {"covariates": {"temperature": {"acts_on": "productivity"}}}, "effect", -0.4),
        (
            "creeping_cpue",
            {"indices": {"survey": {}, "cpue": {"creep": "normal(mean=0, sd=0.05)"}}},
            "creep",
            0.05,
        ),
        # The catch of 2001 stands in creeping_cpue.csv, which is the same stock.
        ("missing_catches", {"catch": {"missing": "estimate"}}, "estimated_catch", 25.09),
    ],
)
def test_the_matching_setting_finds_the_truth(name, settings, quantity, truth):
    run = fitted(name, **settings)
    assert run.convergence.converged
    low, high = run.draws("b_bmsy")[2025].quantile([0.05, 0.95])
    assert low < pd.read_csv(CASES / "truth.csv", index_col="case").loc[name].item() < high
    found = run.quantities[quantity]
    values = found.at(2001) if quantity == "estimated_catch" else found.values[:, -1]
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95])
    assert low < truth < high and low * high > 0
    if quantity == "creep":
        assert median == pytest.approx(truth, abs=0.01)
