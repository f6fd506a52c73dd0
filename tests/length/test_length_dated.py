"""The dated form, the basis b0 and covariates: against plain loops and long projections."""

import numpy as np
import pytest
from scipy import stats
from support.variants_length import COVARIATES, VARIANTS, build, dated, simulated_frames

from pandalus.models.draws import draws_of
from pandalus.models.drivers import PRODUCTIVITY, drivers_in


def normal_shares(mean, sd, edges):
    shares = np.diff(stats.norm.cdf(edges, mean, sd))
    return shares / shares.sum()


def test_the_dated_form_matches_a_plain_loop_that_starts_from_a_long_run_in(prior_draws):
    model = VARIANTS["dated_with_every_option"]()
    draws = prior_draws(model, 1)
    v = {p.label: draws_of(p, draws)[0] for p in model.parameters}
    edges, series = np.arange(4.0, 33, 2), model.tables["series"]
    length = edges[1:] - 1
    weight = v["alpha_w"] * length ** v["beta_w"] / 1e6
    spawning = weight / (1 + 9 ** (-(length - 20) / 2))
    fished = 1 / (1 + np.exp(-v["beta_f"] * (length - v["L50_f"])))
    surveyed = 1 / (1 + 9 ** (-(length - v["L50[winter]"]) / v["spread[winter]"]))
    m = v["M_factor"] * np.interp(length, [7, 15, 26], [1.3, 0.8, 0.6])

    def growth(years):
        kept = np.exp(-v["k"] * years)
        means, sd = v["Linf"] - (v["Linf"] - length) * kept, v["sigma_Linf"] * (1 - kept**2) ** 0.5
        return np.array([normal_shares(mean, sd, edges) for mean in means])

    def entry(years):
        kept = np.exp(-v["k"] * years)
        sd = np.hypot(v["recruit_sd"] * kept, v["sigma_Linf"] * (1 - kept**2) ** 0.5)
        return normal_shares(v["Linf"] - (v["Linf"] - v["recruit_length"]) * kept, sd, edges)

    half, young = growth(0.5), entry(0.5)

    def run_in(z, recruits):
        numbers = np.full(len(length), v["R0"])
        for _ in range(600):
            numbers = (numbers @ half + recruits(numbers @ spawning) * young) * np.exp(-z) @ half
        return numbers

    ssb0 = run_in(m, lambda ssb: v["R0"]) @ spawning

    def curve(ssb):
        return 4 * 0.8 * v["R0"] * ssb / (ssb0 * (1 - 0.8) + ssb * (5 * 0.8 - 1))

    numbers, rows = run_in(m + 0.3 * fished, curve), []
    cod, warmth = (
        stats.zscore(model.tables["covariates"][n], ddof=1) for n in ("cod", "temperature")
    )
    for t, f in enumerate(draws["f_max"].values[0]):
        recruits = draws["recruits"].values[0, t]
        z = m * np.exp(v["effect[cod]"] * cod[t]) + f * fished
        ssb = numbers @ spawning
        early, later, middle = (numbers @ growth(d) + recruits * entry(d) for d in (0.1, 0.3, 0.5))
        median = curve(ssb) * np.exp(v["effect[temperature]"] * warmth[t]) / np.hypot(1, v["CV_R"])
        catch = middle * f * fished / z * (1 - np.exp(-z)) @ weight
        survey = v["q[winter]"] * (early * np.exp(-0.1 * z) * surveyed) @ weight
        sample = later * np.exp(-0.3 * z) * fished
        rows.append((ssb / ssb0, np.log(recruits / median), catch, survey, sample / sample.sum()))
        numbers = middle * np.exp(-z) @ half
    depletion, deviation, catch, survey, shares = map(np.array, zip(*rows, strict=True))

    found = {source.name: source for source in model.observations(draws)}
    close = np.testing.assert_allclose
    close(draws["ssb_ssb0"].values[0, :-1], depletion, 1e-6)
    close(model.history(draws).recruit_deviations[0], deviation, atol=1e-6)
    close(found["catch"].predicted[0], catch[series["catch"] > 0], 1e-6)
    close(found["winter"].predicted[0], survey[-3:], 1e-6)
    close(found["fishery lengths"].fitted, (shares[5:] + 1e-4) / (1 + 14e-4), 1e-6)
    assert catch[6] == 0


