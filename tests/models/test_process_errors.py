"""Process errors: the doubt on their recent mean, and projections from it."""

import numpy as np
import pytest
from scipy.signal import lfilter
from support.variants_surplus import hand_made, simulated_table, variant

import pandalus
from pandalus.advice.projection import with_projection
from pandalus.models.draws import select, yearly
from pandalus.models.process_errors import ProcessErrors, ProjectionSettings

RECENT = {"productivity": "recent", "recent_years": 3}


def errors_of(values, last=2029, autocorrelation=0.0, **settings):
    quantity, sd = yearly(np.atleast_2d(values), 2000), np.array([0.2])
    projection = ProjectionSettings(**settings)
    return ProcessErrors("production", quantity, last, projection, sd, autocorrelation)


@pytest.mark.parametrize("phi", [0.0, 0.7])
def test_known_errors_of_a_sound_stock_are_doubted_one_time_in_twenty(phi):
    noise = np.random.default_rng(1).normal(0, 0.2 * np.sqrt(1 - phi**2), (3000, 60))
    stocks = lfilter([1], [1, -phi], noise)[:, 30:]
    share = np.mean(
        [errors_of(s, autocorrelation=phi).chance_of_recent_mean < 0.05 for s in stocks]
    )
    assert share == pytest.approx(0.05, abs=0.012)


def test_only_a_fall_in_the_years_that_the_data_have_seen_is_doubted():
    fall = np.r_[np.zeros(12), np.full(8, -0.2), np.zeros(10)]
    (doubt,) = errors_of(fall, last=2019).caveats
    assert doubt.name == "recent_productivity" and "2012 to 2019" in doubt.sentence
    assert not errors_of(-fall, last=2019).caveats
    assert not errors_of(fall).caveats
    assert not errors_of(fall, last=2019, productivity="recent").caveats


def test_a_surplus_projection_repeats_each_draws_recent_mean():
    model = variant("defaults", simulated_table())
    P = 1.2 * 0.95 ** np.arange(15)
    draws = hand_made(model, b_bmsy=P, sigma_process=1e-12)
    expected = P[:-1] + 0.2 * P[:-1] * (2 - P[:-1]) - model.data.catches / 500
    mean = np.log(P[1:] / expected)[-4:-1].mean()  # the last index is at the start of its year
    dynamics = with_projection(model, RECENT).dynamics(draws)
    step = dynamics.step(dynamics.start, np.zeros(3), {}, np.random.default_rng(1))
    np.testing.assert_allclose(step.state.P, (P[-1] + 0.2 * P[-1] * (2 - P[-1])) * np.exp(mean))
    assert "reference points stay as fitted" in " ".join(dynamics.assumptions)


@pytest.mark.parametrize("name", ["length", "sex-structured"])
def test_future_recruits_deviate_by_the_recent_mean(name, released_run):
    run = released_run("0.2", name)
    draws = select(run.quantities, [0] * 3000)
    draws |= run.model.derive(draws)
    fitted = draws["process_error"].values[0]
    dynamics = with_projection(run.model, RECENT).dynamics(draws)
    state, rng = dynamics.start, np.random.default_rng(1)
    for _ in range(12 if name == "length" else 1):
        state = dynamics.step(state, np.zeros(3000), {}, rng).state
    if name == "length":  # in the paper's form, the last recruits have not been seen
        future, recent = state.deviation, fitted[-4:-1].mean()
    else:
        future, recent = np.log(state.stock.males[:, 0] / draws["R"].values), fitted[-3:].mean()
    error = future.std() / np.sqrt(3000)
    assert future.mean() == pytest.approx(recent, abs=4 * error)
    assert abs(recent - (0 if name == "length" else fitted.mean())) > 6 * error


@pytest.mark.slow
def test_the_fall_at_sept_iles_is_doubted_and_raises_the_risk(outside_data):
    run = pandalus.fit(outside_data / "gulf" / "sept_iles" / "assessment.toml", engine="embedded")
    assert "recent_productivity" in set(run.doubts["check"])
    recent = run.draws("process_error").loc[:, 2015:2022].mean(axis=1)
    assert recent.median() == pytest.approx(-0.33, abs=0.03)
    usual, lower = (
        pandalus.advise(run, catch=0, years=9, projection={"productivity": productivity})
        .risk.set_index("year")["p_below_blim"]
        .loc[2032]
        for productivity in ("long_term", "recent")
    )
    assert lower > usual + 0.15
