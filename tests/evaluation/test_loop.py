"""The closed loop on runs whose draws are set by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.known_run import known_run

from pandalus import InputError, advise, evaluate, fit
from pandalus.api.fitting import prepare
from pandalus.evaluation.update import weighted_percentile
from pandalus.evaluation.wording import criterion, readable_performance, verdicts
from pandalus.models.draws import Quantity, yearly

CASES = Path(__file__).parents[1] / "cases" / "loop"
RNG = np.random.default_rng(4)
STATES, YIELDS = RNG.lognormal(-0.3, 0.3, 400), RNG.lognormal(np.log(100), 0.3, 400)


def uncertain_run(**more):
    return known_run(STATES, msy=YIELDS, sigma=0.15, index_sd=0.15, **more)


def exact_run(P, index_sd=1e-9):
    """Bmsy is 500 and MSY 100. The survey, 1.0, 1.1 and 0.9 so far, measures B/Bmsy."""
    return known_run([P], index_sd=index_sd)


def path(evaluation, quantity):
    return evaluation.futures.query("quantity == @quantity and replicate == 1")["value"].tolist()


def grown(P, catch, productivity=1):
    return P + (productivity * 100 * P * (2 - P) - catch) / 500


def test_a_constant_catch_has_the_risks_of_advise():
    run = uncertain_run()
    risk = advise(run, catch=85, years=10).risk["p_below_blim"][1:].to_numpy()
    evaluation = evaluate(run, catch=85, years=9, replicates=400)
    assert evaluation.risk["risk_blim"].tolist() == risk.tolist()
    assert evaluation.risk["year"].tolist() == list(range(2021, 2030))
    row = evaluation.performance.iloc[0]
    expected = [risk[3:].mean(), risk[3:].max(), risk[:3].max()]
    assert row[["risk_blim", "max_risk_blim", "early_risk_blim"]].tolist() == pytest.approx(
        expected
    )
    worst = risk[3:].max()
    assert row["max_risk_blim_se"] == pytest.approx(np.sqrt(worst * (1 - worst) / 400))


def test_the_index_rule_sees_the_survey_up_to_last_year():
    P, survey, catches = 0.25, [1.0, 1.1, 0.9], []
    for year in range(1, 10):
        level = np.mean(survey[-2:])
        catches.append(1.1 * 50 * level * np.clip((level - 0.3) / 0.2, 0, 1))
        survey.append(P * np.exp(0.02 * year))
        P = grown(P, 0.9 * catches[-1], productivity=0.8)
    assert 0 in catches
    wrong = {"productivity": 0.8, "implementation_bias": 0.9, "survey_drift": 0.02}
    rule = {"years": 2, "target": 1.1}
    evaluation = evaluate(exact_run(0.25), rule="index", index=rule, years=9, replicates=1, **wrong)
    assert path(evaluation, "catch") == pytest.approx(0.9 * np.array(catches), rel=1e-5)
    assert path(evaluation, "b_bmsy")[-1] == pytest.approx(P)
    row = evaluation.performance.iloc[0]
    assert row["p_closed"] == np.mean(np.array(catches[3:]) == 0)
    changes = [abs(b / a - 1) for a, b in zip(catches[2:], catches[3:], strict=False) if a]
    assert row["catch_change"] == pytest.approx(np.median(changes), rel=1e-4)
    assert row["median_catch"] == pytest.approx(0.9 * np.median(catches[3:]), rel=1e-5)


@pytest.mark.parametrize("start", [0.25, 0.35, 1.5])
@pytest.mark.parametrize("assessment", ["true", "update"])
def test_a_cap_holds_above_the_trigger_and_not_after_a_closure(start, assessment):
    P, catches = start, [50]
    for _ in range(8):
        wanted = 100 * P * min(1, P / 0.5) * (P >= 0.3)
        holds = P >= 0.5 and catches[-1] > 0
        catches.append(np.clip(wanted, 0.9 * catches[-1], 1.1 * catches[-1]) if holds else wanted)
        P = grown(P, catches[-1])
    options = {"cap": 0.1, "years": 8, "replicates": 1, "assessment": assessment}
    evaluation = evaluate(exact_run(start, 0.1), rule="ices", **options)
    assert path(evaluation, "catch") == pytest.approx(catches[1:], rel=1e-4)


def test_advice_stands_between_assessments():
    evaluation = evaluate(exact_run(0.6, 0.1), rule="ices", assess_every=3, years=4, replicates=1)
    fourth = grown(grown(grown(0.6, 60), 60), 60)
    assert path(evaluation, "catch") == pytest.approx([60, 60, 60, 100 * fourth], rel=1e-4)


def test_the_catch_strays_around_the_advice():
    evaluation = evaluate(exact_run(1.5), catch=10, implementation_sd=0.3, years=3, replicates=4000)
    assert evaluation.performance["mean_catch"][0] == pytest.approx(10, rel=0.01)
    bands = evaluation.projections.query("quantity == 'catch'")
    np.testing.assert_allclose(np.log(bands["q95"] / bands["q05"]), 3.29 * 0.3, rtol=0.05)


def test_a_users_rule_meets_the_same_futures_as_a_named_one():
    def hockey_stick(seen):
        b = seen.b_bmsy()
        return seen.catch_at(np.where(b < 0.3, 0, np.minimum(1, b / 0.5)), percentile=35)

    rules = ["ices", hockey_stick, {"survey": lambda seen: 50 * seen.index()}]
    table = evaluate(uncertain_run(), rule=rules, cap=0.2, years=8, replicates=40).performance
    assert table["rule"].tolist() == ["ices", "hockey_stick", "survey"]
    assert table["assessment"].tolist() == ["update", "update", "none"]
    pd.testing.assert_series_equal(table.iloc[0, 1:], table.iloc[1, 1:], check_names=False)


def with_two_more_indices(run):
    """Each has its own timing, and a catchability and an error that are uncertain."""
    table, rng = run.model.table.assign(spring=1.0, autumn=1.0), np.random.default_rng(6)
    indices = {"survey": {}, "spring": {"timing": 0.3}, "autumn": {"timing": 0.9}}
    run.model = prepare(table, settings={"priors": dict(run.settings.priors), "indices": indices})
    for name, median, sdlog in (("q", 0.002, 0.1), ("sigma", 0.15, 0.3)):
        values = rng.lognormal(np.log(median), sdlog, (len(STATES), 3))
        run.quantities[name] = Quantity(values, {"series": list(indices)})
    return run


def with_catch_error(run):
    settings = {"priors": dict(run.settings.priors), "catch": {"sigma": 0.3}}
    run.model = prepare(run.model.table, settings=settings)
    run.quantities["sigma_catch"] = Quantity(np.full(len(STATES), 0.3))
    return run


def with_random_walk(run):
    walk = np.random.default_rng(7).normal(0, 0.2, len(STATES))
    run.quantities["log_productivity"] = yearly(np.outer(walk, np.ones(4)), 2018)
    run.quantities["sigma_productivity"] = Quantity(np.full(len(STATES), 0.15))
    return run


@pytest.mark.parametrize(
    "build",
    [
        uncertain_run,
        lambda: uncertain_run(cod=15, shape="fox"),
        lambda: uncertain_run(timing=0.6, shape=3),
        lambda: with_two_more_indices(uncertain_run()),
        lambda: with_catch_error(uncertain_run()),
        lambda: with_random_walk(uncertain_run(timing=0.5)),
    ],
    ids=["plain", "predator", "timing", "indices", "catch error", "random walk"],
)
def test_update_holds_the_truth_in_its_intervals_and_narrows_them(build):
    """The truths come from the draws that are updated, so Bayes' rule is calibrated for them."""
    run, seen_by = build(), {}

    def watching(seen):
        seen_by[seen.year] = (
            [seen.catch_at(1, p) for p in (10, 90)],
            seen.b_bmsy(10),
            seen.b_bmsy(90),
        )
        return 30

    evaluate(run, rule=watching, years=9, replicates=400, assessment="true")
    (true_catch, _), true_b, _ = seen_by[2029]
    evaluate(run, rule=watching, years=9, replicates=400, assessment="update")
    catch, *b = seen_by[2029]
    for truth, (low, high) in ((true_catch, catch), (true_b, b)):
        assert np.mean(truth < low) == pytest.approx(0.1, abs=0.045)
        assert np.mean(truth > high) == pytest.approx(0.1, abs=0.045)
    sdlog = np.median(np.log(b[1] / b[0])) / 2.563
    assert sdlog < np.hypot(0.15, 0.15), "what the last survey alone would leave"


