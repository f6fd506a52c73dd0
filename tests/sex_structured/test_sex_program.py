"""The two Stan programs, against each other, the numpy model and scipy's densities."""

import re

import numpy as np
import pandas as pd
import pytest
import stanli
from scipy import special, stats
from support.variants_sex_structured import (
    BIOLOGY,
    COVARIATES,
    VARIANTS,
    simulated_tables,
    small_model,
    unreported,
    with_covariates,
)

from pandalus.models.draws import draws_of
from pandalus.models.error_families import RobustNormal
from pandalus.resources import resource_folder
from pandalus.sampling.density import Density
from pandalus.sampling.render import build_program, render


def with_gaps():
    """A fished winter, an unfished spring and year, and missing samples, catches and surveys."""
    tables = simulated_tables()
    effort, catch = tables["effort"], tables["catch"]
    effort.loc[(effort["year"] == 2001) & (effort["season"] == "winter"), "effort"] = 900
    winter = {"year": 2001, "season": "winter", "stage": ["male", "female"], "number": [2e7, 1e7]}
    tables["catch"] = pd.concat([catch.drop(index=[1, 6]), pd.DataFrame(winter)])
    for name in ("effort", "catch", "lengths"):
        tables[name] = tables[name].query("not (year == 2002 and season == 'spring')")
    effort = tables["effort"]
    tables["effort"] = effort.assign(effort=effort["effort"].where(effort["year"] != 2004, 0))
    tables["catch"] = tables["catch"].query("year != 2004")
    tables["lengths"] = tables["lengths"].query("year not in (2000, 2004)")
    tables["survey"] = tables["survey"].drop(index=[0, 1, 7])
    return small_model({"fishery": {"catchability": "by_season_and_stage"}}, tables)


MODELS = {
    **VARIANTS,
    "gaps": with_gaps,
    "no samples left": lambda: small_model(
        tables=(t := simulated_tables()) | {"lengths": t["lengths"].query("year > 2002")}
    ).peel(2001),
    "two ages": lambda: small_model({"population": {"ages": 2, "survey_season": "winter"}}),
    "priors only": lambda: small_model({"sampling": {"prior_only": True}}),
    "all options": lambda: small_model(
        BIOLOGY | {"covariates": COVARIATES},
        unreported(with_covariates(simulated_tables()), ["fall"]),
    ),
    "priors only, following males": lambda: small_model(
        BIOLOGY | {"sampling": {"prior_only": True}}, simulated_tables()
    ),
    "a peel with no unknown effort": lambda: small_model(
        tables=unreported(simulated_tables())
    ).peel(2003),
}


def declared(model):
    """The parameters of the plain program."""
    block = render(model, plain=True).split("\nparameters {")[1].split("\n}")[0]
    return re.findall(r"(\w+)[,;]", re.sub(r"//.*|<.*?>", "", block))


def log_prior(model, draws):
    """Of the plain program's parameters."""
    v = {name: quantity.values[0] for name, quantity in draws.items()}
    grown = np.arange(1, model.settings.population.ages)

    def lognormal(x, median, sigma):
        return stats.lognorm.logpdf(x, v[sigma], scale=median)

    def standardised(x, median, sigma):
        return stats.norm.logpdf(np.log(x / median) / v[sigma])

    def factor(acts_on):
        log_factor = np.zeros(len(v["recruits"]))
        for name, section in model.settings.covariates.items():
            if section.acts_on == acts_on:
                x = model.tables["covariates"].set_index("year")[name][
                    model.data.years - section.lag
                ]
                log_factor += draws["effect"].at(name) * stats.zscore(x, ddof=1)
        return np.exp(log_factor)

    mortality = 0.45 * v["M_factor"] if "M_factor" in v else v["M"]
    follows = factor("L50sex") * v["males"][: len(v["recruits"])] ** v.get("males_effect", 0)
    walk = v["l50_sex"] / follows
    assert walk[-1] == pytest.approx(walk[-2])
    terms = [
        *(p.prior.log_density(draws_of(p, draws)) for p in model.parameters if not p.is_fixed),
        lognormal(v["recruits"], v["R"] * factor("recruitment"), "sigma_R"),
        lognormal(v["N0_male"], v["R"] * np.exp(-0.6 * grown), "sigma_N0"),
        lognormal([v["N0_primi"], v["N0_multi"]], v["R"] / 8, "sigma_N0"),
        standardised(v["natural_mortality"], mortality * factor("M"), "sigma_M"),
        standardised(v["catchability"][1:], v["catchability"][:-1], "sigma_q"),
        lognormal(v["l50_sex"][1:-1], walk[:-2] * follows[1:-1], "sigma_sex"),
    ]
    if model.settings.growth.estimate == "jointly":
        terms.append(lognormal(v["recruit_length"], 10, "sigma_mu_r"))
        terms.append(lognormal(v["mu0"], 28 - 18 * np.exp(-v["K"] * grown), "sigma_mu0"))
    if "effort" in v:
        before = model.tables["effort"].query("year == 2005").set_index("season")["effort"]
        seasons = [when.split()[0] for when in draws["effort"].axes["season"]]
        terms.append(lognormal(v["effort"], before[seasons], "sigma_effort"))
    return np.hstack(terms).sum()


