"""The Stan program against the model written out in full, with nothing integrated cleverly."""

import numpy as np
import pytest
import stanli
from scipy import linalg, special, stats
from support.variants_budget import VARIANTS

from pandalus.models.budget.program import censored_series
from pandalus.models.budget.survey import Counts
from pandalus.resources import resource_folder
from pandalus.sampling.density import Density
from pandalus.sampling.render import build_program


def ar1(years, rho, sigma):
    return sigma**2 * rho ** abs(np.subtract.outer(years, years))


def function(name):
    code = (resource_folder("stan") / "linear_effects.stan").read_text(encoding="utf-8")
    return stanli.Function(name, stan_code=f"functions {{\n{code}}}")


def test_the_functions_give_the_normal_density():
    rng = np.random.default_rng(1)
    series = {"n": 5, "rho": -0.6, "sigma": 0.7}
    covariance = linalg.block_diag(4.0, 9.0, ar1(np.arange(5), -0.6, 0.7))
    prior = function("join_precisions")(sds=[2.0, 3.0], series=function("ar1_precision")(series))
    np.testing.assert_allclose(prior @ covariance, np.eye(7), atol=1e-12)
    design, y, sigma = rng.normal(size=(9, 7)), rng.normal(size=9), rng.uniform(0.2, 2, 9)
    found = function("linear_effects_lpdf")(
        y=y,
        design=design,
        sigma=sigma,
        posterior=prior + design.T / sigma**2 @ design,
        prior_log_det=function("ar1_log_determinant")(series) - np.log(36),
    )
    expected = stats.multivariate_normal(cov=design @ covariance @ design.T + np.diag(sigma**2))
    assert found == pytest.approx(expected.logpdf(y))


class WrittenOut:
    """The joint normal of all expected logs, for each year (and one more) and group or length."""

    def __init__(self, model, point):
        survey, regression = model.survey, model.regression
        p = {q.stan: q.prior["value"] if q.is_fixed else point[q.stan] for q in model.parameters}
        years = np.append(survey.years, survey.years[-1] + 1)
        cells = [(year, age) for year in years for age in survey.ages]
        ever = np.arange(1950, 2020)
        lived = np.array([(ever >= y - a + survey.ages[0]) & (ever < y) for y, a in cells])
        born, age = np.array([(y - a, a) for y, a in cells]).T
        cohorts = (
            9 * np.equal.outer(age, age)
            + p["sigma_year_class"] ** 2 * np.equal.outer(born, born)
            + lived @ ar1(ever, p["rho_mortality"], p["sigma_mortality"]) @ lived.T
        )
        basis = regression.basis[:, 1:]
        within = basis * [p["sigma_slope"] ** 2, p["sigma_curvature"] ** 2] @ basis.T
        between = 9 + ar1(years, p["rho_level"], p["sigma_level"])
        curves = np.kron(between, np.ones_like(within)) + np.kron(np.eye(len(years)), within)
        curve = regression.basis @ regression.guess + basis @ point["mean_shape"]
        self.covariance = linalg.block_diag(cohorts, curves)
        self.mean = np.concatenate([np.tile(m, len(years)) for m in (model.cohorts.guess, curve)])
        sds = (
            [p[f"sigma_index_{a}"] for a in survey.ages],
            p["sigma_length"] * p["tail_ratio"] ** np.linspace(0, 1, len(basis)),
        )
        sd = np.concatenate([np.tile(part, len(years)) for part in sds])
        index, adults = survey.indices.value.copy(), survey.adults.value.copy()
        hidden = survey.indices.censored.T
        index.T[hidden] = survey.indices.upper.T[hidden] * point["index_share"]
        hidden = survey.adults.censored
        adults[hidden] = survey.adults.upper[hidden] * point["adults_share"]
        logs = np.log(np.concatenate([np.append(v, np.nan * v[0]) for v in (index, adults)]))
        self.seen = ~np.isnan(logs)
        self.residual = (logs - self.mean)[self.seen]
        self.observed = (self.covariance + np.diag(sd**2))[np.ix_(self.seen, self.seen)]

    def log_likelihood(self):
        return stats.multivariate_normal(cov=self.observed).logpdf(self.residual)

    def conditional(self):
        gain = np.linalg.solve(self.observed, self.covariance[self.seen]).T
        variance = np.diag(self.covariance - gain @ self.covariance[self.seen])
        return self.mean + gain @ self.residual, np.sqrt(variance)