def test_update_keeps_what_a_late_survey_showed_and_does_not_count_it_twice():
    run = known_run([1.0], sigma=0.3, index_sd=0.1, timing=0.9)
    run.model = run.model.extend({"series": pd.DataFrame({"year": [2021], "survey": [0.6]})})
    run.quantities["b_bmsy_provisional"] = Quantity(np.array([0.5 * grown(1, 50)]))
    seen_by = {}

    def watching(seen):
        seen_by[seen.year] = seen.b_bmsy()[0], seen.index()[0]
        return 80

    evaluate(run, rule=watching, years=2, replicates=1)
    assert seen_by[2022] == pytest.approx((0.5 * grown(1, 80), 0.6 / 0.9), rel=1e-4)


def test_update_says_when_its_weights_have_worn_out():
    run = known_run(STATES, msy=YIELDS, sigma=0.05, index_sd=0.1)
    options = {"rule": "ices", "years": 12, "replicates": 32}
    assert "worn_weights" not in evaluate(run, **options | {"years": 2}).performance["doubts"][0]
    surprised = evaluate(run, productivity=0.2, **options)
    assert surprised.doubts["check"][0] == "worn_weights"
    assert "refit" in surprised.doubts["remedy"][0]


def test_a_run_of_the_priors_alone_has_no_index_to_follow():
    run = exact_run(1.0, 0.1)
    sampling = run.settings.sampling.replace(prior_only=True)
    run.model = type(run.model)(run.settings.replace(sampling=sampling), run.model.tables)
    with pytest.raises(InputError, match="priors alone"):
        evaluate(run)
    assert "unfit" in evaluate(run, catch=5, years=2).warning


