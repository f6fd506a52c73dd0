"""The generated programs against the paper's equations, written out again as plain loops."""

import math

import numpy as np
import pytest
from scipy import optimize, stats
from support.variants_surplus import COD, FMSY, INDICES, VARIANTS, K, simulated_table, variant

import pandalus
from pandalus.api.fitting import prepare
from pandalus.models.drivers import drivers_in
from pandalus.models.surplus.dynamics import State
from pandalus.sampling.density import Density
from pandalus.sampling.render import build_program


def log_prior(prior, x):
    a = dict(prior.arguments)
    if prior.family == "logitnormal":
        share = (x - a["lower"]) / (a["upper"] - a["lower"])
        logit = math.log(share / (1 - share))
        return stats.norm.logpdf(logit, a["meanlogit"], a["sdlogit"]) - math.log(
            share * (1 - share)
        )
    return {
        "uniform": lambda: 0,
        "loguniform": lambda: -math.log(x),
        "logflat": lambda: -math.log(x),
        "normal": lambda: stats.norm.logpdf(x, a["mean"], a["sd"]),
        "lognormal": lambda: stats.lognorm.logpdf(x, a["sdlog"], scale=a["median"]),
        "gamma": lambda: stats.gamma.logpdf(x, a["shape"], scale=1 / a["rate"]),
        "precision_gamma": lambda: (
            stats.gamma.logpdf(x**-2, a["shape"], scale=1 / a["rate"]) - 3 * math.log(x)
        ),
        "variance_inv_chi2": lambda: (
            stats.chi2.logpdf(a["df"] * a["scale"] ** 2 / x**2, a["df"]) - 3 * math.log(x)
        ),
        "half_saturation": lambda: math.log(math.atan(2 / x) / 2 - x / (x**2 + 4)),
    }[prior.family]()


def log_error(index, value, expected, scale):
    if index.error == "student_t":
        logs = math.log(value), index.df or 4, math.log(expected)
        return stats.t.logpdf(*logs, scale) - math.log(value)
    if index.error == "gamma":
        return stats.gamma.logpdf(value, scale**-2, scale=expected * scale**2)
    return stats.lognorm.logpdf(value, scale, scale=expected)


def true_catches(model, v, values):
    """And the log density of their errors and of the walk through their gaps."""
    table, total = model.table, 0.0
    reported = table["catch"].to_numpy()
    catches = table["catch"].ffill().to_numpy().copy()
    if "catch_error" in values:
        sd = np.hypot(table.get("catch_se", 0), v.get("sigma_catch", 0))
        catches *= np.exp(np.where(reported > 0, sd * values["catch_error"], 0))
        total += stats.norm.logpdf(values["catch_error"]).sum()
    if len(values.get("log_missing", [])):
        gaps = np.flatnonzero(np.isnan(reported[:-1]))
        catches[gaps] = np.exp(values["log_missing"])
        logs = np.log(np.maximum(reported, 0.01 * np.nanmean(reported)))
        logs[gaps] = values["log_missing"]
        free = [t for t in gaps if np.isnan(table.reindex(columns=["cpue_effort"]).iloc[t, 0])]
        for t in range(1, len(logs)):
            if (t in free or t - 1 in free) and not np.isnan(logs[t]):
                total += stats.norm.logpdf(logs[t], logs[t - 1], model.settings.catch.missing_sd)
    return catches, total


def productivity(model, v, values):
    years = model.table["year"].to_numpy()
    logs = np.zeros(len(years))
    if "walk_step" in values:
        walk = np.r_[0, np.cumsum(values["walk_step"])]
        logs += (walk - walk.mean())[:-1]
    for year in model.settings.production.shifts:
        logs += v[f"productivity_shift[{year}]"] * ((years >= year) - (years >= year).mean())
    if model.settings.covariates:
        warmth = model.tables["covariates"]["warmth"]
        fished = warmth[: len(model.data.catches)]
        logs += v["effect[warmth]"] * (warmth - fished.mean()).to_numpy() / fished.std()
    return np.exp(logs)


