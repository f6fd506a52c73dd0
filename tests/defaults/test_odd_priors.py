import numpy as np
import pandas as pd
import pytest

import pandalus
from pandalus.inputs.priors import parse_prior
from pandalus.models.parameters import Parameter, starting_values


def starts(prior, usual=None, **guess):
    parameters, rng = [Parameter("x", parse_prior(prior), "")], np.random.default_rng(0)
    defaults = [("x", parse_prior(usual))] if usual else []
    return np.array([starting_values(parameters, rng, defaults, **guess)["x"] for _ in range(20)])


@pytest.mark.parametrize(
    "prior",
    [
        "uniform(lower=1e-30, upper=1000)",
        "uniform(lower=0, upper=1e30)",
        "loguniform(lower=1e-7, upper=1e60)",
        "normal(mean=0, sd=1000)",
        "normal(mean=1, sd=10)",
        "gamma(shape=1, rate=0.001)",
        "gamma(shape=0.001, rate=0.001)",
        "lognormal(median=1, sdlog=5)",
        "logflat()",
    ],
)
def test_under_a_vague_prior_the_start_follows_the_data(prior):
    parameter = Parameter("q", parse_prior(prior), "", may_be_improper=True)
    assert 0.5e-6 < parameter.start(np.random.default_rng(0), 1e-6) < 2e-6


@pytest.mark.parametrize(
    ("prior", "lower", "upper"),
    [
        ("uniform(lower=0.01, upper=1000)", 0.01, 0.02),
        ("uniform(lower=0, upper=1e-9)", 0.5e-9, 1e-9),
        ("uniform(lower=0.999, upper=1.001)", 0.999, 1.001),
        ("lognormal(median=0.2, sdlog=0.3)", 0.1, 0.2),
        ("normal(mean=1, sd=1e-6)", 0.99999, 1),
    ],
)
def test_a_start_goes_as_far_towards_the_data_as_the_prior_allows(prior, lower, upper):
    found = starts(prior, x=1e-6)
    assert ((lower < found) & (found < upper)).all()


def test_with_no_guess_only_a_vague_prior_starts_at_the_usual_value():
    usual = "lognormal(median=0.5, sdlog=0.2)"
    assert np.median(starts("uniform(lower=0, upper=1000)", usual)) == pytest.approx(0.5, rel=0.2)
    assert np.median(starts("lognormal(median=5, sdlog=0.3)", usual)) == pytest.approx(5, rel=0.2)
    # The usual value may lie outside what the parameter's own prior allows.
    assert starts("uniform(lower=1, upper=2)", usual).min() > 1


@pytest.mark.slow
@pytest.mark.parametrize("stock", ["bet-atl-2018", "swo-satl-2017", "deep7-2024"])
def test_jabbas_assessments_are_repeated_with_their_own_priors(stock, outside_data):
    folder = outside_data / "assessed" / stock
    run = pandalus.fit(folder / "assessment.toml", engine="embedded")
    assert run.convergence.converged
    published = pd.read_csv(folder / "published.csv").query("quantity == 'b_bmsy'")
    last = published.loc[published["year"].idxmax()]
    ours = run.draws("b_bmsy")[int(last["year"])].median()
    assert ours == pytest.approx(last.iloc[2], rel=0.1)