def test_rebuilding_is_dated_and_judged_against_no_fishing():
    """Of five stocks, a catch of 30 keeps the weakest three below Blim."""
    starts = np.array([0.01, 0.1, 0.2, 0.5, 1.0])
    P, below = starts, []
    for _ in range(9):
        P = grown(P, 0)
        below.append(np.mean(P < 0.3))
    evaluation = evaluate(known_run(starts), catch=[0, 30], years=9, replicates=5)
    table = evaluation.performance
    assert list(table)[-2:] == ["year_rebuilt", "risk_blim_unfished"]
    assert table["year_rebuilt"][0] == 2021 + np.argmax(np.array(below) <= 0.25) == 2024
    assert pd.isna(table["year_rebuilt"][1])
    assert table["risk_blim_unfished"].tolist() == [max(below[3:])] * 2 == [0.2, 0.2]
    assert "Even no fishing is not precautionary" in criterion(evaluation)
    nothing, some = verdicts(evaluation)
    assert "adds nothing" in nothing and "adds 40.0 percentage points" in some
    assert readable_performance(evaluation)["Rebuilt"].tolist() == ["2024", "not reached"]


def test_weighted_percentiles():
    rng = np.random.default_rng(1)
    values, weights = rng.normal(size=(5, 2000)), rng.exponential(size=(5, 2000))
    expected = np.percentile(values, 35, axis=1, weights=weights, method="inverted_cdf")
    np.testing.assert_allclose(weighted_percentile(values, weights, 35), expected, atol=0.01)


def test_max_risk_finds_the_highest_target():
    run, options = uncertain_run(), {"years": 12, "replicates": 200, "assessment": "true"}
    tuned = evaluate(run, rule=["nafo", "index"], max_risk=0.02, **options)
    for row, verdict in zip(tuned.performance.itertuples(), verdicts(tuned), strict=True):
        assert f"at a target of {row.target:g}, just meets the limit" in verdict
        higher = evaluate(
            run, rule=row.rule, **{row.rule: {"target": row.target + 0.01}}, **options
        )
        assert row.max_risk_blim < 0.02 <= higher.performance["max_risk_blim"][0]
        assert any(f"under 2% is {row.target:g}." in note for note in tuned.notes)


