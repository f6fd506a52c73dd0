"""Whole fits with no options, against independent long runs and against the priors."""

import numpy as np
import pandas as pd
import pytest
from support.agreement import REFERENCE, disagreements

import pandalus
from pandalus.models.draws import draws_of

pytestmark = pytest.mark.slow

EXAMPLES = {"skagerrak": 0.2, "west-greenland": 0.25, "west-greenland-no-predation": 0.25}


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_agree_with_their_references(name, seed, example_run):
    run = example_run(name) if seed == 1 else pandalus.fit(name, engine="embedded", seed=seed)
    reference = REFERENCE / f"{name.replace('-', '_')}_posterior.csv"
    assert run.convergence.converged
    assert disagreements(run, reference, EXAMPLES[name]) == []


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5])
def test_albacore_agrees_with_its_reference(seed, outside_data):
    run = pandalus.fit(outside_data / "polacheck/albacore.toml", engine="embedded", seed=seed)
    assert run.convergence.converged
    assert disagreements(run, outside_data / "polacheck/albacore_posterior.csv") == []


def test_skagerrak_keeps_its_tail_of_low_biomass(example_run):
    run = example_run("skagerrak")
    risk, error = (table.set_index("year").loc[2012] for table in (run.status, run.status_mcse))
    for column, reference in {"p_below_blim": 0.072, "p_below_btrigger": 0.258}.items():
        assert 0.002 < error[column] < 0.02
        assert abs(risk[column] - reference) < 4 * error[column]


@pytest.mark.parametrize("stock", ["albacore", "hake", "lobster"])
def test_bare_tables_converge(stock, outside_data):
    run = pandalus.fit(outside_data / f"polacheck/{stock}.csv", engine="embedded")
    assert run.convergence.converged


def test_swordfish_converges_from_jabbas_files(outside_data, tmp_path):
    folder = (outside_data / "swordfish").as_posix()
    (tmp_path / "swordfish.toml").write_text(
        f"model = 'surplus'\n[data]\nfile = '{folder}/CatchSWO_SA.csv'\n"
        f"indices_file = '{folder}/cpueSWO_SA.csv'\nse_file = '{folder}/seSWO_SA.csv'\n"
    )
    assert pandalus.fit(tmp_path / "swordfish.toml", engine="embedded").convergence.converged


def test_status_does_not_depend_on_units():
    table = pandalus.show_data("skagerrak")["series"]
    tables = [
        table,
        table.assign(catch=1000 * table["catch"]),
        table.assign(cpue_dk=1000 * table["cpue_dk"]),
    ]
    # Chains pay long, rare visits to a depleted start. Only long runs know their own error.
    base, *others = (pandalus.fit(t, engine="embedded", draws=6000) for t in tables)
    assert base.convergence.converged
    for other in others:
        risks = base.status_mcse.columns[1:]
        error = np.hypot(base.status_mcse[risks], other.status_mcse[risks])
        assert ((base.status[risks] - other.status[risks]).abs() - 4 * error).max().max() < 0.003
        np.testing.assert_allclose(other.status["b_bmsy"], base.status["b_bmsy"], rtol=0.05)


@pytest.mark.parametrize(
    "growth", [{"r": "gamma(shape=9, rate=30)"}, {"MSY": "uniform(lower=20, upper=60)"}]
)
def test_a_prior_only_run_returns_the_priors(growth):
    table = pd.DataFrame({"year": range(2000, 2008), "catch": 0.0, "a": 1.0, "b": 2.0, "cod": 0.0})
    settings = {
        "sampling": {"prior_only": True},
        "production": {"shape": "estimated"},
        "predator": {"biomass": "cod"},
        "priors": {"K": "loguniform(lower=400, upper=4000)", **growth},
        "indices": {
            "a": {"q": "lognormal(median=0.2, sdlog=0.8)"},
            "b": {
                "q": "uniform(lower=0.1, upper=2)",
                "sigma": "precision_gamma(shape=3, rate=0.1)",
            },
        },
    }
    run = pandalus.fit(table, settings=settings, engine="embedded")
    assert "priors alone" in pandalus.advise(run).warning
    levels = np.array([0.1, 0.5, 0.9])
    for parameter in run.model.parameters:
        below = draws_of(parameter, run.quantities)[:, None] < parameter.quantile(levels)
        np.testing.assert_allclose(below.mean(axis=0), levels, atol=0.035, err_msg=parameter.label)


@pytest.mark.parametrize("every", [1, 2])
def test_a_simulated_stock_that_was_fished_down_is_recovered(every):
    """Small process error under heavy fishing, with a survey every year or every other year."""
    rng = np.random.default_rng(1)
    biomass, rows = [1000.0], []
    for t in range(30):
        B = biomass[-1]
        catch = B * min(0.05 + 0.035 * t, 0.6) * (t < 24)
        rows.append(
            (1990 + t, catch, 0.01 * B * rng.lognormal(0, 0.15) if t % every == 0 else None)
        )
        biomass.append((B + 0.4 * B * (1 - B / 1000) - catch) * rng.lognormal(0, 0.08))
    run = pandalus.fit(pd.DataFrame(rows, columns=["year", "catch", "survey"]), engine="embedded")
    assert run.convergence.converged
    low, high = run.draws("b_bmsy").quantile([0.005, 0.995]).to_numpy()
    truth = np.array(biomass) / 500
    assert truth.min() < 0.05
    assert ((low < truth) & (truth < high)).mean() > 0.9
