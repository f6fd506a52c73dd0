"""The surplus model's filter, against Bayes' rule on a grid and against simulated stocks."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pandalus.api.fitting import prepare
from pandalus.models.draws import Quantity, yearly
from pandalus.models.surplus import population
from pandalus.models.surplus.filter import Observation, StateEstimate, Walk, Year, filter_year


@pytest.mark.parametrize("m", [2.0, 1.0, 0.6, 3.5])
def test_a_year_of_the_filter_is_bayes_rule(m):
    grid = np.linspace(-1.2, 0.6, 901)
    start, end = grid[:, None], grid[None, :]
    P = np.exp(start)
    eaten = population.consumption(P, 0.3, 1.0, 1.5)
    expected = np.log(P + 0.3 * population.production(P, m) - eaten - 0.15)
    before = stats.norm.pdf(start, -0.2, 0.06) * stats.norm.pdf(end, expected, 0.08)
    after = (
        before
        * stats.norm.pdf(-0.26, start, 0.1)
        * stats.norm.pdf(-2.8, np.log(eaten), 0.2)
        * stats.norm.pdf(-0.35, 0.6 * start + 0.4 * end, 0.05)
        * stats.norm.pdf(-0.3, 0.1 * start + 0.9 * end, 0.07)
    )
    mean = (after * end).sum() / after.sum()
    variance = (after * (end - mean) ** 2).sum() / after.sum()

    one = np.ones(1)
    year = Year(
        0.3 * one, m * one, 0.15 * one, 0.08**2 * one, max_consumption=0.3 * one, P50=1.5 * one
    )
    observations = [
        Observation("late", -0.3 * one, 0.07**2 * one, 0.9),
        Observation("early", -0.26 * one, 0.1**2 * one),
        Observation("eaten", -2.8 * one, 0.2**2 * one, is_consumption=True),
        Observation("middle", -0.35 * one, 0.05**2 * one, 0.4),
    ]
    estimate, innovations = filter_year(
        StateEstimate(-0.2 * one, 0.06**2 * one), year, observations
    )
    assert estimate.mean[0] == pytest.approx(mean, abs=0.001)
    assert estimate.variance[0] == pytest.approx(variance, rel=0.01)
    density = np.prod([stats.norm.pdf(e, 0, np.sqrt(v)) for e, v in innovations.values()])
    assert density == pytest.approx(after.sum() / before.sum(), rel=0.02)


def test_a_year_of_the_filter_is_bayes_rule_where_productivity_is_a_random_walk():
    """By weighting a large sample of the stock x and the log productivity u."""
    rng, count, prior = np.random.default_rng(1), 2_000_000, [[0.0036, 0.003], [0.003, 0.01]]
    start, u = rng.multivariate_normal([-0.2, 0.1], prior, count).T
    P = np.exp(start)
    end = np.log(P + 0.3 * np.exp(u) * P * (2 - P) - 0.15) + rng.normal(0, 0.04, count)
    weights = stats.norm.pdf(-0.26, start, 0.1) * stats.norm.pdf(
        -0.1, 0.3 * start + 0.7 * end, 0.05
    )
    later = np.array([end, u + rng.normal(0, 0.1, count)])
    mean, covariance = np.average(later, axis=1, weights=weights), np.cov(later, aweights=weights)

    one = np.ones(1)
    year = Year(0.3 * one, 2 * one, 0.15 * one, 0.04**2 * one, walk_variance=0.1**2)
    before = StateEstimate(-0.2 * one, 0.0036 * one, Walk(0.1 * one, 0.01 * one, 0.003 * one))
    observations = [
        Observation("early", -0.26 * one, 0.1**2 * one),
        Observation("late", -0.1 * one, 0.05**2 * one, 0.7),
    ]
    (x, variance, walk), _ = filter_year(before, year, observations)
    assert [x[0], walk.mean[0]] == pytest.approx(mean, abs=0.002)
    found = [variance[0], walk.covariance[0], walk.variance[0]]
    assert found == pytest.approx(covariance[np.triu_indices(2)], rel=0.03)


def residuals_of_a_simulated_stock(drift=0.0):
    """Under the true parameters, with two indices, a gap and a predator."""
    rng, count = np.random.default_rng(5), 600
    cod, P, catches = rng.uniform(0, 20, count), [1.0], []
    for predator in cod:
        catches.append(rng.uniform(20, 120) * P[-1])
        net = 100 * P[-1] * (2 - P[-1]) - catches[-1] - predator * 3 * P[-1] ** 2 / (P[-1] ** 2 + 4)
        P.append((P[-1] + net / 500) * rng.lognormal(0, 0.15))
    P = np.array(P)
    survey = 500 * P[:-1] ** 0.3 * P[1:] ** 0.7 * rng.lognormal(0, 0.1, count)
    cpue = 5 * P[:-1] * rng.lognormal(drift * np.arange(count), 0.2)
    survey[100:104] = np.nan
    columns = {"catch": catches, "survey": survey, "cpue": cpue, "cod": cod}
    settings = {
        "predator": {"biomass": "cod"},
        "priors": {"MSY": 100},
        "indices": {"survey": {"timing": 0.7}, "cpue": {}},
    }
    model = prepare(pd.DataFrame({"year": 1401 + np.arange(count), **columns}), settings=settings)
    scalars = {"MSY": 100, "K": 1000, "P1": 1, "sigma_process": 0.15, "Vmax": 3, "P50": 2}
    draws = {name: Quantity(np.array([value], dtype=float)) for name, value in scalars.items()}
    for name, values in {"q": [1, 0.01], "sigma": [0.1, 0.2]}.items():
        draws[name] = Quantity(np.array([values]), {"series": ["survey", "cpue"]})
    draws["b_bmsy"] = yearly(P[None], 1401)
    table = model.one_step_residuals(draws | model.derive(draws))
    return table.pivot(index="year", columns="series", values="residual")


def test_one_step_residuals_of_the_true_model_are_white_noise():
    residuals = residuals_of_a_simulated_stock()
    assert residuals.count().to_dict() == {"survey": 596, "cpue": 600}
    error = 3 / np.sqrt(600)
    for _, series in residuals.items():
        assert abs(series.mean()) < error
        assert abs(series.std() - 1) < error / np.sqrt(2)
        assert abs(series.autocorr()) < error
    assert abs(residuals["survey"].corr(residuals["cpue"])) < error


def test_an_index_that_drifts_up_leaves_positive_residuals():
    assert residuals_of_a_simulated_stock(drift=0.001)["cpue"].mean() > 0.5
