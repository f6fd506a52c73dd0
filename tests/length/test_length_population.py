"""The numpy model: against an independent forward run, plain loops and long projections."""

import json

import numpy as np
import pytest
from scipy import optimize
from support.variants_length import VARIANTS, build, with_states

from pandalus.api.fitting import prepare
from pandalus.models.draws import parameter_draws, yearly
from pandalus.models.length.population import mean_log_f
from pandalus.models.length.results import HIGHEST_F, per_recruit, reference_points


@pytest.fixture(scope="module")
def forward_case(outside_data):
    folder = outside_data / "skagerrak_2013"
    case = json.loads((folder / "forward_case.json").read_text())
    model = prepare(folder / "data.csv", model="length")
    given = dict(case["parameters"])
    given |= {f"q_{i}": q for i, q in enumerate(given.pop("q_by_survey_series").values(), 1)}
    values = {name: np.array([value]) for name, value in given.items()}
    f_max = np.exp(mean_log_f(values) + [case["xi_log_Fmax_deviation"]])
    deviations = np.array([case["zeta_log_recruitment_deviation"]])
    draws = parameter_draws(model.parameters, values)
    draws = with_states(model, draws, f_max, deviations)
    return case, model, model.history(draws)


def test_the_forward_case_is_reproduced(forward_case):
    case, model, history = forward_case
    p, expected = history.population, case["expected"]
    biomass = history.total(p.weight)[0]
    catch = [history.year(year).catch()[0] for year in range(1984, 2014)]
    surveys = model.observations(history.draws)[1:]
    ours = {
        "biomass_start_of_year_t": biomass[:-1],
        "biomass_end_of_year_t": biomass[1:],
        "catch_t": catch,
        "survey_t": np.concatenate([survey.predicted[0] for survey in surveys]),
        "Fmax": history.f_max[0],
        "recruits_individuals": history.recruits[0],
        "eggs": history.total(p.eggs)[0, :-1],
        "numbers_at_length_end_2013": history.numbers[0, -1],
        "recruit_length_proportions": p.entry[0],
        "log_likelihood_with_constants": sum(
            o.log_likelihood.sum() for o in model.observations(history.draws)
        ),
    }
    assert ours.keys() == expected.keys()
    for name, values in expected.items():
        values = np.array([v for v in np.atleast_1d(values) if v is not None])
        assert np.abs(ours[name] - values).max() < 1e-8 * np.abs(values).max(), name


def test_the_forward_case_has_its_reference_points(forward_case):
    case, _, history = forward_case
    ours = reference_points(history.population, 0.3)
    for name, value in case["expected_reference_points"].items():
        assert ours[name.split("_")[0]][0] == pytest.approx(value, rel=1e-3), name


@pytest.fixture(scope="module", params=["paper", "length_samples", "kilotonnes_with_gaps"])
def drawn(request, prior_draws):
    model = VARIANTS[request.param]()
    draws = prior_draws(model, beta_r=3.5)  # so that most can replace themselves
    assert np.isfinite(draws["B40"].values).sum() >= 8
    return model, draws


def test_survivors_catch_and_natural_deaths_add_up_to_the_stock(drawn):
    history = drawn[0].history(drawn[1])
    p = history.population
    for t, f_max in enumerate(history.f_max.T):
        year = history.year(history.first_year + t)
        grown, caught = year.grown, year.exposed() * f_max[:, None] * p.selectivity
        z = p.M + f_max[:, None] * p.selectivity
        died = (grown * p.M / z * (1 - np.exp(-z))).sum(axis=1)
        survived = history.numbers[:, t + 1].sum(axis=1) - history.recruits[:, t]
        total = survived + caught.sum(axis=1) + died
        np.testing.assert_allclose(total, history.numbers[:, t].sum(axis=1), rtol=1e-10)


def test_reference_points_match_a_direct_search(drawn):
    model, draws = drawn
    population = model.history(draws).population
    for i in np.flatnonzero(~np.isnan(draws["B40"].values)):
        p = population.subset(slice(i, i + 1))

        def curves(f, p=p):
            eggs, _, catch, _ = (v[0] for v in per_recruit(p, np.array([f])))
            return eggs, catch * (p.K * (1 - 1 / (p.alpha * eggs)))[0]

        best = optimize.minimize_scalar(lambda x: -curves(np.exp(x))[1], bounds=(-6, 3.4))
        f40 = optimize.brentq(lambda f: curves(f)[0] - 0.4 * curves(0.0)[0], 0, HIGHEST_F)
        found = [draws[name].values[i] for name in ("Fmsy", "MSY", "F40", "Y40")]
        np.testing.assert_allclose(found, [np.exp(best.x), -best.fun, f40, curves(f40)[1]], 1e-3)


