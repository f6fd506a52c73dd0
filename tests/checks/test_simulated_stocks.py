import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from pandalus.checks.results import quick_checks
from pandalus.errors import InputError
from pandalus.runs.run import fit_model

SCRIPT = Path(__file__).parents[2] / "scripts" / "studies" / "simulated_surplus.py"
simulate = runpy.run_path(str(SCRIPT))["simulate"]
SETTINGS = {
    "priors": {
        "K": "lognormal(median=150, sdlog=0.5)",
        "r": "lognormal(median=0.5, sdlog=0.3)",
        "P1": "lognormal(median=1.5, sdlog=0.2)",
        "sigma_process": "lognormal(median=0.1, sdlog=0.3)",
    },
    "indices": {
        "survey": {"q": "lognormal(median=1, sdlog=0.2)", "sigma": 0.15},
        "cpue": {"q": "lognormal(median=0.01, sdlog=1)", "sigma": 0.1, "timing": 0.5},
    },
    "sampling": {"engine": "embedded", "draws": 200},
}


def test_simulated_errors_are_those_that_the_model_assumes():
    model, truth = simulate(SETTINGS, np.full(900, 0.08), np.random.default_rng(1))
    for series in model.observations(truth):
        assert stats.kstest(series.below[0], "uniform").pvalue > 0.01
    B, K, r = truth["biomass"].values[0], truth["K"].values, truth["r"].values
    expected = B[:-1] + r * B[:-1] * (1 - B[:-1] / K) - model.data.catches
    errors = np.log(B[1:] / expected) / truth["sigma_process"].values
    assert stats.kstest(errors, "norm").pvalue > 0.01
    assert model.data.catches == pytest.approx(0.08 * model.table["survey"].to_numpy())


@pytest.mark.parametrize("change", [{"priors": {}}, {"predator": {"biomass": "cod"}}])
def test_what_cannot_be_simulated_is_refused(change):
    with pytest.raises(InputError, match="A simulation"):
        simulate(SETTINGS | change, np.full(5, 0.1), np.random.default_rng(1))


@pytest.mark.slow
def test_drifting_catchability_fails_and_sound_stocks_mostly_pass():
    def fails(seed, drift):
        model, _ = simulate(SETTINGS, np.full(30, 0.12), np.random.default_rng(seed), drift)
        items = quick_checks(fit_model(model)).checklist.set_index("item")["verdict"]
        return items["The residuals pass"] == "fail"

    assert sum(fails(seed, {"cpue": 0.04}) for seed in range(4)) >= 3
    assert sum(fails(seed, None) for seed in range(4)) <= 1
