"""The numpy model, against a stock simulated elsewhere and against the counting of animals."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.variants_sex_structured import WEIGHTS, scattered_draws, simulated_tables, small_model

from pandalus.api.fitting import prepare
from pandalus.models.draws import Quantity, yearly
from pandalus.models.sex_structured.population import Numbers, Population, length_shares
from pandalus.models.sex_structured.settings import LifeCycle

REFERENCE = Path(__file__).parents[1] / "reference" / "sex_structured_simulated"
TRUTH = json.loads((REFERENCE / "truth.json").read_text())
SCALARS = ("Linf", "K", "cv", "Rsex", "T", "L50f", "Rf", "L50s", "Rs", "qs", "N0_primi", "N0_multi")
LENGTHS = np.arange(8.25, 27, 0.5)


def true_draws():
    states = {
        "recruits": TRUTH["R"],
        "recruit_length": TRUTH["mu_r"],
        "natural_mortality": TRUTH["M"],
        "catchability": TRUTH["q"],
        "l50_sex": TRUTH["L50sex"] + TRUTH["L50sex"][-1:],
    }
    others = {"cv_catch": 0.1, "cv_survey": 0.1, "sigma_R": 0.8}
    others |= {"concentration_fishery": 1e7, "concentration_survey": 1e7}
    return {
        **{name: Quantity(np.array([(TRUTH | others)[name]])) for name in (*SCALARS, *others)},
        "R": Quantity(np.array([np.median(TRUTH["R"])])),
        **{
            name: Quantity(np.array([TRUTH[name]]), {"age": [2, 3, 4]})
            for name in ("mu0", "N0_male")
        },
        **{name: yearly(np.array([values]), 1990) for name, values in states.items()},
    }


def test_true_parameters_give_the_numbers_of_an_independent_simulation():
    derived = prepare(REFERENCE, model="sex-structured").derive(true_draws())
    names = {"males_at_age": "N_male", "primiparous": "N_primi", "multiparous": "N_multi"}
    for ours, theirs in names.items():
        np.testing.assert_allclose(derived[ours].values[0, :-1], TRUTH[theirs], rtol=1e-8)
    assert derived["females"].years[-1] == 2009
    assert derived["harvest_rate_males"].years[-1] == 2008


def test_its_catches_and_surveys_scatter_about_the_predictions_by_their_cv():
    sources = prepare(REFERENCE, model="sex-structured").observations(true_draws())
    series = [source for source in sources if hasattr(source, "predicted")]
    assert [s.name for s in series if s.is_index] == ["survey_male", "survey_female"]
    assert len(series) == 10
    for s in series:
        assert np.mean(s.observed / s.predicted) == pytest.approx(1, abs=3.5 * 0.1 / np.sqrt(19))
    assert stats.kstest(np.hstack([s.below[0] for s in series]), "uniform").pvalue > 0.01


def test_lengths_are_normal_with_the_tails_in_the_end_classes():
    shares = length_shares(np.array([[9.0, 26.0]]), np.array([[0.1]]), LENGTHS)[0]
    assert shares[0, 0] == pytest.approx(stats.norm.cdf(8.5, 9, 0.9))
    assert shares[0, 3] == pytest.approx(np.diff(stats.norm.cdf([9.5, 10], 9, 0.9))[0])
    assert shares[1, -1] == pytest.approx(stats.norm.sf(26.5, 26, 2.6))


@given(
    ages=st.integers(2, 6),
    k=st.floats(0.05, 1.5),
    cv=st.floats(0.01, 0.4),
    l50=st.floats(5, 40),
    fishing=st.floats(0, 4),
    seed=st.integers(0, 100),
)
def test_no_animal_is_lost_or_made(ages, k, cv, l50, fishing, seed):
    rng = np.random.default_rng(seed)
    values = {name: np.array([TRUTH[name]]) for name in SCALARS}
    values |= {"K": np.array([k]), "cv": np.array([cv])}
    draws = {name: Quantity(value) for name, value in values.items()}
    cycle = Population.of(draws, LifeCycle(ages=ages), LENGTHS)
    stock = Numbers(
        rng.uniform(1, 9, (1, ages)), rng.uniform(4, 30, (1, ages)), *rng.uniform(1, 9, (2, 1))
    )
    shares = cycle.shares_at_length(stock, np.ones(4))
    # Without natural deaths, each animal is either caught or alive.
    year = cycle.run_year(stock, np.full(1, 1e-12), np.full((1, 4), fishing), shares)
    left = year.survivors
    assert left.males.sum() + year.catch[..., 0].sum() == pytest.approx(stock.males.sum())
    assert left.females + year.catch[..., 1:].sum() == pytest.approx(stock.females)
    assert not year.catch[0, 2:, 1].any()

    after = cycle.next_spring(left, np.array([l50]), np.array([7.0]), np.array([10.0]))
    assert after.males.sum() + after.primiparous == pytest.approx(left.males.sum() + 7)
    assert after.multiparous == pytest.approx(left.females)
    assert after.primiparous >= left.males[0, -1]
    assert (after.males >= 0).all()


def test_harvest_rates_and_biomass_follow_from_the_numbers():
    model = small_model({"weights": {**WEIGHTS, "male_a": 2, "male_b": 1e-12}})
    draws = scattered_draws(model, 3)
    v = {name: quantity.values for name, quantity in draws.items()}
    fitted = {s.name: s.predicted for s in model.observations(draws) if s.name.startswith("catch")}

    def caught(*stages):
        return sum(x for name, x in fitted.items() if name.split("_")[-1] in stages)

    np.testing.assert_allclose(v["harvest_rate_males"], caught("male") / v["males"][:, :-1])
    later = caught("multiparous", "female")
    np.testing.assert_allclose(v["harvest_rate_multiparous"], later / v["multiparous"][:, :-1])
    grams = 2 * v["males"] + 8 * v["primiparous"] + 10 * v["multiparous"]
    np.testing.assert_allclose(v["biomass"], grams / 1e6)
    grams = 2 * caught("male") + 8 * caught("primiparous") + 10 * later
    np.testing.assert_allclose(v["catch_biomass"], grams / 1e6)


def test_status_is_relative_to_each_draws_own_mean_over_the_period():
    draws = scattered_draws(small_model({"reference_points": {"period": [2001, 2003]}}), 3)
    females = draws["females"].values
    expected = females / females[:, 1:4].mean(axis=1, keepdims=True)
    np.testing.assert_allclose(draws["relative_females"].values, expected)


def test_m_by_length_in_a_case_worked_by_hand():
    """With almost no spread of lengths or growth, each age dies at the rate of its own class."""
    model = small_model({"population": {"M_at_length": [[10, 1.2], [30, 0.2]]}}, simulated_tables())
    still = {"cv": Quantity(np.array([1e-4])), "K": Quantity(np.array([1e-9]))}
    draws = scattered_draws(model, 1) | still | {"sigma_M": Quantity(np.zeros(1))}
    dynamics, lengths = model.dynamics(draws), np.array([[8.75, 13.25, 17.75, 22.25]])
    dynamics.start.stock.mean_length[:] = lengths
    year = dynamics.step(dynamics.start, np.zeros(1), {}, np.random.default_rng(1)).expect.args[0]
    before, after = dynamics.start.stock, year.survivors
    np.testing.assert_allclose(np.log(before.males / after.males), [[1.2, 1.0375, 0.8125, 0.5875]])
    assert np.log(before.females / after.females) == pytest.approx(0.3)  # at Linf, 28 mm


def test_caveats_name_the_options_that_the_data_need():
    model = prepare(REFERENCE, model="sex-structured")
    assert not model.caveats(true_draws())
    (scatter,) = model.caveats(true_draws() | {"cv_catch": Quantity(np.array([0.04]))})
    assert "the catches by 0.1" in scatter.sentence
    assert (scatter.name, scatter.remedy) == (
        "totals_scatter",
        "Set cv_catch = 0.08 under [priors].",
    )
    catch = model.tables["catch"]
    catch.loc[(catch["season"] == "spring") & (catch["stage"] == "primiparous"), "number"] *= 0.7
    (bias,) = type(model)(model.settings, model.tables).caveats(true_draws())
    assert "primiparous shrimp in spring is about 0.7" in bias.sentence.replace("0.69", "0.7")
    assert "by_season_and_stage" in bias.remedy
