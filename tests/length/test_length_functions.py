"""The Stan function files for length classes, and their numpy twins, against formulas."""

import functools

import numpy as np
import pytest
import stanli
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from pandalus.models import biology, compositions
from pandalus.models.error_families import DirichletMultinomial
from pandalus.models.length.population import probit_curve, truncated_normal_shares
from pandalus.resources import resource_folder

TOPICS = "growth selectivity mortality recruitment processes compositions length_structure"
EDGES = np.arange(8.0, 33)
LENGTHS = EDGES[:-1] + 0.5


@functools.cache
def library():
    files = [(resource_folder("stan") / f"{t}.stan").read_text("utf-8") for t in TOPICS.split()]
    return stanli.stan_to_mir(f"functions {{\n{''.join(files)}}}\nmodel {{}}")


@functools.cache
def stan(name):
    return stanli.Function(name, mir=library())


def close(actual, expected, **tolerance):
    np.testing.assert_allclose(actual, expected, **({"rtol": 1e-9, "atol": 1e-12} | tolerance))


def test_a_growth_step_moves_along_the_curve():
    ages = np.array([0.0, 1, 3.5])
    now, later = (27 * (1 - np.exp(-0.4 * a)) for a in (ages, ages + 0.25))
    close(stan("von_bertalanffy_step")(length=now, Linf=27.0, k=0.1), later)
    close(biology.von_bertalanffy_step(now, 27, 0.1), later)


def test_growth_sd_keeps_the_spread_of_old_animals():
    sd = stan("growth_sd")(sigma_Linf=0.8, k=0.45)
    close(np.hypot(0.8 * np.exp(-0.45), sd), 0.8)


@given(st.floats(15, 45), st.floats(0.05, 1.5), st.floats(0.005, 5))
def test_growth_is_a_truncated_normal_that_loses_no_animal(linf, k, sd):
    means = biology.von_bertalanffy_step(np.append(0, LENGTHS), linf, k)
    low, high = ((edge - means[:, None]) / sd for edge in EDGES[[0, -1]])
    expected = np.diff(stats.truncnorm.cdf(EDGES, low, high, means[:, None], sd))
    entry = stan("truncated_normal_shares")(
        mean_length=min(means[0], 32), sd_length=sd, edges=EDGES
    )
    matrix = stan("growth_matrix")(mean_length=means[1:], sd_length=sd, edges=EDGES).T
    ours = truncated_normal_shares(means, np.array([sd]), EDGES)
    close(ours, expected, atol=1e-8)
    close(matrix, expected[1:], atol=1e-8)
    if means[0] <= 32:
        close(entry, expected[0], atol=1e-8)
    close([matrix.sum(axis=1), ours[1:].sum(axis=1)], 1)


def test_recruits_far_below_the_classes_all_enter_the_first():
    shares = stan("truncated_normal_shares")(mean_length=7.0, sd_length=0.007, edges=EDGES)
    close(shares, np.eye(24)[0])


def test_the_logistic_curve_has_its_quartiles_a_range_apart():
    at = np.array([16.0, 18, 20])
    slope = stan("logistic_slope")(range=4.0)
    close(stan("logistic_curve")(length=at, l50=18.0, slope=slope), [0.25, 0.5, 0.75])
    close(biology.logistic_curve(at, 18, biology.logistic_slope(4)), [0.25, 0.5, 0.75])


def test_the_survey_curve_is_one_in_the_last_class():
    expected = stats.norm.cdf(LENGTHS, 18, 9) / stats.norm.cdf(31.5, 18, 9)
    close(stan("probit_curve")(length=LENGTHS, l50=18.0, sigma=9.0), expected)
    close(probit_curve(LENGTHS, np.array([18.0]), np.array([9.0]))[0], expected)


@given(st.floats(0, 30), st.floats(0.01, 3))
def test_baranov_is_the_integral_of_fishing_and_every_animal_has_one_fate(f, m):
    caught = integrate.quad(lambda t: f * np.exp(-(f + m) * t), 0, 1)[0]
    close(stan("baranov_catch")(F=[f], M=m), caught)
    close(biology.baranov_catch(f, m), caught)
    close(caught + biology.baranov_catch(m, f) + np.exp(-f - m), 1)


