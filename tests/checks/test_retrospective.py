from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.jobs import Here
from support.mean_model import BareModel, MeanModel, posterior, run_with
from support.stanc import toolchain_for_tests

import pandalus
from pandalus.api.fitting import prepare
from pandalus.batches.workers import Workers
from pandalus.checks.peels import (
    Peel,
    hindcast_table,
    mase,
    peel_findings,
    peel_table,
    retrospective_table,
)
from pandalus.errors import InputError
from pandalus.models.error_families import Lognormal
from pandalus.models.observations import Series
from pandalus.report.checks import check_sections
from pandalus.report.drawing import draw
from pandalus.runs.run import fit_model
from pandalus.sampling.render import build_program, render

GOOD = {"max_r_hat": 1.0, "min_ess_bulk": 999, "min_ess_tail": 999}
GOOD |= {"divergent_fraction": 0, "slowest": "mu"}
RISING = [8.0, 8.5, 9.0, 9.5, 10.0, 12.0, 14.0, 16.0]


def peel(number, level, prediction, **convergence):
    """Of data to 2008. Only its last year with data has `level`."""
    last = 2008 - number
    rows = [["level", y, 0, level if y == last else 99, 100] for y in range(2001, last + 2)]
    return Peel(number, last, GOOD | convergence, rows, {"y": [0, prediction, 100]})


def judged(*peels):
    run = run_with(MeanModel.of(RISING), np.linspace(8, 12, 101), chains=1)  # 8.2, 10, 11.8
    tables = (
        peel_table(peels),
        retrospective_table(run, peels),
        hindcast_table(run.observations, peels),
    )
    return {finding.check: finding for finding in peel_findings(*tables, run)}


def test_rho_and_mase_of_two_peels():
    found = judged(peel(1, 11, 15), peel(2, 14, 13))
    assert found["mohn_rho"].value == pytest.approx((0.1 + 0.4) / 2)
    assert found["peels_within"].value == 0.5
    model, naive = np.log(16 / 15) + np.log(14 / 13), np.log(16 / 14) + np.log(14 / 12)
    assert found["mase"].value == pytest.approx(model / naive)
    verdicts = [found[check].verdict for check in ("mohn_rho", "peels_within", "mase")]
    assert verdicts == ["fail", "fail", "pass"]


def test_the_naive_prediction_is_the_last_observation_across_a_gap():
    years, values = np.array([2001, 2004, 2007]), np.array([1.0, 2.0, 8.0])
    series = Series.of("y", years, values, np.ones((1, 3)), Lognormal(), 1.0)
    table = hindcast_table([series], [peel(1, 1, 3), peel(2, 1, 4), peel(8, 1, 1)])
    assert table[["year", "observed", "naive", "q50"]].to_numpy().tolist() == [[2007, 8, 2, 4]]
    assert mase(table) == pytest.approx(0.5)


def test_a_peel_that_did_not_converge_is_never_averaged_in_silently():
    found = judged(peel(1, 10.5, 15), peel(2, 11.5, 13, max_r_hat=1.4))
    assert found["peel_converged"].verdict == "fail"
    for check in ("mohn_rho", "peels_within", "mase"):
        assert found[check].verdict == "warn"
        assert "peel 2, which did not converge" in found[check].comment()
    assert "the other peels give 0.05" in found["mohn_rho"].comment()


def test_a_peel_that_failed_is_left_out_and_named():
    rho = judged(peel(1, 10.5, 15), Peel(2, 2006, failure="No start."))["mohn_rho"]
    assert (rho.value, rho.verdict) == (pytest.approx(0.05), "warn")
    assert "lacks peel 2" in rho.comment()
    assert list(judged(Peel(1, 2007, failure="No start."))) == ["peel_converged"]


