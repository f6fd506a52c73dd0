import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from pandalus import InputError, priors
from pandalus.inputs.families import FAMILIES
from pandalus.inputs.priors import parse_prior
from pandalus.models.parameters import Parameter
from pandalus.resources import resource_folder
from pandalus.sampling.density import Density
from pandalus.sampling.engine import Program

# Each prior, and draws from it that are made the way its paper defines it.
N = 20_000
CONSTRUCTIONS = {
    priors.uniform(lower=1, upper=4): lambda rng: rng.uniform(1, 4, N),
    priors.loguniform(lower=1, upper=665): lambda rng: np.exp(rng.uniform(0, np.log(665), N)),
    priors.normal(mean=0.2, sd=1): lambda rng: (x := rng.normal(0.2, 1, N))[x > 0],
    priors.lognormal(median=3, sdlog=0.4, upper=4): lambda rng: (
        x := 3 * np.exp(rng.normal(0, 0.4, N))
    )[x < 4],
    priors.logitnormal(meanlogit=1, sdlogit=0.7, lower=26.5, upper=27.5): lambda rng: (
        26.5 + 1 / (1 + np.exp(-rng.normal(1, 0.7, N)))
    ),
    priors.gamma(shape=3, rate=2): lambda rng: rng.gamma(3, 1 / 2, N),
    priors.precision_gamma(shape=4, rate=0.1125): lambda rng: rng.gamma(4, 1 / 0.1125, N) ** -0.5,
    priors.variance_inv_chi2(df=10, scale=50): lambda rng: np.sqrt(
        10 * 50**2 / rng.chisquare(10, N)
    ),
    priors.half_saturation(max_ratio=2): lambda rng: (
        rng.uniform(0, 2, N) * np.sqrt(3 / rng.uniform(0, 3, N) - 1)
    ),
}


def test_every_family_has_a_function_and_a_test():
    assert set(FAMILIES) == set(priors.__all__) - {"Prior"}
    assert set(FAMILIES) == {prior.family for prior in CONSTRUCTIONS} | {"logflat"}


@pytest.mark.parametrize("prior", CONSTRUCTIONS, ids=repr)
def test_quantiles_and_density_follow_the_definition(prior):
    parameter = Parameter("x", prior, "")
    low, high = parameter.quantile([0.1, 0.7])
    sample = CONSTRUCTIONS[prior](np.random.default_rng(1))
    assert stats.percentileofscore(sample, [low, high]) == pytest.approx([10, 70], abs=1.5)
    assert integrate.quad(parameter.density, low, high)[0] == pytest.approx(0.6)


@pytest.mark.parametrize("prior", CONSTRUCTIONS, ids=repr)
def test_stans_density_is_scipys(prior):
    parameter = Parameter("x", prior, "")
    code = (
        f"functions {{\n{(resource_folder('stan') / 'priors.stan').read_text()}\n}}\n"
        f"data {{ real {', '.join(parameter.stan_data())}; }}\n"
        f"parameters {{ real x; }} model {{ target += {parameter.stan_density()}; }}"
    )
    density = Density(Program("prior", code, parameter.stan_data()))
    for x in parameter.quantile([0.1, 0.5, 0.9]):
        assert density.evaluate(np.array([x]))[0] == pytest.approx(prior.log_density(x))


@given(st.floats(-1e30, 1e30), st.floats(1e-30, 1e30))
def test_a_prior_reads_back_from_how_it_prints(mean, sd):
    prior = priors.normal(mean=mean, sd=sd)
    assert parse_prior(str(prior)) == prior


def test_a_vague_prior_starts_at_the_guess_and_a_firm_one_overrules_it():
    rng = np.random.default_rng(0)
    vague = Parameter("s", priors.precision_gamma(shape=0.001, rate=0.001), "")
    assert 0.1 < vague.start(rng, 0.2) < 0.4
    assert 4 < Parameter("s", priors.normal(mean=5, sd=0.1), "").start(rng, 0.2) < 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lognormal(1, 2)", r"names its arguments.*median=\.\.\., sdlog"),
        ("lognorml(median=1, sdlog=2)", "Did you mean 'lognormal'"),
        ("lognormal(median=1, sd=2)", "Did you mean 'sdlog'"),
        ("lognormal(median=1)", "needs 'sdlog'"),
        ("normal(mean=1, sd=0)", "above zero"),
        ("normal(mean=1, sd=1e999)", "finite"),
        ("uniform(lower=2, upper=1)", "must be below"),
        ("normal(mean=open('x'), sd=1)", "plain, finite number"),
        ("3", "without quotes"),
        (True, "number"),
    ],
)
def test_a_bad_prior_is_refused_with_its_remedy(text, message):
    with pytest.raises(InputError, match=message):
        parse_prior(text)
