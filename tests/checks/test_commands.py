"""`check` and `compare` on saved runs."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from support.jobs import Here

import pandalus
from pandalus.checks.results import latest_checks, quick_checks
from pandalus.cli.main import main
from pandalus.report.checks import check_sections

# With a prior on the last state, whose year every peel drops, a fixed value and a flat q.
SETTINGS = {"priors": {"b_bmsy": {2012: "lognormal(median=1, sdlog=0.3)"}, "P1": 1.5}}
TABLE = pd.DataFrame(
    {
        "year": range(2002, 2012),
        "catch": [5, 6, 8, 9, 12, 12, 10, 8, 0, 7],
        "survey": [10, 11, 9.5, 9, 8, 6.5, 6, 6.8, 7, 8.5],
        "new": [None] * 9 + [3],
    }
)


def fit(out, draws=100):
    return pandalus.fit(
        TABLE, settings=SETTINGS, engine="embedded", draws=draws, out=out, report=False
    )


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return fit(tmp_path_factory.mktemp("checks") / "run", draws=300).folder


@pytest.fixture
def folder(fitted, tmp_path):
    return shutil.copytree(fitted, tmp_path / "run")


def test_a_fit_with_no_report_still_has_its_quick_checks(fitted):
    summary = pd.read_csv(fitted / "checks" / "summary.csv")
    assert list(summary) == ["check", "subject", "value", "verdict"]
    assert {"runs_test", "predictive_p", "elpd_loo"} <= set(summary["check"])
    assert "b_bmsy[2012]" in summary.query("check == 'prior_sensitivity'")["subject"].tolist()
    assert not {"P1", "q[survey]"} & set(summary["subject"])


def test_checks_that_break_do_not_cost_the_fit(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("pandalus.checks.residuals.residual_table", lambda _: 1 / 0)
    fit(tmp_path / "run")
    assert "The draws are safe" in caplog.text
    assert len(pandalus.load(tmp_path / "run").draws("K")) == 400


def test_peels_are_saved_and_reused_but_never_for_other_data(folder, monkeypatch, caplog):
    first = pandalus.check(folder, peels=2, scheduler=Here())
    assert first.hindcasts["series"].tolist() == ["survey", "survey"]
    # The year without a catch has no relative error in F.
    f = first.retrospective.query("quantity == 'f_fmsy' and year == 2009").set_index("peel")["q50"]
    rho = first.summary.set_index(["check", "subject"])["value"]["mohn_rho", "f_fmsy"]
    assert rho == pytest.approx(f[2] / f[0] - 1)

    monkeypatch.setattr("pandalus.checks.peels.fit_model", lambda *_, **__: 1 / 0)
    more = pandalus.check(folder, peels=3, scheduler=Here())
    pd.testing.assert_frame_equal(more.retrospective, first.retrospective)
    assert "ZeroDivisionError" in more.peels["comment"][2]
    pd.testing.assert_frame_equal(latest_checks(pandalus.load(folder)).summary, more.summary)

    run = pandalus.load(folder)
    other = replace(
        run,
        model=type(run.model)(run.model.settings, {"series": run.model.table.replace(9.5, 9.6)}),
    )
    assert "retrospective" not in [figure.name for figure in check_sections(other)[0].figures]
    assert "Run `pandalus check` again" in caplog.text
    assert pandalus.check(other, peels=1, scheduler=Here()).peels["max_r_hat"].isna().all()


@pytest.mark.slow
def test_check_writes_a_retrospective_that_gives_its_rho_and_renews_the_report(folder, capsys):
    (folder / "report.html").write_text("old")
    assert main(["check", str(folder), "--peels", "2"]) == 0
    assert "Acceptance checklist" in capsys.readouterr().out
    assert "mohn_rho" in (folder / "report.html").read_text(encoding="utf-8")
    table = pd.read_csv(folder / "checks" / "retrospective.csv")
    assert list(table) == ["peel", "quantity", "year", "q05", "q50", "q95"]
    b = table.query("quantity == 'b_bmsy'").set_index(["peel", "year"])["q50"]
    summary = pd.read_csv(folder / "checks" / "summary.csv").set_index(["check", "subject"])
    rho = (b[1, 2010] / b[0, 2010] + b[2, 2009] / b[0, 2009]) / 2 - 1
    assert summary["value"]["mohn_rho", "b_bmsy"] == pytest.approx(rho)


def test_compare_prints_and_leaves_the_runs_alone(fitted, folder, capsys):
    before = sorted(folder.rglob("*"))
    assert main(["compare", str(fitted), str(folder), "--weights", "1,3", "--catch", "5,9"]) == 0
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("0.750", "catch=9", "pooled", "elpd_loo", str(folder)))
    assert sorted(folder.rglob("*")) == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("check RUN --peels 8", "Ask for 0 to 7"),
        ("check RUN --workers 0", "1 or more"),
        ("check RUN/data", "not a run"),
        ("compare RUN", "two runs"),
        ("compare RUN RUN --weights 1", "one number for each"),
        ("compare RUN RUN --catch=-5", "catch"),
    ],
)
def test_bad_requests_exit_with_2(fitted, arguments, words, capsys):
    assert main([word.replace("RUN", str(fitted)) for word in arguments.split()]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.slow
def test_skagerrak_follows_table_3_of_the_2012_paper(example_run):
    paper = pd.read_csv(Path(__file__).parents[1] / "reference" / "skagerrak_table3_published.csv")
    both = quick_checks(example_run("skagerrak")).residuals.merge(paper)
    assert len(both) == len(paper) - 1  # the survey of 2007
    # The paper has 100 ln(fitted / observed), and the chance of a lower replicate.
    assert (-both["residual"]).corr(both["residual_percent"]) > 0.9
    assert (1 - both["p_value"]).corr(both["pr"]) > 0.9
    assert (1 - both["p_value"] - both["pr"]).abs().max() < 0.1


def test_peels_that_drop_no_index_test_nothing():
    table = pd.read_csv(Path(__file__).parents[1] / "cases" / "advice" / "survey_ended.csv")
    run = pandalus.fit(table, engine="embedded", chains=2, draws=50)
    checks = pandalus.check(run, peels=3, scheduler=Here())
    rows = checks.summary.query("check in ['mohn_rho', 'peels_within', 'mase']")
    assert set(rows["verdict"]) == {"not tested"}
    assert rows["comment"].str.contains("the last is of 2012: that takes 13 peels").all()
    items = checks.checklist[checks.checklist["item"].str.contains("Peels|rho")]
    assert items["verdict"].tolist() == ["not tested"] * 2


@pytest.mark.slow
def test_no_hindcast_is_tested_across_an_unknown_catch():
    def mase(case):
        file = Path(__file__).parents[1] / "cases" / "checks" / f"{case}.toml"
        run = pandalus.fit(file, engine="embedded", chains=2, draws=200)
        checks = pandalus.check(run, scheduler=Here())
        (row,) = checks.summary.query("check == 'mase'").itertuples()
        return row, checks.hindcasts.set_index("year")["q50"]

    (late, tested), (known, all_years) = mase("late_catches"), mase("late_catches_known")
    assert list(all_years.index) == [2020, 2021, 2022, 2023, 2024]
    pd.testing.assert_series_equal(tested, all_years[:3], rtol=0.05)
    assert "2023 and 2024 is not tested" in late.comment
    assert late.verdict != "fail"
    assert known.value < 1


def test_the_peels_that_the_first_release_saved_still_count(folder, caplog):
    checks = pandalus.check(folder, peels=1, scheduler=Here())
    file = folder / "checks" / "peels.json"
    peels = json.loads(file.read_text())["result"]["peels"]
    file.write_text(json.dumps({"seal": "of other settings", "result": peels}))
    pd.testing.assert_frame_equal(latest_checks(pandalus.load(folder)).summary, checks.summary)
    table = checks.retrospective
    table.assign(q50=1.1 * table["q50"]).to_csv(folder / "checks" / "retrospective.csv")
    assert latest_checks(pandalus.load(folder)).peels.empty
    assert "Run `pandalus check` again" in caplog.text


def test_one_step_residuals_are_said_to_be_untested_under_another_error():
    table = pandalus.show_data("skagerrak")["series"].tail(8)
    settings = {"indices": {"survey_2": {"error": "student_t"}}}
    run = pandalus.fit(table, settings=settings, engine="embedded", chains=2, draws=20)
    summary = pandalus.check(run, peels=0).summary
    assert summary.query("check == 'one_step_bias'")["verdict"].tolist() == ["not tested"]