def papers_model(model, values, with_series=True):
    """The log density over the parameters and log B/Bmsy, and the expected B/Bmsy of each year."""
    settings, table = model.settings, model.tables["series"]
    first_values = {name: table["year"][table[name].notna()].min() for name in settings.indices}
    v, total = {}, 0.0
    log_P = values["log_P"]
    P = np.exp(log_P)
    for p in model.parameters:
        if p.name == "b_bmsy":
            total += log_prior(p.prior, P[p.member - 2000]) + log_P[p.member - 2000]
        elif p.name == "mean_f_fmsy":
            continue
        elif p.is_fixed:
            v[p.label] = p.prior["value"]
        else:
            v[p.label] = float(values[p.stan])
            total += log_prior(p.prior, v[p.label])
    m = v.get("m") or {"schaefer": 2, "fox": 1}.get(
        settings.production.shape, settings.production.shape
    )
    if "Bmsy_K" in v:
        m = optimize.brentq(lambda m: m ** (-1 / (m - 1)) - v["Bmsy_K"], 1.0001, 9, xtol=1e-14)
    Fmsy = v["r"] / m if "r" in v else v.get("Fmsy")
    ratio = math.exp(-1) if m == 1 else m ** (-1 / (m - 1))
    Bmsy = v["K"] * ratio if "K" in v else v["MSY"] / Fmsy
    MSY = v["MSY"] if "MSY" in v else Fmsy * Bmsy
    catches, density = true_catches(model, v, values)
    total += density
    factors, usual, expected = productivity(model, v, values), MSY, []
    if "walk_step" in values:
        total += stats.norm.logpdf(values["walk_step"], 0, v["sigma_productivity"]).sum()
    for span, prior in settings.priors.f_fmsy_spans.items():
        years = range(int(span[:4]) - 2000, int(span[-4:]) - 2000 + 1)
        fished = [t for t in years if table["catch"][t] > 0]
        f_fmsy = sum(catches[t] for t in fished) / sum(usual * factors[t] * P[t] for t in fished)
        total += log_prior(prior, f_fmsy) + math.log(f_fmsy)
    for t, row in table.iterrows():
        catch, MSY = catches[t], usual * factors[t]
        eaten = 0
        if settings.predator:
            eaten = row["cod"] * v["Vmax"] * P[t] ** 2 / (P[t] ** 2 + v["P50"] ** 2)
            if settings.predator.consumption and with_series and not math.isnan(row["eaten"]):
                total += stats.lognorm.logpdf(row["eaten"], v["sigma_consumption"], scale=eaten)
        growth = P[t] * (1 - log_P[t]) if m == 1 else m * P[t] / (m - 1) * (1 - P[t] ** (m - 1) / m)
        expected.append(max(P[t] - (catch + eaten) / Bmsy + MSY / Bmsy * growth, 0.001))
        held = Bmsy * max(P[t], P[t] - eaten / Bmsy + MSY / Bmsy * growth)
        if t < len(table) - 1 or not math.isnan(row["catch"]):
            total += stats.norm.logpdf(max(catch / held - 0.9, 0), 0, 0.04)
        if v["sigma_process"]:
            total += stats.norm.logpdf(log_P[t + 1], math.log(expected[t]), v["sigma_process"])
        for name, index in settings.indices.items():
            effort = row.get(f"{name}_effort", np.nan) if t < len(model.data.catches) else np.nan
            value = catch / effort if math.isnan(row["catch"]) and effort > 0 else row[name]
            if math.isnan(value) or row["year"] in index.exclude:
                continue
            timing = row[index.timing] if isinstance(index.timing, str) else index.timing
            sd = math.hypot(row[index.se] if index.se else 0, v[f"sigma[{name}]"])
            shift = max((year for year in index.q_shifts if year <= row["year"]), default=None)
            age = row["year"] - (shift or first_values[name])
            q = v[f"q[{name} from {shift}]" if shift else f"q[{name}]"]
            q *= math.exp(v.get(f"creep[{name}]", 0) * age)
            median = q * Bmsy * P[t] ** (1 - timing) * P[t + 1] ** timing
            scaled = sd * index.error_scale.get(row["year"], 1)
            if math.isnan(row[name]):  # the density is then that of the log effort
                total += log_error(index, value, median, scaled) + math.log(value)
            elif with_series:
                total += log_error(index, value, median, scaled)
    return total, np.array(expected)


