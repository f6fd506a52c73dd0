"""The engine on one small compiled program, whose posterior is known."""

from dataclasses import replace

import numpy as np
import psutil
import pytest
from support.stanc import toolchain_for_tests

from pandalus.progress import watch
from pandalus.sampling.cmdstan import processes
from pandalus.sampling.cmdstan.engine import CmdStanEngine, sampler_arguments
from pandalus.sampling.cmdstan.programs import cached_programs
from pandalus.sampling.engine import SAMPLER_COLUMNS, Program, SamplingError, SamplingWindow

pytestmark = pytest.mark.cmdstan

CODE = """
data { vector[2] mu; real<lower=0> spread; }
parameters { vector[2] x; real<lower=0> s; }
transformed parameters { matrix[2, 3] table = x * [1, 2, 3]; real third = s / 3; }
model { x ~ normal(mu, spread); s ~ lognormal(0, 0.5); }
"""
PROGRAM = Program("toy", CODE, {"mu": (10.0, -5.0), "spread": 2.0})
DIAGONAL = np.array([4.0, 4.0, 0.25])
DENSE = np.diag(DIAGONAL) + 0.05
STARTS = [{"x": np.array([10.0 + i, -5.0]), "s": np.array(1.0 + i)} for i in range(2)]
WINDOW = SamplingWindow(
    "Sampling", 1, STARTS, DIAGONAL, step_size=0.5, warmup=100, draws=20, adapt_delta=0.8
)


@pytest.fixture(scope="module")
def toolchain(tmp_path_factory):
    """With the cache in an awkward path."""
    found = toolchain_for_tests()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PANDALUS_CACHE", str(tmp_path_factory.mktemp("cache") / "Åse's blå, (cache)"))
        yield found


@pytest.fixture(scope="module")
def engine(toolchain):
    return CmdStanEngine(PROGRAM, toolchain)


@pytest.fixture
def executable(engine):
    (path,) = cached_programs()
    return path


@pytest.mark.parametrize("metric", [DIAGONAL, DENSE])
def test_draws_follow_the_posterior(engine, metric):
    chains = engine.sample(replace(WINDOW, inverse_metric=metric, draws=2000))
    x, s = chains.variables["x"], chains.variables["s"]
    assert (x.shape, s.shape) == ((2, 2000, 2), (2, 2000))
    assert x.mean(axis=(0, 1)) == pytest.approx([10, -5], abs=0.2)
    assert x.std(axis=(0, 1)) == pytest.approx([2, 2], rel=0.1)
    assert np.log(s).std() == pytest.approx(0.5, rel=0.1)
    assert {name: value.shape for name, value in chains.statistics.items()} == dict.fromkeys(
        SAMPLER_COLUMNS.values(), (2, 2000)
    )
    # Exactly equal: no digit is lost, and a matrix keeps its rows and columns.
    np.testing.assert_array_equal(chains.variables["third"], s / 3)
    np.testing.assert_array_equal(chains.variables["table"], x[..., None] * [1, 2, 3])


@pytest.mark.parametrize("metric", [DIAGONAL, DENSE])
@pytest.mark.parametrize("warmup", [10, 20, 75, 149])
def test_warm_up_keeps_the_metric_and_adapts_the_step(executable, metric, warmup):
    from cmdstanpy import CmdStanModel

    window = replace(WINDOW, inverse_metric=metric, warmup=warmup, step_size=0.01)
    fit = CmdStanModel(exe_file=executable).sample(
        {"mu": [10, -5], "spread": 2}, **sampler_arguments(window)
    )
    np.testing.assert_allclose(fit.inv_metric, [metric, metric], rtol=1e-6)
    assert np.all((fit.step_size > 0.1) & (fit.step_size < 2))


def test_a_higher_target_gives_smaller_steps(engine):
    usual, careful = (engine.sample(replace(WINDOW, adapt_delta=d)).statistics for d in (0.6, 0.99))
    assert careful["step_size"].max() < usual["step_size"].min()


@pytest.mark.parametrize("metric", [DIAGONAL, DENSE])
@pytest.mark.parametrize("starts", [STARTS, STARTS[1:]])
def test_without_warm_up_each_chain_goes_on_from_its_start(engine, metric, starts):
    window = replace(
        WINDOW, starts=starts, inverse_metric=metric, warmup=0, step_size=1e-9, max_depth=2
    )
    chains = engine.sample(window)
    assert np.all(chains.statistics["step_size"] == 1e-9)
    assert chains.statistics["tree_depth"].max() == 2
    assert chains.variables["s"][:, 0] == pytest.approx([float(start["s"]) for start in starts])


def test_the_seed_decides_the_draws_and_chains_differ(engine):
    window = replace(WINDOW, starts=[STARTS[0]] * 2, seed=2**32 - 1)
    first, again, other = (
        engine.sample(x).variables["s"] for x in (window, window, replace(window, seed=2))
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)
    assert not np.array_equal(first[0], first[1])


def test_divergences_are_returned_in_silence(engine, capfd, caplog):
    chains = engine.sample(replace(WINDOW, warmup=0, step_size=100.0))
    assert chains.statistics["diverging"].any()
    assert capfd.readouterr() == ("", "")
    assert caplog.records == []


def test_other_data_compile_nothing(engine, toolchain, executable):
    built = executable.stat().st_mtime_ns
    moved = CmdStanEngine(replace(PROGRAM, data={"mu": [12, -5], "spread": 0.1}), toolchain)
    assert moved.sample(WINDOW).variables["x"][..., 0].mean() == pytest.approx(12, abs=0.2)
    assert cached_programs() == [executable]
    assert executable.stat().st_mtime_ns == built


def test_failures_give_stans_reason(engine, toolchain):
    with pytest.raises(SamplingError, match="spread is -1"):
        CmdStanEngine(replace(PROGRAM, data={"mu": [0, 0], "spread": -1}), toolchain).sample(WINDOW)
    with pytest.raises(SamplingError, match="Initialization failed"):
        engine.sample(replace(WINDOW, starts=[STARTS[0], {"x": np.zeros(2), "s": np.array(-1.0)}]))


@pytest.mark.parametrize("as_on_windows", [False, True])
def test_cpu_time_and_progress_are_reported(engine, monkeypatch, as_on_windows):
    if as_on_windows:
        monkeypatch.setattr(processes, "_cpu_of_ended_children", lambda: None)
    seen = []
    with watch(lambda stage, done, total: seen.append(done)):
        chains = engine.sample(replace(WINDOW, warmup=0, step_size=1e-6, draws=200))
    assert chains.child_cpu_seconds > 0
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == (0, 400)


def test_an_interrupt_leaves_no_chain_running(engine):
    chains = []

    def interrupt(stage, done, total):
        if done:
            chains.extend(p for p in psutil.Process().children() if p.name().startswith("model"))
            raise KeyboardInterrupt

    with watch(interrupt), pytest.raises(KeyboardInterrupt):
        engine.sample(replace(WINDOW, warmup=0, step_size=1e-6, draws=10**7))
    assert chains
    assert not any(process.is_running() for process in chains)


def test_versions_name_stan_and_cmdstanpy(engine, toolchain):
    versions = engine.versions()
    assert versions["stan"].split(".")[:2] == toolchain.cmdstan.version.split(".")[:2]
    assert versions["cmdstanpy"].startswith("2.")