def test_real_peels_give_the_exact_posteriors_rho():
    run = fit_model(MeanModel.of(RISING))
    checks = pandalus.check(run, peels=3, scheduler=Here())
    full = posterior(RISING)[0]
    exact = np.mean([posterior(RISING[:-p])[0] / full - 1 for p in (1, 2, 3)])
    values = checks.summary.set_index("check")["value"]
    assert values["mohn_rho"] == pytest.approx(exact, abs=0.005)
    assert checks.hindcasts["year"].tolist() == [2006, 2007, 2008]
    assert values["mase"] > 1
    figures = check_sections(run)[0].figures
    assert [figure.name for figure in figures] == [
        "prior_sensitivity",
        "retrospective",
        "hindcasts",
    ]
    assert all(draw(figure).startswith(b"\x89PNG") for figure in figures)


@pytest.mark.slow
@pytest.mark.cmdstan
def test_peels_of_a_cmdstan_run_compile_nothing(monkeypatch):
    toolchain_for_tests()
    run = fit_model(MeanModel.of(RISING, sampling={"engine": "cmdstan"}))
    monkeypatch.setattr("pandalus.sampling.cmdstan.programs._build", lambda *_: 1 / 0)
    checks = pandalus.check(run, peels=2, scheduler=Here())
    assert checks.peels["verdict"].tolist() == ["pass", "pass"]


def test_a_cmdstan_run_can_be_checked_where_there_is_no_cmdstan(monkeypatch):
    monkeypatch.setattr("pandalus.sampling.cmdstan.toolchain.find_toolchain", lambda: None)
    monkeypatch.setattr(Workers, "start", lambda *_: nullcontext((Here(), 1)))
    run = run_with(MeanModel.of(RISING, sampling={"engine": "cmdstan"}), np.linspace(8, 12, 100))
    assert pandalus.check(run, peels=1).peels["verdict"].tolist() == ["pass"]


def test_a_model_with_only_the_abstract_methods():
    run = fit_model(BareModel.of(RISING))
    checks = pandalus.check(run, peels=1, scheduler=Here())
    assert {"runs_test", "prior_posterior", "peel_converged"} <= set(checks.summary["check"])
    assert checks.retrospective.empty and checks.hindcasts.empty and checks.sensitivity.empty
    assert check_sections(run)[0].figures == []
    comparison = pandalus.compare([run, replace(run)])
    assert comparison.loo["difference"].tolist() == [0, 0]
    assert comparison.risk.empty and pandalus.figures(comparison) == {}


def test_a_prior_only_run_is_not_judged_by_data_that_it_never_saw():
    checks = pandalus.check(fit_model(MeanModel.of(RISING, sampling={"prior_only": True})))
    assert checks.summary["check"].tolist() == ["effective_draws", "divergences", "chains_agree"]
    assert checks.residuals.empty and checks.peels.empty


@pytest.mark.parametrize("peels", [-1, 6, 1.5, True, "2"])
def test_impossible_numbers_of_peels_are_refused(peels):
    with pytest.raises(InputError, match="Ask for 0 to 5"):
        pandalus.check(run_with(MeanModel.of(RISING), np.arange(100)), peels=peels)


def test_a_peel_knows_nothing_of_its_dropped_years_mid_year_values_included():
    def peeled(factor):
        table = pd.DataFrame({"year": range(2000, 2008), "catch": 9.0, "spring": 2.0, "cpue": 3.0})
        table.loc[[1, 4], ["spring", "cpue"]] = [[2.4, 3.3], [1.7, 2.1]]
        table.loc[table["year"] > 2005, ["spring", "cpue"]] *= factor
        table.loc[table["year"] > 2005, "catch"] /= factor
        # A peel keeps the full run's priors, whose defaults follow from all the catches.
        priors = dict.fromkeys(("MSY", "K"), "lognormal(median=20, sdlog=1)")
        model = prepare(table.assign(cpue_timing=0.5), settings={"priors": priors})
        return build_program(model.peel(2005))

    one, other = peeled(1), peeled(3)
    assert one.data["n_obs"] == 12
    np.testing.assert_equal(one.data, other.data)


@pytest.mark.parametrize("name", pandalus.examples()["name"])
def test_every_example_peels_to_the_same_program_and_priors(name):
    model = prepare(name)
    short = model.peel(model.last_year - 2)
    assert render(short) == render(model)  # a compiled program is cached by its text
    assert [p.prior for p in short.parameters] == [p.prior for p in model.parameters]
    assert short.last_year == model.last_year - 2