def start(model, density):
    return density.unconstrain(model.initial_values(np.random.default_rng(3)))


def points(model, density):
    """The start, where a short chain goes from there, and two points far out in the tails."""
    rng, first = np.random.default_rng(3), start(model, density)
    chain = density.stan.sample(chains=1, warmup=40, samples=1, inits=first, seed=1, refresh=0)
    guess = model.initial_values(rng)
    moved = density.unconstrain(guess | {k: chain[k][0] for k in chain.variables if k in guess})
    far = (moved + rng.normal(0, 0.7, density.size) for _ in range(100))
    usable = (point for point in far if density.evaluate(point)[0] > -1e5)
    return [first, moved, next(usable), next(usable)]


@pytest.mark.parametrize("name", VARIANTS)
def test_the_plain_and_the_tuned_program_have_the_stated_density_where_both_reach(name):
    model = VARIANTS[name]()
    density, plain = (Density(build_program(model, plain)) for plain in (False, True))
    free = [p.stan for p in model.parameters if not p.is_fixed and not p.is_derived]
    free += ["walk_step", "catch_error", "log_missing"]
    deterministic = name.endswith("no process error")

    def log_density(program, point):
        """Over the natural parameters, by a Jacobian measured on the program's own transform."""

        def natural(point):
            values = program.constrain(point)
            states = values.get("z", []) if deterministic else values["log_P"][1:]
            return np.hstack([*(values[k] for k in free if k in values), states])

        steps = 1e-6 * np.eye(program.size)
        jacobian = np.array([natural(point + h) - natural(point - h) for h in steps]) / 2e-6
        return program.evaluate(point)[0] - np.linalg.slogdet(jacobian)[1]

    gaps, guess = [], model.initial_values(np.random.default_rng(1))
    for point in points(model, density):
        values = density.constrain(point)
        paper, expected = papers_model(model, values)
        tuned = log_density(density, point)
        same = {k: values.get(k, []) for k in free if k in values or k in guess} | {
            "log_P_later": values["log_P"][1:]
        }
        if deterministic:
            np.testing.assert_allclose(np.exp(values["log_P"][1:]), expected)
            tuned -= stats.norm.logpdf(values["z"]).sum()
            del same["log_P_later"]
        gaps.append([tuned - paper, log_density(plain, plain.unconstrain(same)) - paper])
    assert np.ptp(gaps, axis=0).max() < 1e-5


def plain_density(model, values, **changes):
    """The plain program's log density at a point of the tuned one with some values changed."""
    plain, values = Density(build_program(model, plain=True)), values | changes
    same = {p.stan: values[p.stan] for p in model.parameters if not (p.is_fixed or p.is_derived)}
    return plain.evaluate(plain.unconstrain(same | {"log_P_later": values["log_P"][1:]}))[0]


