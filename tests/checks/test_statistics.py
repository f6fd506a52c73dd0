"""Each statistic against a small case that is worked out here."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.mean_model import MeanModel, exact_run, normal_draws, posterior, run_with

from pandalus.checks import priors, residuals
from pandalus.checks.priors import reweighted
from pandalus.checks.results import quick_checks
from pandalus.models.draws import Quantity
from pandalus.models.error_families import Lognormal
from pandalus.models.observations import Observations, Series
from pandalus.sampling.arviz_calls import pareto_smooth

VALUES = [9.2, 11.0, 10.4, 8.9, 10.8, 9.9, 11.5, 9.4]


def found(run, check):
    summary = quick_checks(run).summary
    (row,) = summary[summary["check"] == check].itertuples()
    return row


def test_residual_p_value_and_cpo_of_three_draws():
    fitted = np.array([[1.0], [2.0], [8.0]])
    series = Series.of("survey", np.array([2000]), np.array([4.0]), fitted, Lognormal(), 0.5)
    (row,) = residuals.residual_table([series]).join(residuals.loo_table([series])).itertuples()
    each = stats.lognorm(0.5, scale=fitted[:, 0])
    assert row.residual == pytest.approx(np.log(4 / 2))
    assert row.p_value == pytest.approx(each.sf(4).mean())
    assert np.exp(row.log_cpo) == pytest.approx(3 / (1 / each.pdf(4)).sum())


def test_loo_equals_the_exact_prediction_from_the_other_values():
    table = quick_checks(exact_run(VALUES)).residuals
    exact = []
    for i, value in enumerate(VALUES):
        mean, sd = posterior(np.delete(VALUES, i))
        exact.append(stats.norm.logpdf(value, mean, np.hypot(sd, 1)))
    assert table["elpd_loo"].to_numpy() == pytest.approx(exact, abs=0.005)
    assert table["log_cpo"].to_numpy() == pytest.approx(exact, abs=0.005)
    assert found(exact_run(VALUES), "elpd_loo").verdict == "pass"


def test_loo_warns_where_one_value_decides_the_fit():
    row = found(exact_run([10.0], sd=100), "elpd_loo")
    assert row.verdict == "warn" and "y in 2001" in row.comment


@pytest.mark.parametrize("k", [0.2, 0.5, 0.9])
def test_pareto_k_is_the_tail_of_the_weights(k):
    log_ratios = -k * np.log((np.arange(4000) + 0.5) / 4000)
    log_weights, found_k = pareto_smooth(log_ratios[:, None])
    assert found_k[0] == pytest.approx(k, abs=0.04)
    assert np.exp(log_weights).sum() == pytest.approx(1)
    assert (np.diff(log_weights[:, 0]) <= 1e-12).all()


def test_weights_with_no_tail_to_fit():
    ties, impossible = np.repeat([0.0, 1.0], 50), np.r_[np.inf, np.zeros(99)]
    log_weights, k = pareto_smooth(np.column_stack([np.zeros(100), ties, impossible]))
    assert k.tolist() == [0, np.inf, np.inf]
    assert np.exp(log_weights[:, 0]) == pytest.approx(0.01)
    assert np.exp(log_weights[-1, 1]) == pytest.approx(np.e / (50 + 50 * np.e))


def test_length_samples_have_loo_but_no_residual():
    samples = Observations("lengths", np.arange(5), np.full((100, 5), -2.0))
    table = residuals.residual_table([samples]).join(residuals.loo_table([samples]))
    assert table["residual"].isna().all() and not list(residuals.residual_findings(table, []))
    finding = residuals.loo_finding(table)
    assert (finding.check, finding.value) == ("elpd_loo", pytest.approx(-10))


def test_runs_test_counts_every_order_of_the_signs():
    orders = np.array(list(itertools.product([False, True], repeat=8)))
    runs, ups = 1 + np.diff(orders).sum(axis=1), orders.sum(axis=1)
    for signs, count, up in zip(orders[1:-1], runs[1:-1], ups[1:-1], strict=True):
        assert residuals.runs_test(signs) == pytest.approx((runs[ups == up] <= count).mean())


@pytest.mark.parametrize(
    ("values", "p", "verdict"),
    [
        ([9] * 4 + [11] * 4, 2 / 70, "fail"),
        ([9] * 3 + [11] * 3, 2 / 20, "pass"),
        ([9, 11] * 4, 1, "pass"),  # one-sided: too many runs is no failure
        ([11] * 6, 2 / 2**6, "fail"),
    ],
)
def test_runs_test_verdict(values, p, verdict):
    row = found(exact_run(values), "runs_test")
    assert (row.value, row.verdict) == (pytest.approx(p), verdict)


def test_runs_test_needs_four_residuals_and_says_so():
    checks = quick_checks(exact_run(VALUES[:3]))
    assert "runs_test" not in set(checks.summary["check"])
    assert "leaves out y" in checks.notes[0]


@pytest.mark.parametrize("check", ["runs_test", "residual_trend"])
def test_a_test_that_cannot_fail_does_not_pass(check):
    worst = [21, 22, 23, 24, 25, 26]  # all above the fit, and rising
    assert found(exact_run(worst[:5], sd=0.01), check).verdict == "not tested"
    assert found(exact_run(worst, sd=0.01), check).verdict == "fail"
    assert "not tested" not in set(quick_checks(exact_run(worst[:5])).doubts["verdict"])


def test_a_lone_value_is_no_test_of_the_fit():
    items = quick_checks(exact_run([10.0])).checklist.set_index("item")
    assert items.loc["The residuals pass", "verdict"] == "not tested"


@pytest.mark.parametrize(
    ("values", "orders", "verdict"),
    [([1, 2, 3, 4, 5, 6], 1, "fail"), ([2, 1, 3, 4, 5, 6], 6, "pass")],
)
def test_trend_counts_the_orders_that_rise_or_fall_as_steadily(values, orders, verdict):
    row = found(exact_run(values), "residual_trend")
    assert (row.value, row.verdict) == (pytest.approx(2 * orders / 720), verdict)


def test_an_outlier_fails_the_predictive_check_and_the_checklist():
    values = [*VALUES, 15.0]
    mean, sd = posterior(values)
    row = found(exact_run(values), "predictive_p")
    assert row.value == pytest.approx(stats.norm.sf(15, mean, np.hypot(sd, 1)), rel=0.02)
    assert row.verdict == "fail" and "2009" in row.comment
    items = quick_checks(exact_run(values)).checklist.set_index("item")
    assert items.loc["The residuals pass"].tolist() == ["fail", "y"]
    assert items.loc["Peels stay within the full run's interval", "verdict"] == "not tested"
    assert found(exact_run(VALUES), "predictive_p").verdict == "pass"


def test_narrowing_is_one_less_the_ratio_of_the_intervals():
    row = found(exact_run(VALUES), "prior_posterior")
    assert row.value == pytest.approx(1 - posterior(VALUES)[1] / 2, abs=1e-3)
    assert row.verdict == "pass"


def test_a_positive_parameter_narrows_on_the_log_scale():
    model = MeanModel.of(VALUES, mu="lognormal(median=20, sdlog=1)")
    run = run_with(model, np.exp(normal_draws(np.log(10), 0.25)))
    assert found(run, "prior_posterior").value == pytest.approx(0.75, abs=1e-3)


@pytest.mark.parametrize(
    ("prior", "top", "words"),
    [
        ("normal(mean=5, sd=1)", np.inf, "tail"),
        ("uniform(lower=1, upper=10)", 10, "bound at 10"),
        ("logitnormal(meanlogit=4, sdlogit=1, lower=1, upper=10.1)", 10.1, None),
        ("uniform(lower=0, upper=100000)", np.inf, None),
        ("precision_gamma(shape=0.001, rate=0.001)", np.inf, None),
    ],
)
def test_conflicts_and_bounds_warn_but_vague_priors_do_not(prior, top, words):
    draws = normal_draws(10, 0.3)
    row = found(run_with(MeanModel.of(VALUES, mu=prior), draws[draws < top]), "prior_posterior")
    assert row.verdict == ("warn" if words else "pass")
    assert (words or "narrow") in row.comment


def test_correlations_are_of_ranks(monkeypatch):
    run = run_with(MeanModel.of(VALUES), [1, 2, 3, 4])
    columns = {"a": [1, 2, 3, 4], "b": [1, 30, 2, 4000], "c": [9, 3, 2, 1]}
    named = [(pd.Series({"label": name}), np.array(v)) for name, v in columns.items()]
    monkeypatch.setattr(priors, "estimated", lambda _: named)
    table = priors.correlation_table(run)
    # Spearman: 1 - 6 sum(d^2) / (n (n^2 - 1)), with d = 0, 1, 1, 0 for a and b.
    assert table["correlation"].tolist() == pytest.approx([-1, 1 - 12 / 60, -0.8])
    (finding,) = priors.correlation_findings(table)
    assert (finding.subject, finding.verdict) == ("a and c", "warn")


def test_reweighting_four_draws():
    weights = np.array([[0.1, 0.4], [0.1, 0.4], [0.2, 0.1], [0.6, 0.1], [9, 9]])
    assert reweighted(np.array([1, 2, 3, 4, np.nan]), weights) == pytest.approx((4, 2, 2, 0.6))


@pytest.mark.parametrize(("mean", "sd", "verdict"), [(9.0, 0.5, "warn"), (9.0, 5.0, "pass")])
def test_power_scaling_equals_a_refit_with_the_scaled_prior(mean, sd, verdict):
    run = exact_run(VALUES, mean, sd)
    (row,) = quick_checks(run).sensitivity.itertuples()
    weaker, stronger = (stats.norm(*posterior(VALUES, mean, sd / a**0.5)) for a in (0.8, 1.25))
    grid = np.linspace(5, 15, 5000)
    assert (row.weaker, row.stronger) == pytest.approx((weaker.mean(), stronger.mean()), abs=2e-3)
    assert row.shift == pytest.approx(abs(weaker.cdf(grid) - stronger.cdf(grid)).max(), abs=2e-3)
    assert found(run, "prior_sensitivity").verdict == verdict


def test_power_scaling_says_when_it_is_unreliable():
    model = MeanModel.of(VALUES, mu="normal(mean=10, sd=0.4)")
    row = found(run_with(model, normal_draws(10, 1.5)), "prior_sensitivity")
    assert row.verdict == "warn" and "unreliable" in row.comment


@pytest.mark.parametrize(
    ("meanlog", "sdlog", "verdict"), [(2, 0.6, "pass"), (2, 0.8, "fail"), (0, 0.8, "warn")]
)
def test_span_of_the_status(meanlog, sdlog, verdict):
    """The last is all below Blim, which is 10."""
    run = run_with(MeanModel.of(VALUES), np.exp(normal_draws(meanlog, sdlog)))
    row = found(run, "status_span")
    assert (row.value, row.verdict) == (pytest.approx(np.exp(3.29 * sdlog), rel=0.01), verdict)


@pytest.mark.parametrize(
    ("scalars", "ratio", "verdict"),
    [({"Bmsy_K": 0.95}, 0.95, "fail"), ({"Bmsy": 3, "B0": 10}, 0.3, "pass")],
)
def test_shape_of_production(scalars, ratio, verdict):
    run = exact_run(VALUES)
    run.quantities |= {name: Quantity(np.full(4000, value)) for name, value in scalars.items()}
    row = found(run, "production_shape")
    assert (row.value, row.verdict) == (pytest.approx(ratio), verdict)


@pytest.mark.parametrize(("r_hat", "verdict"), [(1.005, "pass"), (1.03, "warn"), (1.2, "fail")])
def test_convergence_and_agreement_of_chains(r_hat, verdict):
    items = quick_checks(exact_run(VALUES, max_r_hat=r_hat)).checklist
    assert items["verdict"][:2].tolist() == [verdict, verdict]


@pytest.mark.parametrize(
    ("fault", "row"),
    [
        ({"min_ess_tail": 300}, ["warn", "ess"]),
        ({"divergent_fraction": 0.2}, ["fail", "divergent_fraction"]),
    ],
)
def test_the_checklist_says_why_a_fit_has_not_converged(fault, row):
    assert quick_checks(exact_run(VALUES, **fault)).checklist.iloc[0, 1:].tolist() == row


def test_one_chain_cannot_agree_with_another():
    assert quick_checks(exact_run(VALUES, chains=1)).checklist["verdict"][1] == "not tested"
