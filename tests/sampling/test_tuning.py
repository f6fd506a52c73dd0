import warnings

import numpy as np
import pytest
import stanli
from scipy.signal import lfilter
from support.known_run import known_run
from support.variants_surplus import INDICES, simulated_table, variant

from pandalus import progress
from pandalus.api.fitting import prepare
from pandalus.models.base import Strategy
from pandalus.models.draws import Quantity, quantiles
from pandalus.runs.run import fit_model
from pandalus.sampling import adaptation, convergence, diagnostics, tuning
from pandalus.sampling.density import Density
from pandalus.sampling.embedded import EmbeddedEngine
from pandalus.sampling.engine import Program, SamplingWindow
from pandalus.sampling.warm_start import WarmStart


def fitted(monkeypatch, strategy, precise=False, **sampling):
    model = variant("defaults", engine="embedded", **sampling)
    monkeypatch.setattr(type(model), "strategy", strategy)
    return fit_model(model, precise=precise)


def test_the_statistics_are_arvizs():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz
        import xarray
    rng = np.random.default_rng(0)
    chains = rng.normal(size=(4, 800)) + [[0], [0], [0.2], [0]]
    for t in range(1, 800):
        chains[:, t] += 0.6 * chains[:, t - 1]
    ours = diagnostics.chain_statistics(chains.reshape(-1, 1), 4).iloc[0]
    data = xarray.Dataset({"x": (("chain", "draw"), chains)})
    assert ours["r_hat"] == pytest.approx(float(arviz.rhat(data)["x"]), abs=1e-3)
    # The two generations of ArviZ differ in their default tails.
    for kind, options in {"bulk": {}, "tail": {"prob": (0.05, 0.95)}}.items():
        theirs = float(arviz.ess(data, method=kind, **options)["x"])
        assert ours[f"ess_{kind}"] == pytest.approx(theirs, rel=0.03)


@pytest.mark.parametrize("shape", [(4, 1000), (2, 701), (1, 2000)])
def test_the_statistics_are_stans_with_ties_too(shape):
    rng = np.random.default_rng(0)
    series = [lfilter([1], [1, -memory], rng.normal(size=shape)) for memory in (-0.6, 0, 0.5, 0.8)]
    chains = np.stack([*series, series[1].round(1), np.exp(series[2])], axis=-1)
    ours = diagnostics.chain_statistics(chains.reshape(-1, 6), shape[0])
    stans = stanli.Fit(list("abcdef"), chains, None, 0, 0).summary()
    for name in ours:
        np.testing.assert_allclose(ours[name], getattr(stans, name), rtol=1e-9)


@pytest.mark.parametrize(
    ("figures", "converged", "fit", "words"),
    [
        ((1.01, 400, 400, 0.009), True, True, "The fit converged"),
        ((1.02, 400, 400, 0), False, True, "chains disagree"),
        ((1.0, 900, 399, 0), False, True, "too few effective draws"),
        ((1.0, 900, 900, 0.01), False, True, "could not follow"),
        ((1.06, 900, 900, 0), False, False, "unfit for advice"),
        ((1.0, 99, 900, 0), False, False, "unfit for advice"),
        ((1.0, 900, 900, 0.11), False, False, "unfit for advice"),
    ],
)
def test_the_verdict(figures, converged, fit, words):
    verdict = convergence.Convergence(*figures, slowest="K")
    assert (verdict.converged, verdict.fit_for_advice) == (converged, fit)
    assert words in verdict.verdict


def test_chains_that_never_moved_are_unfit():
    for stuck in (np.repeat([1.0, 2, 3, 4], 500), np.ones(2000)):
        verdict = convergence.judge({"K": Quantity(stuck, role="parameter")}, np.zeros((4, 500)))
        assert not verdict.fit_for_advice


def test_the_metric_of_a_normal_is_its_covariance_from_few_draws():
    rng = np.random.default_rng(0)
    root = np.tril(rng.normal(0, 0.3, (10, 10)), -1) + np.eye(10)
    covariance = root @ root.T * np.outer(*[np.logspace(-4, 2, 10)] * 2)
    points = rng.standard_normal((60, 10)) @ np.linalg.cholesky(covariance).T
    precision = np.linalg.inv(covariance)
    for estimate in (
        adaptation.metric_from_draws(points, -points @ precision, np.ones(10), dense=True),
        adaptation.metric_from_curvature(precision, dense=True),
    ):
        np.testing.assert_allclose(np.linalg.eigvals(estimate @ precision).real, 1, atol=0.1)