def test_max_risk_of_a_constant_catch_is_that_of_advise():
    run = exact_run(0.8)
    table = evaluate(run, catch=5, max_risk=0.05, years=1, replicates=1).performance
    assert table["rule"].tolist() == ["catch=5", "max-risk=0.05"]
    assert table["first_catch"][1] == pytest.approx(400 + 96 - 150, abs=0.1)


@pytest.mark.parametrize(("P", "words"), [(0.1, "even at zero"), (2.0, "no upper end")])
def test_max_risk_says_when_there_is_no_such_target(P, words):
    evaluation = evaluate(exact_run(P), rule="index", max_risk=0.05, years=1, replicates=1)
    assert words in evaluation.notes[0]


def test_a_verdict_allows_for_the_monte_carlo_error():
    def verdict(catch, replicates):
        return verdicts(evaluate(exact_run(1.0), catch=catch, replicates=replicates))[0]

    assert "is precautionary" in verdict(50, 1000)
    assert "is not precautionary" in verdict(150, 1000)
    assert "too close" in verdict(50, 20)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "icse"}, "ices"),
        ({"rule": 3}, "a name or a function"),
        ({"rule": [lambda seen: 1, lambda seen: 2]}, "a name of its own"),
        ({"rule": lambda seen: -1}, "negative"),
        ({"rule": lambda seen: None}, "no number"),
        ({"rule": lambda seen: [1, 2]}, "one for each replicate"),
        ({"rule": lambda seen: 1 if seen.index() > 1 else 0}, "numpy.where"),
        ({"rule": lambda seen: seen.b_bmsy(0.35)}, "from 1 to 99"),
        ({"rule": "index", "index": {"name": "surve"}}, "survey"),
        ({"rule": "index", "index": {"limit": 0.6}}, "below the trigger"),
        ({"rule": "ices", "index": {"years": 2}}, "not asked for"),
        ({"catch": [[1, 2, 3]], "years": 2}, "3 years"),
        ({"cap": 20}, "cap"),
        ({"assessment": "guess"}, "'update', 'refit' or 'true'"),
        ({"refit_settings": {"priors": {"K": 9}}}, "nothing is refitted"),
        ({"covariate": {"heat": 1}}, "no heat"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        evaluate(exact_run(1.0, 0.1), replicates=5, **options)


def test_the_folder_never_holds_a_page_that_contradicts_its_tables(tmp_path):
    run, out = uncertain_run(converged=False), tmp_path / "out"
    evaluation = evaluate(run, rule={"<b>mine": lambda seen: 9}, years=2, replicates=9, out=out)
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "The rule &lt;b&gt;mine is" in page and "unfit for advice" in page
    assert all(check in page for check in evaluation.doubts["check"]) and len(evaluation.doubts)
    assert page.count("<img") == len(list(out.glob("figures/*.png"))) == 4

    evaluate(run, years=2, replicates=9, out=out, report=False)
    assert pd.read_csv(out / "performance.csv")["rule"].tolist() == ["ices", "nafo", "index"]
    assert not [*out.glob("*.html"), *out.glob("figures/*")]
    (tmp_path / "report.html").write_text("another")
    with pytest.raises(InputError, match="a folder of its own"):
        evaluate(run, out=tmp_path)


@pytest.mark.slow
def test_an_unfished_stock_with_a_random_walk_does_not_collapse():
    run = fit(CASES / "random_walk.toml", engine="embedded")
    table = evaluate(run, catch=0, rule="ices", replicates=400).performance
    assert table["max_risk_blim"][0] < 0.02
    assert table["assessment"].tolist() == ["none", "update"]


@pytest.mark.slow
def test_the_index_rule_is_not_misled_by_a_new_survey_gear():
    run = fit(CASES / "q_shift.toml", engine="embedded")
    row = evaluate(run, rule="index").performance.iloc[0]
    assert row["first_catch"] == pytest.approx(22, rel=0.15)
    assert row["risk_blim"] < 0.1


def test_the_index_rule_follows_the_index_with_the_latest_value():
    """Skagerrak's first index ends in 2010, and its last in 2012."""
    run = fit("skagerrak", engine="embedded", draws=20)
    notes = " ".join(evaluate(run, rule="index", years=3, replicates=10).notes)
    assert "follows the last 3 values of survey_2" in notes
