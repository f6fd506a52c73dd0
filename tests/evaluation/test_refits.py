"""The closed loop on fitted runs: real refits, and the structured models as the truth."""

import io
import shutil
import sys
from concurrent.futures import Executor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pandalus
from pandalus.cli.main import main
from pandalus.evaluation.refit import Refits

QUICK = {"sampling": {"chains": 2, "engine": "embedded"}}


def saved_run(name, folder):
    archive = Path(__file__).parents[1] / "released" / "0.1" / f"{name}.tar.xz"
    shutil.unpack_archive(archive, folder / "run", filter="data")
    return pandalus.load(folder / "run")


class NoWorkers(Executor):
    def submit(self, *_):
        raise AssertionError("a finished refit was begun again")


def test_refits_give_the_same_wherever_they_run_and_go_on_after_a_stop(tmp_path):
    distributed = pytest.importorskip("distributed")
    run = saved_run("surplus", tmp_path)
    options = {"rule": "nafo", "assessment": "refit", "years": 2, "replicates": 2, "report": False}

    def outcome(**where):
        return pandalus.evaluate(run, refit_settings=QUICK, **options, **where).projections

    expected = outcome(workers=1)
    kept = sorted((run.folder / "evaluation" / "fits").iterdir(), key=lambda f: f.stat().st_size)
    assert len(kept) == 3  # the old data once, and the new data of each replicate
    pd.testing.assert_frame_equal(outcome(scheduler=NoWorkers()), expected, check_exact=True)
    kept[0].unlink()
    kept[1].write_text("{")
    pd.testing.assert_frame_equal(outcome(workers=2), expected, check_exact=True)

    kept[0].unlink()
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        found = outcome(scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_a_refit_that_fails_keeps_the_advice_and_is_counted(tmp_path):
    run = saved_run("surplus", tmp_path)
    too_few = {"sampling": {"chains": 2, "draws": 10, "engine": "embedded"}}
    options = {"assessment": "refit", "years": 2, "replicates": 1, "save": False}
    evaluation = pandalus.evaluate(run, rule="ices", refit_settings=too_few, **options)
    catches = evaluation.futures.query("quantity == 'catch'")["value"]
    assert catches.tolist() == [run.model.yearly_catch.iloc[-1]] * 2
    assert evaluation.performance[["failed_refits", "refits"]].iloc[0].tolist() == [2, 2]
    assert "failed_refits" in evaluation.performance["doubts"][0]


def test_a_length_based_truth_is_assessed_by_the_surplus_model(tmp_path, capsys):
    folder = str(saved_run("length", tmp_path).folder)
    assert main(["evaluate", folder, "--assessment", "update"]) == 2
    assert "--assessment refit" in capsys.readouterr().err

    (tmp_path / "refits.toml").write_text('[sampling]\nchains = 2\nengine = "embedded"\n')
    flags = "--rule nafo --years 4 --assess-every 2 --replicates 2 --no-report --refit-settings"
    assert main(["evaluate", folder, *flags.split(), str(tmp_path / "refits.toml")]) == 0
    assert "refits the surplus model" in capsys.readouterr().out
    row = pd.read_csv(Path(folder, "evaluation/performance.csv")).iloc[0]
    assert row[["assessment", "refits", "failed_refits"]].tolist() == ["refit", 4, 0]
    bands = pd.read_csv(Path(folder, "evaluation/projections.csv")).query("quantity == 'catch'")
    assert (bands["q95"] > bands["q05"]).tolist() == [False, False, True, True]
    assert bands["q50"].iloc[2] == bands["q50"].iloc[3] != bands["q50"].iloc[0]


def test_the_cost_of_refits_is_told_first_and_a_terminal_is_asked(tmp_path, capsys, monkeypatch):
    folder = saved_run("length", tmp_path).folder
    answer = io.StringIO("n\n")
    answer.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", answer)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(Refits, "first", property(lambda _: 1 / 0))
    command = ["evaluate", str(folder), "--rule", "ices,nafo", "--workers", "1"]
    assert main(command) == 1
    told = " ".join(capsys.readouterr().err.split())
    assert all(text in told for text in ("5,800 refits", "hours", "--assess-every", "[y/N]"))
    assert not (folder / "evaluation").exists()

    answer.isatty = lambda: False  # a script goes on to the first refit
    with pytest.raises(ZeroDivisionError):
        main(command)


def test_refits_get_only_the_surveys_that_were_made_and_have_come_in(tmp_path, monkeypatch):
    run, tables = saved_run("surplus", tmp_path), {}

    def fit(refits, models, year):
        tables[year] = models[0].table.set_index("year").loc[2013:]
        return np.array([refits.first[0]])

    monkeypatch.setattr(Refits, "fit", fit)
    options = {"assessment": "refit", "years": 6, "replicates": 1, "save": False}
    pandalus.evaluate(run, rule="ices", survey_every=2, data_lag=1, **options)
    surveyed = {year: table["survey_2"].dropna().index.tolist() for year, table in tables.items()}
    assert surveyed == {2014: [], 2015: [], 2016: [2014], 2017: [2014], 2018: [2014, 2016]}
    assert tables[2018]["catch"].dropna().index.tolist() == list(range(2013, 2018))


@pytest.mark.parametrize("assessment", ["update", "refit"])
def test_results_follow_a_run_that_is_moved_during_the_work(tmp_path, assessment):
    run = saved_run("surplus", tmp_path)

    def moving(seen):
        if (tmp_path / "run").exists():
            (tmp_path / "run").rename(tmp_path / "moved")
        return seen.catch_at(1)

    options = {"years": 2, "replicates": 1, "assessment": assessment, "report": False}
    options |= {"refit_settings": QUICK, "workers": 1} if assessment == "refit" else {}
    evaluation = pandalus.evaluate(run, rule=moving, **options)
    assert evaluation.folder == tmp_path / "run-recovered" / "evaluation"
    assert (evaluation.folder / "performance.csv").is_file()
    assert not (tmp_path / "run").exists() and not (tmp_path / "moved" / "evaluation").exists()


def test_advice_never_enters_a_run_that_took_the_folder_meanwhile(tmp_path):
    run, other = saved_run("surplus", tmp_path), saved_run("length", tmp_path / "other")

    def overwriting(seen):
        other.save(tmp_path / "run", overwrite=True)
        return 5

    advice = pandalus.advise(run, rule=overwriting, years=1)
    assert advice.folder == tmp_path / "run-recovered"
    assert (advice.folder / "risk.csv").is_file() and not (tmp_path / "run" / "risk.csv").exists()


def test_the_true_state_of_a_length_based_stock_is_fished_at_the_rules_f(tmp_path):
    options = {"assessment": "true", "years": 3, "replicates": 20, "save": False}
    rule = {"half": lambda seen: seen.catch_at(np.full(20, 0.5))}
    bands = pandalus.evaluate(saved_run("length", tmp_path), rule=rule, **options).projections
    np.testing.assert_allclose(bands.query("quantity == 'f_fmsy'")["q50"], 0.5, rtol=1e-3)


@pytest.mark.slow
def test_the_index_rule_on_the_simulated_gulf():
    run = pandalus.fit("simulated-gulf", engine="embedded", chains=1, draws=30)
    evaluation = pandalus.evaluate(run, years=6, replicates=30)
    table = evaluation.performance.set_index("rule")
    assert table.index[-1] == "index" and table["median_b_bmsy"].isna().all()
    females = next(source for source in run.observations if source.name == "survey_female")
    level = females.observed[-3:].mean() / females.observed.mean()
    expected = run.model.yearly_catch.mean() * level * np.clip((level - 0.3) / 0.2, 0, 1)
    assert table["first_catch"]["index"] == pytest.approx(expected, rel=1e-3)
    assert table["catch_change"]["index"] > 0

    def says(evaluation):
        return {note for note in evaluation.notes if "recruit" in note.lower()}

    falling = {"recruitment": "falls_with_females"}
    assert says(evaluation) == says(pandalus.advise(run, catch=0, projection=falling))
    assert says(evaluation) != says(pandalus.advise(run, catch=0))
    with pytest.raises(pandalus.InputError, match="no Fmsy"):
        pandalus.evaluate(run, rule="ices", assessment="true", replicates=2)


@pytest.mark.slow
def test_albacore_agrees_with_an_independent_closed_loop(outside_data):
    folder = outside_data / "polacheck"
    run = pandalus.fit(folder / "albacore.toml", engine="embedded")
    cases = {
        "ices": {"rule": "ices"},
        "nafo": {"rule": "nafo"},
        "ices_capped": {"rule": "ices", "cap": 0.2},
        "constant": {"catch": 18},
        "ices_true_state": {"rule": "ices", "assessment": "true"},
        "ices_half_productivity": {"rule": "ices", "productivity": 0.5},
    }
    for case, reference in pd.read_csv(folder / "albacore_loop.csv", index_col=0).iterrows():
        ours = pandalus.evaluate(run, **cases[case]).performance.iloc[0]
        for column, value in reference.items():
            if "risk" in column:
                assert ours[column] == pytest.approx(value, abs=0.015, rel=0.1), (case, column)
            elif (case, column) != ("constant", "median_b_bmsy"):  # on the edge of collapse
                assert ours[column] == pytest.approx(value, rel=0.05), (case, column)