@pytest.mark.parametrize("name", MODELS)
def test_both_programs_are_the_priors_times_the_numpy_likelihood(name):
    model, rng = MODELS[name](), np.random.default_rng(2)
    tuned, plain = (Density(build_program(model, plain)) for plain in (False, True))
    point = tuned.unconstrain(model.initial_values(rng)) + rng.normal(0, 0.05, tuned.size)
    sampled = tuned.constrain(point)
    draws = model.label({name: value[None] for name, value in sampled.items()})
    expected = log_prior(model, draws | model.derive(draws))
    if "priors only" not in name:
        expected += sum(s.log_likelihood.sum() for s in model.observations(draws))

    def plain_point(x):
        values = tuned.constrain(x)
        values["later_l50_sex"] = values["l50_sex"][1:]
        return plain.unconstrain({key: values.get(key, []) for key in declared(model)})

    start = plain_point(point)
    jacobian = [(plain_point(point + h) - start) / 1e-7 for h in 1e-7 * np.eye(tuned.size)]
    found = plain.evaluate(start)[0]
    assert tuned.evaluate(point)[0] == pytest.approx(
        found + np.linalg.slogdet(jacobian)[1], abs=1e-4
    )
    # Stan's own changes of variable go one parameter at a time, and always upwards.
    before, after = (plain.constrain(start + h) for h in (-1e-5, 1e-5))
    slopes = np.hstack([(after[key] - before[key]) / 2e-5 for key in before])
    assert found - np.log(slopes).sum() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("name", VARIANTS)
def test_a_peel_keeps_the_program_and_the_priors(name):
    model = VARIANTS[name]()
    peel = model.peel(2003)
    assert render(peel) == render(model)
    assert peel.parameters == model.parameters
    assert peel.stan_data()["Y"] == 4


def test_numbers_do_not_change_the_program():
    settings = {
        "population": {"ages": 5, "season_months": [1, 4, 4, 3], "survey_season": "fall"},
        "priors": {"M": 0.7, "sigma_q": 0, "L50sex": "lognormal(median=20, sdlog=0.3)"},
    }
    assert render(small_model(settings)) == render(small_model())


def stan_function(name):
    topics = "growth", "sex_change", "sex_change_sampling"
    files = [resource_folder("stan") / f"{topic}.stan" for topic in topics]
    source = "".join(file.read_text() for file in files)
    return stanli.Function(name, stan_code=f"functions {{\n{source}}}\nmodel {{}}")


def test_stan_spreads_every_male_over_the_classes():
    edges = np.array([9.0, 10, 11])
    shares = stan_function("length_shares")(mean_length=[10.0, 30.0], cv=0.1, edges=edges)
    np.testing.assert_allclose(shares[0], np.diff([0, *stats.norm.cdf(edges, 10, 1), 1]))
    np.testing.assert_allclose(shares.sum(axis=1), 1)


def test_stan_ogives_rise_from_a_quarter_to_three_quarters_over_their_range():
    ogives = stan_function("sex_change_ogives")(
        l50=[20.0, 22.0], slope=np.log(3), lengths=[19.0, 21.0]
    )
    np.testing.assert_allclose(ogives, [[0.25, 0.75], [special.expit(-3 * np.log(3)), 0.25]])


def test_equation_15_in_a_case_worked_by_hand():
    # The first class fits exactly. The others are outliers, and meet the floor.
    variance = (np.array([0.25, 0.16, 0.21]) + 0.1 / 5) / 10_000
    expected = -0.5 * np.log(variance).sum() + np.log(1 + 1e-6) + 2 * np.log(1e-6)
    counts, shares = np.array([5000.0, 5000, 0]), np.array([0.5, 0.2, 0.3])
    assert RobustNormal().log_density(counts, shares) == pytest.approx(expected)
