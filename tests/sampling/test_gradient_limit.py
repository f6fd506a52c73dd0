"""A run that sets its own length ends at its strategy's count of gradients."""

import numpy as np
from support.variants_surplus import variant

from pandalus.models.base import Strategy
from pandalus.models.draws import Quantity
from pandalus.runs.run import fit_model
from pandalus.runs.storage import load_run
from pandalus.sampling import convergence


def test_a_run_stops_at_its_limit_and_is_saved_as_unfit(monkeypatch, tmp_path):
    model = variant("defaults", engine="embedded")
    monkeypatch.setattr(type(model), "strategy", Strategy(pilots=(10,), max_gradients=1000))
    fit_model(model).save(tmp_path / "run")
    run = load_run(tmp_path / "run")
    assert run.info["draws_per_chain"] == 20 and not run.info["fit_for_advice"]
    assert "unfit for advice" in run.convergence.verdict
    assert "stopped at its limit of work" in run.convergence.verdict

    asked = fit_model(variant("defaults", engine="embedded", draws=30))
    assert asked.info["draws_per_chain"] == 30 and not asked.convergence.stopped


def test_the_verdict_names_what_the_chains_disagree_on():
    noise = np.random.default_rng(1).normal(0, 0.001, (2, 400))
    values = {"M": 0.5 + noise[0], "q": np.repeat([0.7, 0.7, 11, 11], 100) + noise[1]}
    draws = {name: Quantity(v, role="parameter") for name, v in values.items()}
    verdict = convergence.judge(draws, np.zeros((4, 100)))
    assert "differ most for q (0.700 to 11.0)" in convergence.stopped(verdict, draws, 4).verdict
