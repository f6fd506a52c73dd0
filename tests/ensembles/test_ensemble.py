"""An ensemble is a run. The members are small saved runs, and quick fits to the same stock."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import pandalus
from pandalus.advice.knowledge import Estimate
from pandalus.api.ensembles import ensemble_of_variants, ensemble_weights
from pandalus.checks.peels import kept_peels
from pandalus.cli.main import main
from pandalus.evaluation.ensemble import _Mixture
from pandalus.evaluation.refit import Refits
from pandalus.report.contents import gather_sections

QUICK = {"engine": "embedded", "chains": 2, "draws": 400}


@pytest.fixture(scope="module")
def length(released_run):
    return released_run("0.2", "length")


@pytest.fixture(scope="module")
def table(length):
    return length.model.tables["series"][["year", "catch", "survey_1", "survey_2"]]


@pytest.fixture(scope="module")
def plain(table):
    return pandalus.fit(table, settings={"data": {"unit": "tonnes"}}, **QUICK)


@pytest.fixture(scope="module")
def rich(table):
    """It lacks an index, has a covariate, and is far more productive."""
    warm = table.drop(columns="survey_1").assign(heat=np.cos(table["year"]))
    settings = {
        "data": {"unit": "t"},
        "priors": {"MSY": 40000, "Fmsy": 0.3, "P1": 1.5, "sigma_process": 0.05},
        "covariates": {"heat": {"acts_on": "productivity"}},
    }
    return pandalus.fit(warm, settings=settings, **QUICK)


def with_settings(run, **changes):
    model = type(run.model)(run.settings.replace(**changes), run.model.tables)
    return replace(run, model=model, folder=None)


def test_under_a_fixed_catch_the_risks_are_the_weighted_mean(plain, rich):
    pooled = pandalus.ensemble([plain, rich], weights=[3, 1])
    first, second, both = (
        pandalus.advise(run, catch=14000, years=5).risk.filter(regex="^p_")
        for run in (plain, rich, pooled)
    )
    assert (first - second).abs().max().max() > 0.3
    # Three standard errors of a share of a half, from 800 process errors.
    np.testing.assert_allclose(both, 0.75 * first + 0.25 * second, atol=3 * 0.5 / np.sqrt(800))
    risks = [run.status.filter(regex="^p_") for run in (plain, rich, pooled)]
    np.testing.assert_allclose(risks[2], 0.75 * risks[0] + 0.25 * risks[1])


def test_weights_of_one_and_zero_give_the_first_member(plain, rich):
    pooled, rules = pandalus.ensemble([plain, rich], weights=[1, 0]), ["ices", "nafo", "index"]
    for call, name, more in (
        (pandalus.advise, "options", {"f": 1, "max_risk": 0.1}),
        (pandalus.evaluate, "performance", {"years": 3, "replicates": 20}),
    ):
        ours, own = (
            getattr(call(r, rule=rules, catch=9000, **more), name) for r in (pooled, plain)
        )
        pd.testing.assert_frame_equal(ours, own)
    pd.testing.assert_frame_equal(pooled.status, plain.status)


def test_a_rule_reads_the_pooled_draws_of_different_models(plain, length):
    other = pandalus.rebase(length, {"basis": "f40"})
    pooled, seen = pandalus.ensemble({"a": plain, "b": other}), []
    advice = pandalus.advise(pooled, rule=lambda k: seen.append(k.b_bmsy(20)) or 5000, years=1)
    last = [run.quantities["b_bmsy"].at(advice.year) for run in (plain, other)]
    # A draw with no reference point counts as below any level.
    assert np.mean([np.mean(~(own >= seen[0])) for own in last]) == pytest.approx(0.2, abs=0.01)
    assert advice.options["catch"].tolist() == [5000]
    assert "a has B/Bmsy and F/Fmsy; b has B/B40 and F/F40" in repr(pooled)
    assert "bases differ" not in repr(pandalus.ensemble([plain, length]))
    assert not pooled.convergence.fit_for_advice
    assert advice.warning


def test_drivers_and_projection_settings_reach_the_members_that_have_them(plain, rich):
    def risk(run, **more):
        return pandalus.advise(run, catch=12000, years=4, **more).projections["q25"].to_numpy()

    alone, both = pandalus.ensemble([rich]), pandalus.ensemble([plain, rich])
    for more in ({"covariate": {"heat": [-1.5]}}, {"projection": {"productivity": "recent"}}):
        np.testing.assert_array_equal(risk(alone, **more), risk(rich, **more))
        assert not np.array_equal(risk(both, **more), risk(both))


def test_it_says_what_differs(plain, table, released_run):
    data = plain.settings.data
    short = pandalus.fit(table.iloc[:-1], **QUICK | {"draws": 20})
    for other, message in (
        (with_settings(plain, data=data.replace(unit="kt")), "units differ: t in a and kt in b"),
        (short, "last years differ: 2012 in a and 2011 in b"),
        (pandalus.rebase(plain, {"blim": 0.4}), "blim = 0.3 in a and blim = 0.4 in b"),
        (released_run("0.2", "surplus"), "one states no unit"),
        (released_run("0.2", "budget"), "b gives no catch advice"),
    ):
        with pytest.raises(pandalus.InputError, match=message):
            pandalus.ensemble({"a": plain, "b": other})
    for weights in ([1], [0, 0], [1, -1], [1, np.nan]):
        with pytest.raises(pandalus.InputError, match="weights"):
            pandalus.ensemble([plain, plain], weights=weights)


def test_its_folder_stands_alone_with_the_doubts_of_its_members(
    released_run, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    for name, release in (("old", "0.1"), ("new", "0.2")):
        shutil.copytree(released_run(release, "surplus").folder, name)
    new = pandalus.load("new")
    assert main(["ensemble", "old", "new", "--weights", "2,1", "--out", "e", "--no-report"]) == 0
    doubts, peels = {*new.doubts["check"], *pandalus.load("old").doubts["check"]}, kept_peels(new)
    for name in ("old", "new"):
        shutil.rmtree(name)
    run = pandalus.load(shutil.move("e", "moved"))
    assert run.tables["members"]["weight"].tolist() == pytest.approx([2 / 3, 1 / 3])
    assert doubts and set(run.doubts["check"]) == doubts
    assert peels and kept_peels(run.members["new"]) == peels
    for name in ("status", "trajectories"):
        pd.testing.assert_frame_equal(pd.read_csv(f"moved/{name}.csv"), getattr(run, name))
    assert main(["advise", "moved", "--rule", "ices"]) == 0
    assert main(["evaluate", "moved", "--years", "2", "--replicates", "6", "--no-report"]) == 0
    assert main(["compare", "moved", "moved/members/1"]) == 0
    figures = {figure.name for section in gather_sections(run) for figure in section.figures}
    assert figures >= {"members", "b_bmsy", "kobe", "projections"}
    capsys.readouterr()
    for command in ("check moved", "rebase moved --set blim=0.2 --out x", "update moved a --out x"):
        assert main(command.split()) == 2
        assert "This is an ensemble" in capsys.readouterr().err
    with pytest.raises(pandalus.InputError, match="This is an ensemble"):
        pandalus.simulate(run)
    shutil.rmtree("moved/members/2")
    with pytest.raises(pandalus.InputError, match="damaged"):
        pandalus.load("moved")


def test_an_ensemble_among_the_runs_gives_its_members(plain, rich, length):
    inner = pandalus.ensemble({"a": plain, "b": rich}, weights=[3, 1])
    outer = pandalus.ensemble({"in": inner, "c": length})
    assert outer.model.weights == {"in/a": 0.375, "in/b": 0.125, "c": 0.5}


def test_the_monte_carlo_error_leaves_out_the_difference_between_members(plain, rich):
    pooled = pandalus.ensemble([plain, rich])
    expected = np.hypot(plain.status_mcse["p_above_fmsy"], rich.status_mcse["p_above_fmsy"]) / 2
    np.testing.assert_allclose(pooled.status_mcse["p_above_fmsy"], expected)


def test_the_variants_of_a_file_are_pooled_once(plain, rich, tmp_path):
    def base(weights):
        tables = {"variants": {"high": {}}, "advice": {"basis": "nafo"}}
        return with_settings(plain, ensemble={"weights": weights}, **tables)

    for weights, message in (({"hi": 1}, "'hi' is no"), ({"high": 0}, "no weight"), (2, "table")):
        with pytest.raises(pandalus.InputError, match=message):
            ensemble_weights(base(weights).settings)
    assert ensemble_of_variants({"base": plain}) is None
    runs = {"base": base({"high": 1, "base": 3}), "high": rich}
    with pytest.raises(pandalus.InputError, match="lacks high"):
        ensemble_of_variants({"base": runs["base"]})
    runs["base"].save(tmp_path / "run")
    first, again = (ensemble_of_variants(runs, report=False) for _ in range(2))
    assert (again.folder, again.info) == (tmp_path / "run" / "ensemble", first.info)
    assert again.model.weights == {"base": 0.75, "high": 0.25}
    assert again.settings.advice == {"basis": "nafo"}


class Lognormal(Estimate):
    def __init__(self, medians, sd):
        self.distribution = stats.lognorm(sd, scale=np.array(medians))

    def b_bmsy(self, percentile):
        return self.distribution.ppf(percentile / 100)

    catch_at = catch_at_scaled_f = catch_leaving = None


@pytest.mark.parametrize("percentile", [10, 35, 50, 90])
def test_the_estimates_are_pooled_as_a_mixture(percentile):
    low, high = Lognormal([0.5, 1.0], 0.2), Lognormal([1.0, 0.8], 0.4)

    def excess(x, row):
        below = 0.7 * low.distribution.cdf(x) + 0.3 * high.distribution.cdf(x)
        return below[row] - percentile / 100

    expected = [optimize.brentq(excess, 0.01, 10, (row,)) for row in range(2)]
    found = _Mixture([low, high], [0.7, 0.3], 2).b_bmsy(percentile)
    np.testing.assert_allclose(found, expected, rtol=0.02)


def test_in_the_loop_the_manager_does_not_know_which_member_is_true(plain, rich):
    pooled, read = pandalus.ensemble([plain, rich]), []

    def rule(seen):
        read.append(np.median(seen.catch_at(1.0)))
        return 8000

    def second_year(run):
        read.clear()
        pandalus.evaluate(run, rule=rule, years=2, replicates=100)
        return read[1::2]

    [low], [high], both = map(second_year, (plain, rich, pooled))
    assert len(both) == 2
    assert all(low < value < high for value in both)
    assert abs(both[0] - both[1]) < (high - low) / 2
    rows = pandalus.evaluate(pooled, rule="ices", years=2, replicates=10).performance
    assert rows["first_catch"][0] == pandalus.advise(pooled, rule="ices").options["catch"][0]


@pytest.mark.parametrize(("assessment", "label"), [(None, "refit+update"), ("refit", "refit")])
def test_each_refitted_member_gets_the_data_of_every_replicate(
    rich, length, monkeypatch, assessment, label
):
    """The fits themselves are replaced by a flat summary."""
    fitted, summary = [], np.tile(np.linspace(0.5, 1.5, 99), (5, 1))

    def fit(_, models, year):
        fitted.extend(models)
        return np.array([summary] * len(models))

    monkeypatch.setattr(Refits, "first", (summary, None))
    monkeypatch.setattr(Refits, "fit", fit)
    pooled = pandalus.ensemble([rich, length])
    result = pandalus.evaluate(pooled, rule="nafo", years=2, replicates=4, assessment=assessment)
    assert result.performance["assessment"][0] == label
    assert len(fitted) == (8 if assessment else 4)
    for model in fitted:
        last = model.tables["series"].iloc[-1]
        assert last["year"] == 2013
        assert last["catch"] > 0 and last["survey_2"] > 0
        assert model.stan_data()


@pytest.mark.slow
def test_a_surplus_and_a_length_run_of_anticosti_give_one_advice(outside_data):
    folder, limits = outside_data / "gulf" / "anticosti", {"blim": 0.4, "btrigger": 0.8, "flim": 1}
    runs = [
        pandalus.fit(folder / name, settings={"reference_points": limits}, **QUICK | {"draws": 50})
        for name in ("assessment.toml", "assessment_length.toml")
    ]
    pooled = pandalus.ensemble(runs)
    first, second, both = (
        pandalus.advise(run, f=1).options["catch"].item() for run in (*runs, pooled)
    )
    assert min(first, second) <= both <= max(first, second)
    assert "SSB/SSBtarget" in repr(pooled)
