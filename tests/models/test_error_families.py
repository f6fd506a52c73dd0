"""The error families against scipy and Stan, and what a new one gets for its one class."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import variants_length, variants_sex_structured, variants_surplus

import pandalus
from pandalus.models import error_families
from pandalus.models.error_families import Gamma, Lognormal, LogScaleFamily, Normal, StudentT
from pandalus.models.observations import indices_among
from pandalus.sampling.density import Density
from pandalus.sampling.engine import Program
from pandalus.sampling.render import build_program

CASES = Path(__file__).parents[1] / "cases"
OBSERVED, EXPECTED = np.array([0.4, 3.0, 90.0]), np.array([0.5, 3.1, 20.0])
SCALE = np.array([0.3, 0.1, 0.6])
# Each family's law in scipy, and whether that is the law of the logarithm.
LAWS = {
    Lognormal(): (stats.lognorm(SCALE, scale=EXPECTED), False),
    StudentT(3): (stats.t(3, np.log(EXPECTED), SCALE), True),
    Gamma(): (stats.gamma(SCALE**-2, scale=EXPECTED * SCALE**2), False),
    Normal(): (stats.norm(EXPECTED, SCALE), False),
}


@pytest.mark.parametrize("family", LAWS, ids=lambda family: family.name)
def test_a_family_has_one_distribution_in_scipy_numpy_stan_and_simulation(family):
    law, is_of_logs = LAWS[family]
    x = np.log(OBSERVED) if is_of_logs else OBSERVED
    density = law.logpdf(x) - is_of_logs * x
    np.testing.assert_allclose(family.log_density(OBSERVED, EXPECTED, SCALE), density)
    np.testing.assert_allclose(family.cdf(OBSERVED, EXPECTED, SCALE), law.cdf(x))

    drawn = family.draw(np.tile(EXPECTED, (3000, 1)), SCALE, np.random.default_rng(1))
    below = law.cdf(np.log(drawn) if is_of_logs else drawn)
    assert stats.kstest(below.ravel(), "uniform").pvalue > 0.01

    code = f"""data {{ vector[3] y, mu, s; real df_a; }} parameters {{ real z; }}
        transformed parameters {{
          real plain = {family.stan_density("a", "y", "mu", "s")};
          real logs = {family.stan_density_of_logs("a", "log(y)", "log(mu)", "s")};
        }} model {{ z ~ std_normal(); }}"""
    data = {"y": OBSERVED, "mu": EXPECTED, "s": SCALE, "df_a": 99.0, **family.stan_data("a")}
    found = Density(Program("family", code, data)).constrain(np.zeros(1))
    assert found["plain"] == pytest.approx(density.sum())
    assert found["logs"] == pytest.approx((density + np.log(OBSERVED)).sum())


@pytest.fixture
def logistic(monkeypatch):
    monkeypatch.setattr(error_families, "FAMILIES", dict(error_families.FAMILIES))

    class Logistic(LogScaleFamily):
        name = "logistic"
        stan = "logistic_lpdf({observed} | {expected}, {scale})"

        def standard_log_density(self, z):
            return stats.logistic.logpdf(z)

        def standard_cdf(self, z):
            return stats.logistic.cdf(z)

        def standard_draw(self, shape, rng):
            return rng.logistic(size=shape)

    return {"error": "logistic"}


@pytest.mark.slow
def test_a_new_family_is_one_class_for_the_fit_the_checks_and_simulation(logistic):
    table = variants_surplus.simulated_table()[["year", "catch", "cpue"]]
    settings = {"indices": {"cpue": logistic}}
    run = pandalus.fit(table, settings=settings, engine="embedded", chains=2, draws=200)
    assert "logistic_lpdf" in run.stan_code

    (index,) = run.observations
    sigma = run.quantities["sigma"].values
    law = stats.logistic(np.log(index.predicted), sigma)
    logs = np.log(index.observed)
    np.testing.assert_allclose(index.log_likelihood, law.logpdf(logs) - logs)
    residuals = pandalus.check(run, peels=0).residuals
    np.testing.assert_allclose(residuals["p_value"], law.sf(logs).mean(axis=0))
    assert np.isfinite(residuals["elpd_loo"]).all()

    tables, truth = pandalus.simulate(run, years=100, catch=1)
    true = truth.set_index(["quantity", "year"])["value"]
    seen = tables["file"].set_index("year")["cpue"]
    errors = np.log(seen / (true["q[cpue]"].item() * true["biomass"])).dropna()
    assert len(errors) == 114
    assert stats.kstest(errors / true["sigma[cpue]"].item(), "logistic").pvalue > 0.01
    assert stats.kstest(errors / true["sigma[cpue]"].item(), "norm").pvalue < 0.05


@pytest.mark.parametrize(
    "build",
    [
        lambda errors: variants_length.build(indices={"autumn": errors}),
        lambda errors: variants_sex_structured.small_model({"indices": {"survey": errors}}),
    ],
)
def test_the_other_models_take_the_new_family_too(logistic, build):
    model = build(logistic)
    assert "logistic_lpdf" in build_program(model).code
    draws = variants_sex_structured.scattered_draws(model, 2)
    assert {index.family.name for index in indices_among(model.observations(draws))} == {"logistic"}


@pytest.mark.parametrize(
    ("index", "message"),
    [
        ({"error": "student"}, "indices.cpue.error.*Did you mean 'student_t'"),
        ({"error": "normal"}, "no error 'normal'.*Known: lognormal, student_t, gamma\\."),
        ({"df": 5}, 'df needs error = "student_t"'),
        ({"error": "student_t", "df": 0.5}, "indices.cpue.df.*greater than or equal to 2"),
    ],
)
def test_a_wrong_error_is_refused(index, message):
    with pytest.raises(pandalus.InputError, match=message):
        pandalus.show_stan(
            variants_surplus.simulated_table(), settings={"indices": {"cpue": index}}
        )


def test_the_gaussian_filter_says_that_it_cannot_follow_other_errors():
    model = variants_surplus.variant("other errors")
    draws = variants_surplus.hand_made(model)
    with pytest.raises(pandalus.InputError, match="cannot follow the student_t errors of survey"):
        model.filter(draws)
    assert model.one_step_residuals(draws) is None
    assert any("no one-step-ahead residuals" in note for note in model.notes(draws))


@pytest.mark.slow
def test_student_t_errors_keep_an_outlier_from_moving_the_status():
    """The survey of 2024 is five times its expected value."""

    def status(**index):
        settings = {"indices": {"survey": index}}
        run = pandalus.fit(CASES / "outlier.csv", settings=settings, engine="embedded")
        assert run.convergence.converged
        return np.median(run.quantities["b_bmsy"].at(2024))

    without = status(exclude=[2024])
    assert status(error="student_t") == pytest.approx(without, rel=0.3)
    assert status() > 1.5 * without


@pytest.mark.slow
def test_known_effort_informs_the_missing_catches():
    run = pandalus.fit(CASES / "loop/effort_gap.toml", engine="embedded")
    truth = pd.read_csv(CASES / "loop/effort_gap_truth.csv").set_index("year")["catch"]
    for year in range(2008, 2012):
        low, high = np.quantile(run.quantities["estimated_catch"].at(year), [0.05, 0.95])
        assert low < truth[year] < high < 2.5 * low