def prior_only(model):
    sampling = model.settings.sampling.replace(prior_only=True)
    return type(model)(model.settings.replace(sampling=sampling), model.tables)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_likelihood_is_that_of_the_model_written_out(variant):
    model = VARIANTS[variant]()
    full, prior = (Density(build_program(m)) for m in (model, prior_only(model)))
    rng = np.random.default_rng(2)
    differences = []
    for _ in range(3):
        point = model.initial_values(rng)
        found = full.evaluate(q := full.unconstrain(point))[0] - prior.evaluate(q)[0]
        shares = np.log([*point["index_share"], *point["adults_share"]]).sum()
        differences.append(found - WrittenOut(model, point).log_likelihood() + shares)
    np.testing.assert_allclose(differences, 0, atol=1e-6)


def test_the_yearly_states_are_drawn_from_their_conditional_distribution():
    model, count = VARIANTS["gaps_and_zeros"](), 1500
    point = model.initial_values(np.random.default_rng(3))
    density = Density(build_program(model))
    still = density.stan.sample(  # steps too small to move leave only the generated quantities
        chains=1,
        warmup=0,
        samples=count,
        inits=density.unconstrain(point),
        step_size=1e-200,
        max_depth=1,
        adapt_engaged=False,
        refresh=0,
    )
    draws = model.label({name: still.draws(name)[0] for name in still.variables})
    parts = model.cohorts.expected(draws), model.regression.smoothed(draws)
    logs = np.log(np.hstack([part.reshape(count, -1) for part in parts]))
    mean, sd = WrittenOut(model, point).conditional()
    assert abs((logs.mean(axis=0) - mean) / sd).max() < 4.5 / np.sqrt(count)
    np.testing.assert_allclose(logs.std(axis=0), sd, rtol=4.5 / np.sqrt(2 * count))


def test_a_censored_count_has_the_probability_of_its_interval():
    counts = Counts(*np.array([[0, 0, 0.5], [2, 1.5, 2.5], [50, 49.5, 50.5]]).T)
    median, sd = np.array([[3.0] * 3, [1e-30] * 3]), np.ones((2, 1))
    series = censored_series("a", np.arange(3), counts, median, sd, True)
    law = stats.lognorm(1, scale=3)
    expected = [law.cdf(0.5), law.cdf(2.5) - law.cdf(1.5), law.pdf(50)]
    np.testing.assert_allclose(np.exp(series.log_likelihood[0]), expected)
    np.testing.assert_allclose(series.below[0, [0, 2]], [law.cdf(0.5) / 2, law.cdf(50)])
    assert series.log_likelihood[1, 1] == pytest.approx(special.log_ndtr(-np.log(1.5e30)))


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_tuned_program_is_the_plain_one_with_the_yearly_effects_integrated_out(variant):
    model = VARIANTS[variant]()
    tuned, plain = (Density(build_program(model, plain)) for plain in (False, True))
    shared = tuned.unconstrain(model.initial_values(np.random.default_rng(4)))
    count = plain.size - tuned.size

    def at(effects):
        value, gradient = plain.evaluate(np.append(shared, effects))
        return value, gradient[tuned.size :]

    # The effects are normal given the rest, so Laplace's formula is exact.
    value, gradient = at(np.zeros(count))
    precision = gradient - np.array([at(unit)[1] for unit in np.eye(count)])
    value += gradient @ np.linalg.solve(precision, gradient) / 2
    value -= np.linalg.slogdet(precision / (2 * np.pi))[1] / 2
    assert tuned.evaluate(shared)[0] == pytest.approx(value, abs=1e-5)
