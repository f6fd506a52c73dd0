"""Every model's example on both engines. A new model joins by having an example."""

import os

import numpy as np
import pytest
from support.stanc import toolchain_for_tests

import pandalus
from pandalus.models.registry import model_summaries
from pandalus.progress import watch
from pandalus.sampling.cmdstan.engine import CmdStanEngine
from pandalus.sampling.density import Density
from pandalus.sampling.diagnostics import chain_statistics
from pandalus.sampling.render import build_program

pytestmark = [pytest.mark.cmdstan, pytest.mark.slow]

DRAWS = 500
# By chance, one comparison in 1.7 million exceeds this, and a model makes up to a few thousand.
MAX_Z = 5


@pytest.fixture(scope="module", params=list(model_summaries()))
def example(request):
    examples = pandalus.examples()
    names = sorted(examples.loc[examples["model"] == request.param, "name"])
    assert names, f"the {request.param} model has no example in data/"
    return names[0]


@pytest.fixture(scope="module")
def compiled_fit(example, tmp_path_factory):
    """The run on compiled Stan, and the chains of its last window as Stan gave them."""
    toolchain = toolchain_for_tests()
    windows = []
    sample = CmdStanEngine.sample

    def noting_sample(engine, window):
        windows.append(sample(engine, window))
        return windows[-1]

    with pytest.MonkeyPatch.context() as patch:
        if not os.environ.get("PANDALUS_CACHE"):  # leave the user's own cache alone
            patch.setenv("CMDSTAN", str(toolchain.cmdstan.folder))
            patch.setenv("PANDALUS_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setattr(CmdStanEngine, "sample", noting_sample)
        yield pandalus.fit(example, engine="auto", seed=1, draws=DRAWS, report=False), windows[-1]


@pytest.fixture(scope="module")
def embedded_run(example, compiled_fit):
    return pandalus.fit(example, engine="embedded", seed=2, draws=DRAWS, report=False)


def sampled_columns(run):
    """A column for each parameter, and each state in each year."""
    parts = [q.values for q in run.quantities.values() if q.role != "derived"]
    return np.column_stack([values.reshape(len(values), -1) for values in parts])


def z_scores(first, second, chains=4):
    """Compares the shares of two runs' draws that lie below their common 10, 50 and 90% points.

    Shares have a Monte Carlo error even where a heavy tail leaves the mean without one.
    """
    both = np.vstack([first, second])
    moving = np.ptp(both, axis=0) > 1e-9 * np.abs(both[0])
    scores = []
    for share in (0.1, 0.5, 0.9):
        cut = np.quantile(both[:, moving], share, axis=0)
        below = [(draws[:, moving] <= cut).astype(float) for draws in (first, second)]
        # A run with no draw on one side of the cut has no ESS; it is taken at face value.
        ess = [chain_statistics(b, chains)["ess_bulk"].fillna(len(b)).to_numpy() for b in below]
        error = np.sqrt(share * (1 - share) * (1 / ess[0] + 1 / ess[1]))
        scores.append((below[0].mean(axis=0) - below[1].mean(axis=0)) / error)
    return np.abs(scores)


@pytest.mark.parametrize("shift, scale, differs", [(0, 1, False), (0.3, 1, True), (0, 1.4, True)])
def test_the_comparison_sees_a_difference(shift, scale, differs):
    first, second = np.random.default_rng(1).standard_normal((2, 4 * DRAWS, 20))
    assert (z_scores(first, shift + scale * second).max() > MAX_Z) == differs


def test_the_engines_give_the_same_posterior(compiled_fit, embedded_run, record_property):
    run, _ = compiled_fit
    assert (run.info["engine"], embedded_run.info["engine"]) == ("cmdstan", "embedded")
    # Chains that have not mixed would agree with anything.
    assert run.convergence.min_ess_bulk > 50
    assert embedded_run.convergence.min_ess_bulk > 50
    largest = z_scores(sampled_columns(run), sampled_columns(embedded_run)).max()
    record_property("largest_z", float(largest))
    assert largest < MAX_Z


def test_the_engines_compute_the_same_log_density(compiled_fit):
    """A sharper test, free of Monte Carlo error. The two may drop different constants."""
    run, chains = compiled_fit
    density = Density(build_program(run.model))
    guess = run.model.initial_values(np.random.default_rng(1))
    gaps = []
    for draw in range(0, chains.statistics["lp"].shape[1], 10):
        values = guess | {k: v[0, draw] for k, v in chains.variables.items() if k in guess}
        embedded = density.evaluate(density.unconstrain(values))[0]
        gaps.append(embedded - chains.statistics["lp"][0, draw])
    assert np.ptp(gaps) < 1e-6


def test_the_run_folders_are_alike(compiled_fit, embedded_run, tmp_path):
    folders = [tmp_path / "på cmdstan", tmp_path / "på embedded"]
    for run, folder in zip([compiled_fit[0], embedded_run], folders, strict=True):
        run.save(folder)
    first, second = (sorted(p.relative_to(f) for p in f.rglob("*")) for f in folders)
    assert first == second
    one, other = (pandalus.load(folder) for folder in folders)
    for name, fresh in embedded_run.quantities.items():
        np.testing.assert_array_equal(other.quantities[name].values, fresh.values, err_msg=name)
    assert one.stan_code == other.stan_code
    assert one.info.keys() == other.info.keys()
    assert list(one.parameters["parameter"]) == list(other.parameters["parameter"])
    assert {k: (v.shape, v.dtype) for k, v in one.sampler_statistics.items()} == {
        k: (v.shape, v.dtype) for k, v in other.sampler_statistics.items()
    }


def test_a_year_less_compiles_nothing(compiled_fit):
    model = compiled_fit[0].model
    shorter = build_program(model.peel(model.last_year - 1))
    assert shorter.code == compiled_fit[0].stan_code
    stages = []
    with watch(lambda stage, done, total: stages.append(stage)):
        CmdStanEngine(shorter, toolchain_for_tests())
    assert stages == []