@pytest.mark.parametrize(
    ("name", "unobserved", "cut"),
    [
        ("defaults", [], []),
        ("defaults", [2005, 2006, 2013], [2005, 2006, 2013]),
        ("fixed shape", [2001, 2002], [2001, 2002]),
        ("predator", [2001, 2002], [2002]),  # the size of the stock is constrained for 2001
    ],
)
def test_the_tuned_program_cuts_a_state_with_no_index_where_its_growth_would_empty_it(
    name, unobserved, cut
):
    table = simulated_table()
    table.loc[table["year"].isin(unobserved), ["survey", "cpue"]] = np.nan
    model = variant(name, table)
    density = Density(build_program(model))
    first = start(model, density)
    values = density.constrain(first)
    m = 3.0 if name == "fixed shape" else 2.0
    ceiling = math.log(m + (m - 1) / values["Fmsy"]) / (m - 1)  # P + Fmsy g(P) is zero there

    def moved(t, by):
        point = first.copy()
        point[t - 15] += by  # z comes last
        return density.constrain(point)

    found = []
    for t in range(1, 15):
        assert moved(t, -200)["log_P"][t] < math.log(0.01), "no state is cut from below"
        pushed = (moved(t, 1.2**k) for k in range(10, 50))
        highest = next(v for v in pushed if v["log_P"][t] > ceiling - 1e-5)
        if highest["log_P"][t] < ceiling:
            found.append(2000 + t)
            beyond = np.where(np.arange(15) == t, ceiling + 0.1, values["log_P"])
            assert -np.inf < plain_density(model, values, log_P=beyond)
    assert found == cut


@pytest.mark.parametrize("is_cut", [True, False], ids=["predator", "no predator"])
def test_with_a_predator_it_cuts_the_stocks_that_the_first_years_removals_would_empty(is_cut):
    settings = {"indices": INDICES, "priors": FMSY | K} | ({"predator": COD} if is_cut else {})
    model = prepare(simulated_table(), settings=settings)
    density = Density(build_program(model))
    guess = model.initial_values(np.random.default_rng(3))
    values = density.constrain(density.unconstrain(guess | {"capacity": -20 if is_cut else 1}))
    P, row = values["P1"], model.table.iloc[0]
    eaten = row["cod"] * values["Vmax"] * P**2 / (P**2 + values["P50"] ** 2) if is_cut else 0
    left = P + values["Fmsy"] * P * (2 - P) - (row["catch"] + eaten) / (values["K"] / 2)
    assert left == pytest.approx(0, abs=1e-8) if is_cut else left < -1
    assert -np.inf < plain_density(model, values, K=0.9 * values["K"])


def test_skagerraks_plain_program_is_short():
    assert len(pandalus.show_stan("skagerrak", plain=True).splitlines()) <= 100


@pytest.mark.parametrize("name", VARIANTS)
def test_numpy_step_and_likelihood_are_the_papers(name):
    model = VARIANTS[name]()
    density = Density(build_program(model))
    values = density.constrain(
        start(model, density) + np.random.default_rng(3).normal(0, 0.1, density.size)
    )
    draws = model.label({key: np.asarray(value)[None] for key, value in values.items()})
    draws |= model.derive(draws)
    draws["sigma_process"].values[:] = 0
    dynamics, table = model.dynamics(draws), model.tables["series"]
    expected, catches = papers_model(model, values)[1], model.history(draws).catches
    errors = values["log_P"][1:] - np.log(expected)
    np.testing.assert_allclose(
        draws["process_error"].values[0], errors[: len(model.data.catches)], atol=1e-8
    )
    for t, year in enumerate(table["year"][: len(model.data.catches)]):
        walk = draws["log_productivity"].at(year) if "log_productivity" in draws else 0
        state = State(year, draws["b_bmsy"].at(year), walk)
        drivers = drivers_in(model.drivers, year)
        step = dynamics.step(state, catches[:, t], drivers, np.random.default_rng(0))
        assert step.state.P[0] == pytest.approx(expected[t], rel=1e-8)
        for ratio in ("f_fmsy", "z_ratio"):
            assert step.during[ratio] == pytest.approx(draws[ratio].at(year))
    likelihood = papers_model(model, values)[0] - papers_model(model, values, False)[0]
    terms = sum(source.log_likelihood.sum() for source in model.observations(draws))
    assert terms == pytest.approx(likelihood, rel=1e-7)