def settled(dynamics, f_fmsy, drivers):
    dynamics.population.sigma_R[:] = 0
    state, rng = dynamics.start, np.random.default_rng(1)
    for _ in range(250):
        step = dynamics.step(state, dynamics.catch_at(state, f_fmsy, drivers), drivers, rng)
        state = step.state
    return step, dynamics.stock(state)


@pytest.mark.parametrize("make", [build, dated])
def test_ftarget_holds_the_spawners_at_the_target_share_of_an_unfished_stock(make, prior_draws):
    model = make(reference_points={"basis": "b0", "target": 0.35})
    given = {"phi_R": 0.1} | ({"steepness": 0.7} if make is dated else {"beta_r": 3.5})
    draws = prior_draws(model, 4, L50_f=17, **given)
    _, unfished = settled(model.dynamics(draws), 0.0, {})
    step, held = settled(model.dynamics(draws), 1.0, {})
    close = np.testing.assert_allclose
    close(unfished["spawning_biomass"], draws["SSB0"].values, 1e-4)
    close([held["ssb_ssb0"] / 0.35, held["b_bmsy"], step.during["f_fmsy"]], 1, 1e-3)
    close(step.catch, draws["Ytarget"].values, 1e-3)
    close(draws["b_bmsy"].values, draws["ssb_ssb0"].values / 0.35)
    assert [i.label for i in model.indicators] == ["SSB/SSBtarget", "F/Ftarget"]


@pytest.mark.parametrize("variant", ["covariates_and_a_closure", "dated_with_every_option"])
def test_drivers_act_on_a_step_as_they_do_in_the_fit(variant, prior_draws):
    model = VARIANTS[variant]()
    dynamics = model.dynamics(draws := prior_draws(model, 3))
    usual = {name: section.mean for name, section in model.settings.covariates.items()}

    def step(**changes):
        return dynamics.step(dynamics.start, np.zeros(3), usual | changes, np.random.default_rng(1))

    warm, preyed = (step(**{n: usual[n] + model.settings.covariates[n].sd}) for n in COVARIATES)
    recruits, effect = step().during["recruits"], draws["effect"].at
    close = np.testing.assert_allclose
    close(warm.during["recruits"], recruits * np.exp(effect("temperature")))
    close(preyed.expect.args[0].M, step().expect.args[0].M * np.exp(effect("cod"))[:, None])
    close(step(**{PRODUCTIVITY: 0.5}).during["recruits"], recruits / 2)


@pytest.mark.parametrize("variant", ["covariates_and_a_closure", "dated_with_every_option"])
def test_all_that_the_fit_knows_after_the_last_catch_reaches_the_advice(variant, prior_draws):
    whole = VARIANTS[variant]()
    series = whole.tables["series"]
    late = series.assign(catch=series["catch"].mask(series["year"] > 2009))
    model = type(whole)(whole.settings, whole.tables | {"series": late})
    draws = prior_draws(model, 5)
    dynamics, history, rng = model.dynamics(draws), model.history(draws), np.random.default_rng(1)
    state = dynamics.start
    assert dynamics.first_year == 2010
    for year in (2010, 2011):
        catch, drivers = history.year(year).catch(), drivers_in(model.drivers, year)
        state = dynamics.step(state, catch, drivers, rng).state
    np.testing.assert_allclose(state.numbers, draws["numbers"].at(2012), 1e-6)
    np.testing.assert_allclose(state.deviation, history.recruit_deviations[:, -1])


def test_the_defaults_follow_the_size_of_the_stock_and_ask_for_its_maturity(caplog):
    frames = simulated_frames()
    small = {"file": frames["file"].assign(**frames["file"][["catch", "autumn", "winter"]] / 1000)}
    large, small = (build(f, population={"form": "dated"}).settings for f in (frames, small))
    assert large.priors.R0["median"] == pytest.approx(1000 * small.priors.R0["median"])
    assert (large.classes.lower, large.catch.error) == (4, "lognormal")
    warnings = {record.message for record in caplog.records if record.levelname == "WARNING"}
    maturity, samples = sorted(warnings)
    assert "[maturity]" in maturity and "no length samples" in samples


def test_a_column_of_dates_is_rounded_so_that_few_growth_matrices_serve():
    data = VARIANTS["dated"]().stan_data()
    np.testing.assert_allclose(data["dates"], [0.5, 0.7, 0.75, 0.8, 0.85, 0.9, 0.001])
    np.testing.assert_allclose(data["dates"][data["date_index_1"] - 1], data["timing_index_1"])