def test_solving_for_f_gives_the_catch_or_stops_at_the_highest():
    rng = np.random.default_rng(1)
    numbers, selectivity = rng.random((2, 300, 10)) ** 4

    def catch_at(f):
        return (numbers * biology.baranov_catch(f[:, None] * selectivity, 0.7)).sum(axis=1)

    true = np.append([0, 20], rng.lognormal(-1, 2.5, 298))
    solved = biology.solve_fishing(catch_at, catch_at(true), 20.0)
    assert (true > 20).any()
    close(solved, np.minimum(true, 20), rtol=1e-7)


def test_beverton_holt_has_its_slope_and_its_ceiling():
    recruits = stan("beverton_holt")(eggs=[1e-3, 2e9, 1e25], alpha=0.05, K=1e8)
    close(recruits, [5e-5, 5e7, 1e8])


def test_ar1_is_the_multivariate_normal():
    x, lags = np.array([0.3, -0.2, 0.9, 0.4]), np.abs(np.subtract.outer(range(4), range(4)))
    covariance = 0.5**2 * 0.7**lags
    expected = stats.multivariate_normal(cov=covariance).logpdf(x)
    close(stan("ar1_lpdf")(x=x, phi=0.7, sigma=0.5), expected)
    conditional_sd = np.diag(np.linalg.cholesky(covariance))
    close(stan("ar1_precisions")(n=4, phi=0.7, sigma=0.5), conditional_sd**-2)


def test_a_random_walk_adds_up_its_steps():
    close(stan("random_walk")(innovations=[1.0, -3], sigma=0.1), [0, 0.1, -0.2])


def test_sdlog_gives_the_cv():
    lognormal = stats.lognorm(stan("sdlog_from_cv")(cv=0.9))
    close(lognormal.std() / lognormal.mean(), 0.9)
    close(biology.sdlog_from_cv(0.9), lognormal.args[0])


def test_length_shares_by_hand():
    numbers, selectivity = np.array([[4.0, 0], [2, 5]]), [0.5, 1]
    shares = stan("length_shares")(numbers=numbers, selectivity=selectivity, share_floor=0.01)
    close(shares, np.array([0.51, 0.51, 0.01, 1.01]) / 1.02)
    z = np.log([[4, 9], [16, 9]])
    left = stan("alive_at")(numbers=numbers, Z=z, timing=[0.5, 0])
    close(left, [[2, 0], [0.5, 5]])


FAMILY = DirichletMultinomial(np.array([15.0]))
COUNTS = np.array([[3.0, 0, 9], [0, 20, 1]])
SHARES = np.array([[0.2, 0.1, 0.7], [0.3, 0.6, 0.1]])


def test_whole_counts_have_scipys_dirichlet_multinomial():
    expected = stats.dirichlet_multinomial.logpmf(COUNTS, 15 * SHARES, COUNTS.sum(axis=1))
    close(FAMILY.log_density(COUNTS, SHARES[None])[0], expected)


@pytest.mark.parametrize("counts", [COUNTS, COUNTS * 0.37])
def test_stan_has_the_same_density_from_the_filled_classes(counts):
    data = {"counts": counts[counts > 0], "sizes": counts.sum(axis=1)}
    total = stan("compositions_constant")(**data) + stan("compositions_lpdf")(
        **data, shares=SHARES[counts > 0], concentration=15.0
    )
    close(total, FAMILY.log_density(counts, SHARES[None]).sum())


def test_residuals_of_overdispersed_samples_have_unit_variance():
    rng, shares = np.random.default_rng(1), np.tile(SHARES[0], (1, 3000, 1))
    counts = np.array([FAMILY.draw(400, p, 0, rng) for p in shares[0]])
    samples = compositions.LengthSamples(counts, np.arange(counts.size).reshape(counts.shape))
    fit = samples.fit_table(np.arange(3000), np.arange(3.0), shares, FAMILY)
    assert fit["residual"].std() == pytest.approx(1, abs=0.04)
    assert fit["residual"].mean() == pytest.approx(0, abs=0.04)
