"""The Stan program against the numpy model and the paper's densities."""

import numpy as np
import pytest
from scipy import stats
from support.variants_length import VARIANTS, build, effort_and_student_t

from pandalus.models.biology import sdlog_from_cv
from pandalus.models.draws import draws_of
from pandalus.models.length.population import mean_log_f
from pandalus.sampling.density import Density
from pandalus.sampling.render import build_program, render


def at_point(model, density, point):
    sampled = {name: np.asarray(v)[None] for name, v in density.constrain(point).items()}
    return sampled, model.label(sampled)


def scattered_points(model, density, count):
    rng = np.random.default_rng(1)
    starts = [density.unconstrain(model.initial_values(rng)) for _ in range(count)]
    return [start + rng.normal(0, 0.05, density.size) for start in starts]


def ar1_density(x, phi, sigma):
    lags = np.abs(np.subtract.outer(range(len(x)), range(len(x))))
    return stats.multivariate_normal(cov=sigma**2 * phi**lags).logpdf(x)


def papers_density(model, sampled, draws, with_data):
    """Of the free parameters, log F and log recruits."""
    history = model.history(draws)
    v, free = history.values, [p for p in model.parameters if not p.is_fixed]
    log_f = sampled["log_f"][0] if "log_f" in sampled else sampled["xi"][0] + mean_log_f(v)
    is_open = model.tables["series"]["catch"] != 0
    np.testing.assert_allclose(history.f_max[0], is_open * np.exp(log_f))
    total = sum(p.prior.log_density(draws_of(p, draws))[0] for p in free)
    if model.settings.is_dated:
        total += stats.norm(0, v["sigma_F"][0]).logpdf(np.diff(log_f)).sum()
    else:
        total += ar1_density(log_f - mean_log_f(v), v["phi_F"][0], sdlog_from_cv(v["CV_F"][0]))
    total += ar1_density(history.recruit_deviations[0], v["phi_R"][0], sdlog_from_cv(v["CV_R"][0]))
    if model.settings.has_m_walk:
        assert v["M_deviation"].mean() == pytest.approx(0, abs=1e-12)
        total += stats.norm(0, v["sigma_M"][0]).logpdf(np.diff(v["M_deviation"][0])).sum()
    return total + with_data * log_likelihood(model, draws)


def log_likelihood(model, draws):
    """With the density of the log effort in each year that has no catch."""
    total = sum(o.log_likelihood.sum() for o in model.observations(draws))
    history, table = model.history(draws), model.tables["series"]
    for _, row in table.reindex(columns=["year", "cpue_effort"]).dropna().iterrows():
        year, v = history.year(int(row["year"])), history.values
        curve = history.population.survey_curve(
            model.settings.classes.midpoints, v["L50_s"], v["sigma_s"]
        )
        index = draws["q"].at("cpue") * np.sum(
            curve * year.present(0.5) * history.population.weight
        )
        cpue = year.catch() / row["cpue_effort"]
        if model.settings.indices["cpue"].error == "normal":
            total += (stats.norm.logpdf(cpue, index, v["sigma_obs"]) + np.log(cpue)).item()
        else:
            total += stats.t.logpdf(
                np.log(cpue), 4, np.log(index), draws["sigma"].at("cpue")
            ).item()
    return total


@pytest.mark.parametrize("last_year", [2011, 2000])
@pytest.mark.parametrize("variant", VARIANTS)
def test_stan_matches_numpy_even_where_a_peel_empties_a_source(variant, last_year):
    whole = VARIANTS[variant]()
    model = whole.peel(last_year)
    assert render(model) == render(whole)
    density = Density(build_program(model))
    for point in scattered_points(model, density, 2):
        sampled, draws = at_point(model, density, point)
        history = model.history(draws)
        p = history.population
        np.testing.assert_allclose(sampled["biomass"], history.total(p.weight), rtol=1e-10)
        np.testing.assert_allclose(sampled["eggs"], history.total(p.eggs)[:, :-1], rtol=1e-10)
        assert sampled["log_likelihood"][0] == pytest.approx(log_likelihood(model, draws), rel=1e-9)


@pytest.mark.parametrize(("error", "form"), [("normal", "paper"), ("student_t", "dated")])
def test_effort_informs_a_missing_catch_under_another_error_and_form(error, form):
    model = effort_and_student_t(error, population={"form": form})
    assert model.gears[1].efforts["year"].tolist() == [2000, 2004, 2011]
    density = Density(build_program(model))
    sampled, draws = at_point(model, density, scattered_points(model, density, 1)[0])
    assert sampled["log_likelihood"][0] == pytest.approx(log_likelihood(model, draws), rel=1e-9)


def with_priors_only(model):
    sampling = model.settings.sampling.replace(prior_only=True)
    return type(model)(model.settings.replace(sampling=sampling), model.tables)


@pytest.mark.parametrize("variant", [*VARIANTS, "prior_only"])
def test_the_plain_program_is_the_stated_model_and_the_tuned_one_has_its_density(variant):
    """The Jacobians are measured by finite differences, so they owe nothing to the programs'."""
    model = VARIANTS[variant]() if variant in VARIANTS else with_priors_only(build())
    model = model.peel(2009)
    tuned, plain = (Density(build_program(model, plain)) for plain in (False, True))
    free = [p.stan for p in model.parameters if not p.is_fixed]
    names = [*free, "later_log_f" if model.settings.is_dated else "xi", "log_recruits"]
    names += ["M_steps"] * model.settings.has_m_walk

    def plain_point(point):
        values = tuned.constrain(point)
        return plain.unconstrain({name: values[name] for name in names})

    def natural(point):
        values = plain.constrain(point)
        return np.array([values[name] for name in free])

    gaps = []
    for point in scattered_points(model, tuned, 2):
        there, steps = plain_point(point), 1e-5 * np.eye(tuned.size)
        jacobian = np.array([plain_point(point + h) - plain_point(point - h) for h in steps]) / 2e-5
        bounds = (natural(there + 1e-5) - natural(there - 1e-5)) / 2e-5  # each has its own
        stated = papers_density(model, *at_point(model, tuned, point), variant != "prior_only")
        density = plain.evaluate(there)[0]
        gaps.append(
            [
                tuned.evaluate(point)[0] - density - np.linalg.slogdet(jacobian)[1],
                density - stated - np.log(bounds).sum(),
            ]
        )
    assert np.ptp(gaps, axis=0).max() < 1e-5


def test_numbers_do_not_change_the_program():
    changed = build(
        classes={"lower": 6, "upper": 30, "width": 1},
        maturity={"length": 22, "range": 3},
        start={"year": 1990},
        reference_points={"basis": "f40"},
        priors={"M": "lognormal(median=0.5, sdlog=0.2)", "CV_F": "uniform(lower=0.1, upper=2)"},
    )
    assert render(changed) == render(build())


def test_the_program_holds_only_the_terms_in_use_and_none_of_the_users_names():
    plain, full = render(build()), render(VARIANTS["length_samples"]())
    for term in ("compositions_lpdf", "share_floor", "sigma_catch"):
        assert term in full and term not in plain
    assert "probit_curve" not in render(VARIANTS["catch_only"]())
    assert "autumn" not in full
