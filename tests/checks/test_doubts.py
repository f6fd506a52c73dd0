"""Which doubts a run has, and that they stand wherever its status and advice do."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.jobs import Here
from support.mean_model import MeanModel, exact_run

import pandalus
from pandalus.checks.doubts import doubt_names, doubts_text, find_doubts
from pandalus.checks.results import quick_checks
from pandalus.cli.main import main
from pandalus.models.status import Caveat
from pandalus.runs.run import fit_model

CASES = Path(__file__).parents[1] / "cases" / "advice"
VALUES = [9.2, 11.0, 10.4, 8.9, 10.8, 9.9, 11.5, 9.4]


class Candid(MeanModel):
    remedies = {"predictive_p": "Set robust = true."}

    def caveats(self, draws):
        return [Caveat("few_eggs", "Fmsy leaves 9% of the eggs.", "Use another basis.")]


def fit(case, **options):
    return pandalus.fit(case, **{"engine": "embedded", "draws": 200, "report": False} | options)


def test_a_sound_run_has_no_doubt_though_it_has_a_warning():
    run = exact_run(VALUES, 9.0, 0.5)
    assert "prior_sensitivity" in set(quick_checks(run).doubts["check"])
    assert find_doubts(run).empty and doubts_text(find_doubts(run)) == ""


def test_the_gravest_comes_first_and_a_model_adds_its_caveats_and_remedies():
    run = exact_run([*VALUES, 15.0], kind=Candid, max_r_hat=1.2)
    doubts = find_doubts(run)
    assert doubt_names(doubts) == "chains_agree;few_eggs;predictive_p"
    assert doubts_text(doubts).splitlines()[-2:] == [
        "- predictive_p: The model would hardly ever give the value of y in 2009.",
        "  Remedy: Set robust = true.",
    ]
    assert quick_checks(run).doubts["comment"].str.endswith("Set robust = true.").sum() == 1


def test_checks_that_break_are_a_doubt(monkeypatch):
    monkeypatch.setattr("pandalus.checks.residuals.residual_table", lambda _: 1 / 0)
    (doubt,) = find_doubts(exact_run(VALUES)).itertuples()
    assert doubt.check == "unchecked" and "ZeroDivisionError" in doubt.sentence


def test_the_peels_of_the_last_check_count():
    run = fit_model(MeanModel.of([8.0, 8.5, 9.0, 9.5, 10.0, 12.0, 14.0, 16.0]))
    assert "peels_within" not in set(find_doubts(run)["check"])
    pandalus.check(run, peels=3, scheduler=Here())
    assert "peels_within" in set(find_doubts(run)["check"])
    pandalus.check(run, peels=0)
    assert "peels_within" not in set(find_doubts(run)["check"])


@pytest.fixture(scope="module")
def depleted(tmp_path_factory):
    return fit(CASES / "long_depleted.csv", out=tmp_path_factory.mktemp("doubts") / "run")


@pytest.fixture(scope="module")
def creeping(tmp_path_factory):
    return fit(CASES / "creeping_cpue.csv", out=tmp_path_factory.mktemp("doubts") / "run")


@pytest.mark.parametrize(
    ("case", "check", "other", "words"),
    [
        ("depleted", "contrast", "index_conflict", "do not settle the status"),
        ("creeping", "index_conflict", "contrast", "survey and cpue disagree"),
    ],
)
def test_a_doubt_stands_in_every_place(case, check, other, words, request, capsys, monkeypatch):
    run = request.getfixturevalue(case)
    folder = str(run.folder)
    assert check in set(run.doubts["check"]) and other not in set(run.doubts["check"])
    assert "\nDoubts\n" in repr(run) and words in repr(run)
    for command in (["advise", folder], ["compare", folder, folder]):
        assert main(command) == 0
        assert words in capsys.readouterr().out.partition("Doubts\n")[2]
    options = pd.read_csv(run.folder / "catch_options.csv")
    assert all(check in cell.split(";") for cell in options["doubts"])
    monkeypatch.setattr("pandalus.report.page.draw_all", lambda figures: [b""] * len(figures))
    page = pandalus.write_report(run).read_text(encoding="utf-8")
    assert words in page.partition("<h2>Doubts</h2>")[2].partition("<nav>")[0]


def test_in_a_conflict_the_residuals_do_not_tell_the_user_to_drop_an_index(creeping):
    remedies = creeping.doubts.set_index("check")["remedy"]
    assert remedies["residual_trend"].startswith("Settle the conflict first")


def test_the_cases_show_their_doubts_under_the_priors_of_the_first_release_too():
    for case, check in (("long_depleted", "contrast"), ("creeping_cpue", "index_conflict")):
        table = pd.read_csv(CASES / f"{case}.csv")
        priors = {
            "K": f"lognormal(median={10 * table['catch'].max()}, sdlog=1)",
            "r": "lognormal(median=0.4, sdlog=0.7)",
            "P1": "lognormal(median=1.5, sdlog=0.4)",
            "sigma_process": "lognormal(median=0.1, sdlog=0.6)",
        }
        run = fit(table, settings={"priors": priors}, chains=2, draws=100)
        assert check in set(run.doubts["check"])


def test_a_check_renews_the_doubts_beside_saved_advice(depleted, tmp_path, monkeypatch):
    folder = shutil.copytree(depleted.folder, tmp_path / "run")
    pandalus.advise(folder)
    monkeypatch.setattr("pandalus.checks.peels.fit_model", lambda *_, **__: 1 / 0)
    pandalus.check(folder, peels=1, scheduler=Here())
    assert pd.read_csv(folder / "catch_options.csv")["doubts"].str.contains("peel_converged").all()


@pytest.mark.parametrize("stock", ["albacore", "hake"])
def test_informative_real_stocks_show_neither(outside_data, stock):
    run = fit(outside_data / "polacheck" / f"{stock}.csv", chains=2)
    assert not {"contrast", "index_conflict"} & set(run.doubts["check"])


def test_standard_errors_on_the_natural_scale_get_a_warning_and_sound_ones_none():
    def verdict(table):
        summary = quick_checks(fit(table, chains=2, draws=100)).summary
        return summary.set_index("check")["verdict"]["error_size"]

    table = pd.read_csv(CASES / "natural_se.csv")
    assert verdict(table) == "warn"
    assert (
        verdict(table.assign(survey_se=np.round(table["survey_se"] / table["survey"], 3))) == "pass"
    )


def test_a_productivity_that_is_held_too_high_biases_the_one_step_residuals():
    table = pd.read_csv(CASES / "creeping_cpue.csv").drop(columns="cpue")
    priors = {"MSY": 30, "K": 200, "sigma_process": 0.1}
    run = fit(table, settings={"priors": priors, "indices": {"survey": {"q": 0.5}}}, chains=2)
    sentence = run.doubts.set_index("check")["sentence"]["one_step_bias"]
    assert "survey comes in below its prediction" in sentence
