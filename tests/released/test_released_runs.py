"""Runs that earlier releases saved, with their advice and checks. `make_runs.py` says how."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pandalus
from pandalus.checks.doubts import doubt_names, find_doubts
from pandalus.report import page

ARCHIVES = sorted(Path(__file__).parent.glob("*/*.tar.xz"))
FORMATS = {"0.1": 1, "0.2": 2}


@pytest.fixture(params=ARCHIVES, ids=lambda path: f"{path.parent.name}-{path.name.split('.')[0]}")
def folder(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path / "run", filter="data")
    return tmp_path / "run"


@pytest.mark.parametrize("release", FORMATS)
def test_every_model_has_one(release):
    models = {"surplus", "length", "sex-structured", "budget"}
    assert models <= {
        path.name.removesuffix(".tar.xz") for path in ARCHIVES if path.parent.name == release
    }


def test_it_opens_whole_and_can_be_saved_again(folder, tmp_path, caplog):
    run = pandalus.load(folder)
    assert (run.info["format_version"], caplog.text) == (
        FORMATS[run.info["versions"]["pandalus"][:3]],
        "",
    )
    for name in ("parameters", "trajectories", "status", "status_mcse"):
        saved = pd.read_csv(folder / f"{name}.csv")
        # Stan gave half the draws as the ESS of a tail that some short chain never reached.
        columns = saved.columns.drop("ess_tail", errors="ignore")
        ours = getattr(run, name)[columns]
        numbers = ours.select_dtypes("number").columns
        assert ours.drop(columns=numbers).to_numpy().tolist() == (
            saved[columns].drop(columns=numbers).to_numpy().tolist()
        )
        for column in numbers if len(saved) else ():
            tolerance = 0.2 if column == "ess_bulk" else 1e-5  # Stan ends a short chain's sum early
            np.testing.assert_allclose(ours[column], saved[column], rtol=tolerance, atol=1e-12)
    run.save(tmp_path / "again")
    again = pandalus.load(tmp_path / "again")
    assert again.info["format_version"] > 1
    pd.testing.assert_frame_equal(again.trajectories, run.trajectories, rtol=1e-5)


def test_it_keeps_its_doubts_and_its_track_record(folder):
    run = pandalus.load(folder)
    if run.info["format_version"] == 1:
        pytest.skip("release 0.1 saved neither")
    if (folder / "track_record.csv").exists():
        saved = pd.read_csv(folder / "track_record.csv")
        pd.testing.assert_frame_equal(run.tables["track_record"], saved, rtol=1e-4)
    if run.model.gives_advice:
        saved = pd.read_csv(folder / "catch_options.csv")["doubts"].fillna("").iloc[0]
        assert doubt_names(find_doubts(run)) == saved


def test_it_is_reported_as_saved_and_then_advised_on_and_checked(folder, monkeypatch):
    monkeypatch.setattr(page, "draw_all", lambda figures: [b"" for figure in figures])
    run = pandalus.load(folder)
    report = pandalus.write_report(run).read_text(encoding="utf-8")
    assert "Retrospective" in report
    if run.model.gives_advice:
        saved = pd.read_csv(folder / "catch_options.csv")
        assert saved["scenario"].iloc[0] in report
        advice = pandalus.advise(run, years=2)
        columns = [name for name in saved.columns if name != "warning"]  # only the file has it
        assert list(advice.options.columns[: len(columns)]) == columns
        assert np.isfinite(advice.options["catch"]).all()
    else:
        with pytest.raises(pandalus.InputError, match="no catch advice"):
            pandalus.advise(run)
    assert len(pandalus.check(run, peels=0).summary) > 5
    assert pandalus.write_report(run).is_file()


@pytest.mark.slow
def test_it_is_peeled_and_drawn(folder):
    run = pandalus.load(folder)
    shutil.rmtree(folder / "checks" / "fits", ignore_errors=True)
    pandalus.check(run, peels=1, workers=1)
    assert len(list(folder.glob("checks/fits/*.json"))) == 1
    pandalus.write_report(run)
    assert len(list(folder.glob("figures/*.png"))) > 5