def normal_chains(step):
    """NUTS on a standard normal of 200 dimensions."""
    code = "parameters { vector[200] x; } model { x ~ std_normal(); }"
    starts = [{"x": x} for x in np.random.default_rng(0).normal(size=(4, 200))]
    window = SamplingWindow("", 1, starts, np.ones(200), step, warmup=0, draws=300, adapt_delta=0.8)
    return EmbeddedEngine(Density(Program("normal", code, {}))).sample(window)


@pytest.mark.parametrize("wanted", [0.8, 0.95])
def test_one_run_gives_the_step_size_for_another_acceptance_rate(wanted):
    factor = adaptation.step_factor(normal_chains(0.3).statistics["acceptance_rate"].mean(), wanted)
    reached = normal_chains(0.3 * factor).statistics["acceptance_rate"].mean()
    assert 1 - reached == pytest.approx(1 - wanted, rel=0.25)


def test_chains_that_accept_all_or_nothing_change_the_step_by_a_finite_factor():
    assert 0 < adaptation.step_factor(0.0, 0.9) < 1 < adaptation.step_factor(1.0, 0.9) < 2


def test_a_step_past_the_turn_halves_the_work_and_mixes_the_spread_better():
    short, longer = normal_chains(0.195), normal_chains(adaptation.past_the_turn(0.195))
    assert longer.statistics["n_steps"].mean() < 0.6 * short.statistics["n_steps"].mean()
    ess = [
        diagnostics.chain_statistics(chains.variables["x"].reshape(-1, 200) ** 2, 4)[
            "ess_bulk"
        ].mean()
        for chains in (short, longer)
    ]
    assert ess[1] > ess[0]
    assert [adaptation.past_the_turn(step) for step in (0.15, 0.3)] == [0.15, 0.3]


def test_quantiles_skip_missing_draws_and_rank_infinite_ones():
    values = np.array([[1, 1, 1], [2, np.nan, 2], [4, 3, np.inf]])
    assert quantiles(values)["q50"].tolist() == [2, 2, 2]
    assert quantiles(values)["q75"].tolist() == [3, 2.5, np.inf]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_run_goes_on_until_it_has_converged_and_then_until_its_risks_are_settled(
    monkeypatch, seed
):
    monkeypatch.setattr(tuning, "FIRST_DRAWS", 50)  # too few for 400 effective draws
    rough = fitted(monkeypatch, Strategy(adapt_delta=0.95), False, seed=seed)
    assert rough.convergence.converged and rough.info["draws_per_chain"] > 50
    # Whatever error this seed left, a precise run is asked for less, at about twice the draws.
    wanted = 0.7 * convergence.risk_error(rough.model, rough.quantities)
    monkeypatch.setattr(convergence, "MAX_RISK_ERROR", wanted)
    fine = fitted(monkeypatch, Strategy(adapt_delta=0.95), True, seed=seed)
    assert fine.convergence.converged
    assert convergence.risk_error(fine.model, fine.quantities) < wanted
    assert 1 < fine.info["draws_per_chain"] / rough.info["draws_per_chain"] < 8


def test_a_stock_with_no_risk_still_needs_the_draws_for_advice():
    run = known_run(np.random.default_rng(0).uniform(3, 4, 1000))
    assert run.status_mcse.set_index("year").max(axis=None) == 0
    error = convergence.risk_error(run.model, run.quantities)
    assert error == pytest.approx(np.sqrt(0.25 / 1000), rel=0.2)


def test_a_diverging_run_retunes_itself(monkeypatch):
    run = fitted(monkeypatch, Strategy(adapt_delta=0.3))
    assert run.info["adapt_delta"] > 0.3
    assert run.convergence.divergent_fraction < 0.01