def test_a_long_projection_without_noise_settles_at_the_equilibrium(drawn):
    model, draws = drawn
    dynamics = model.dynamics(draws)
    dynamics.population.sigma_R[:] = 0
    state, rng = dynamics.start, np.random.default_rng(1)
    for _ in range(400):
        step = dynamics.step(state, dynamics.catch_at(state, 1.0), {}, rng)
        state = step.state
    sustained = draws["Y40" if model.settings.reference_points.basis == "f40" else "MSY"].values
    exists = ~np.isnan(sustained)
    np.testing.assert_allclose(step.catch[exists], sustained[exists], rtol=1e-3)
    np.testing.assert_allclose(dynamics.stock(state)["b_bmsy"][exists], 1, rtol=1e-3)
    np.testing.assert_allclose(step.during["f_fmsy"][exists], 1, rtol=1e-6)


def test_advice_begins_after_the_last_catch_and_keeps_the_fitted_recruits(prior_draws):
    model = VARIANTS["kilotonnes_with_gaps"]()
    draws = prior_draws(model)
    dynamics, history = model.dynamics(draws), model.history(draws)
    assert (dynamics.first_year, model.last_year) == (2011, 2011)
    np.testing.assert_allclose(dynamics.stock(dynamics.start)["b_bmsy"], draws["b_bmsy"].at(2011))
    catch = history.year(2011).catch()
    step = dynamics.step(dynamics.start, catch, {}, np.random.default_rng(1))
    np.testing.assert_allclose(dynamics.stock(step.state)["biomass"], draws["biomass"].at(2012))


def test_projected_recruits_vary_as_the_ar1_says_whatever_the_catch(prior_draws):
    model = build(priors={"CV_R": 0.9, "phi_R": 0.6})
    dynamics = model.dynamics(prior_draws(model))
    paths = []
    for catch in (0.0, 1e12):
        state, rng, path = dynamics.start, np.random.default_rng(1), []
        for _ in range(400):
            step = dynamics.step(state, np.full(12, catch), {}, rng)
            state = step.state
            path.append(state.deviation)
            assert (step.catch >= 0).all() and (step.catch < 1e7).all()
            assert (state.numbers >= 0).all()
        paths.append(np.array(path))
    np.testing.assert_array_equal(*paths)
    assert paths[0].std() == pytest.approx(np.sqrt(np.log(1.81)), rel=0.05)
    lagged = np.corrcoef(paths[0][1:].ravel(), paths[0][:-1].ravel())[0, 1]
    assert lagged == pytest.approx(0.6, abs=0.05)


def test_a_stock_that_cannot_replace_itself_has_no_reference_point_and_counts_as_at_risk(
    prior_draws,
):
    model = build()
    draws = prior_draws(model, 3, alpha=1e-7, beta_r=3)
    assert all(np.isnan(draws[name].values).all() for name in ("Fmsy", "Bmsy", "B40", "b_bmsy"))
    assert np.isfinite(draws["F40"].values).all()
    assert (model.result_tables(draws)[0].frame[["p_below_b", "share_undefined"]] == 1).all(
        axis=None
    )
    assert any("Bmsy does not exist in 100%" in note for note in model.notes(draws))
    dynamics = model.dynamics(draws)
    assert (dynamics.catch_at(dynamics.start, 1.0) == 0).all()


def test_yield_that_never_falls_is_reported(prior_draws):
    model = build(maturity={"shares": [1.0] * 12})  # recruits spawn before they can be fished
    draws = prior_draws(model, 3, alpha=0.5, beta_r=3, alpha_r=1, L50_f=10, M=3)
    assert (draws["Fmsy"].values == HIGHEST_F).all()
    assert np.isnan(draws["F40"].values).all()
    assert any("yield still rises" in note for note in model.notes(draws))


def test_the_basis_decides_the_ratios_and_their_labels(prior_draws):
    model = VARIANTS["kilotonnes_with_gaps"]()
    draws = prior_draws(model)
    np.testing.assert_allclose(
        draws["f_fmsy"].at(2005), draws["f_max"].at(2005) / draws["F40"].values
    )
    np.testing.assert_allclose(
        draws["b_bmsy"].at(2005), draws["biomass"].at(2005) / draws["B40"].values
    )
    labels = [item.label for item in (*model.indicators, *model.reference_points)]
    assert labels[:2] == ["B/B40", "F/F40"]
    assert not any("msy" in label for label in labels)


@pytest.mark.parametrize("last_year", [2003, 2008, 2009])
def test_a_hindcast_from_the_truth_gives_the_true_index(last_year, prior_draws):
    """The catch of 2004 is not known, so that year's index is not predicted."""
    model = VARIANTS["kilotonnes_with_gaps"]()
    truth = prior_draws(model, 1)
    series = model.tables["series"].copy()
    series.loc[series["catch"].notna(), "catch"] = model.observations(truth)[0].predicted[0]
    model = type(model)(model.settings, {"series": series})
    kept = last_year - model.first_year + 1
    early = {n: yearly(truth[n].values[:, :kept], model.first_year) for n in ("f_max", "recruits")}
    found = model.hindcast(model.peel(last_year), truth | early, np.random.default_rng(1))
    assert list(found) == {2003: [], 2008: ["autumn"], 2009: ["autumn", "winter"]}[last_year]
    for index in model.observations(truth):
        if index.name in found:
            expected = index.predicted[:, index.years == last_year + 1]
            np.testing.assert_allclose(found[index.name], expected[0], rtol=1e-7)