def test_extension_stops_at_its_limits_and_says_so(monkeypatch, caplog):
    monkeypatch.setattr(tuning, "MAX_DRAWS_FOR_RISKS", 100)
    run = fitted(monkeypatch, Strategy(adapt_delta=0.95), precise=True)
    error = convergence.risk_error(run.model, run.quantities)
    assert run.convergence.converged and error > convergence.MAX_RISK_ERROR
    assert f"a risk may be off by {error:.3f}" in caplog.text
    monkeypatch.setattr(tuning, "FIRST_DRAWS", 20)
    monkeypatch.setattr(tuning, "MAX_DRAWS", 40)
    run = fitted(monkeypatch, Strategy())
    assert run.info["draws_per_chain"] == 40
    assert not run.convergence.converged


def test_a_warm_start_skips_the_warm_up_and_finds_the_same_posterior():
    # Priors that settle the status, so that two short runs can be told apart.
    priors = {"Fmsy": "lognormal(median=0.2, sdlog=0.7)", "P1": "lognormal(median=1.5, sdlog=0.2)"}
    priors["K"] = "lognormal(median=1200, sdlog=1)"
    settings = {"indices": INDICES, "priors": priors}
    whole = prepare(simulated_table(), settings=settings, engine="embedded")
    models = whole, whole.peel(whole.last_year - 3)
    cold = [fit_model(model, precise=False) for model in models]
    for model, own, other in zip(models, cold, cold[::-1], strict=True):
        stages = set()
        with progress.watch(lambda stage, done, total, stages=stages: stages.add(stage)):
            warm = fit_model(model, start=other.warm_start, precise=False)
        assert "Sampling" in stages and not any("Warming" in stage for stage in stages)
        assert warm.convergence.converged
        np.testing.assert_allclose(warm.status["b_bmsy"], own.status["b_bmsy"], rtol=0.06)


def test_the_trial_of_the_step_size_is_kept_after_pilots_and_not_after_a_warm_start(monkeypatch):
    monkeypatch.setattr(tuning, "step_factor", lambda acceptance, wanted: 1.0)
    windows, sample = [], EmbeddedEngine.sample
    monkeypatch.setattr(EmbeddedEngine, "sample", lambda *a: windows.append(a[1]) or sample(*a))
    model = variant("defaults", engine="embedded", draws=200)
    cold = fit_model(model)
    assert [window.draws for window in windows[-2:]] == [50, 150]
    windows.clear()
    warm = fit_model(model, start=cold.warm_start)
    assert [window.draws for window in windows] == [50, 200]
    assert cold.info["draws_per_chain"] == warm.info["draws_per_chain"] == 200


def test_a_warm_start_of_another_program_is_not_used():
    model = variant("defaults", engine="embedded", draws=20)
    foreign = WarmStart(["x"], [[0.0]] * 4, [1.0], 0.5, 0.8)
    assert fit_model(model, start=foreign).draws("K").equals(fit_model(model).draws("K"))


def test_any_model_can_start_from_its_mode(monkeypatch):
    from_mode, from_pilot = (fitted(monkeypatch, Strategy(start=s)) for s in ("mode", "pilot"))
    assert from_mode.convergence.converged
    means, variances = [], []
    for run in (from_mode, from_pilot):
        logs = np.log(run.quantities["b_bmsy"].values)
        means.append(logs.mean(axis=0))
        variances.append(logs.var(axis=0) / diagnostics.chain_statistics(logs, 4)["ess_bulk"])
    # The two agree within four Monte Carlo standard errors.
    assert (np.abs(means[0] - means[1]) < 4 * np.sqrt(sum(variances))).all()


def test_a_seed_repeats_a_run_watched_or_not(monkeypatch, capsys):
    stages = set()
    with progress.watch(lambda stage, done, total: stages.add((stage, done == total))):
        first = fitted(monkeypatch, Strategy(), draws=50, chains=3, seed=7)
    again, other = (fitted(monkeypatch, Strategy(), draws=50, chains=3, seed=s) for s in (7, 8))
    assert first.draws("K").shape == (150, 1)
    assert first.draws("K").equals(again.draws("K"))
    assert not first.draws("K").equals(other.draws("K"))
    assert ("Sampling", True) in stages
    assert capsys.readouterr().out == ""
