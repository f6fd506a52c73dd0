"""No file of one run may enter the folder of another. Each race is forced, by a hook."""

import json
import shutil

import h5py
import pandas as pd
import pytest
from support.variants_surplus import INDICES, simulated_table

import pandalus
from pandalus import InputError
from pandalus.api import fitting
from pandalus.batches.batch import run_batch
from pandalus.batches.workers import Workers
from pandalus.checks import results
from pandalus.cli.main import main
from pandalus.runs import atomic
from pandalus.runs.results_folder import ResultsFolder

QUICK = {"settings": {"indices": INDICES}, "engine": "embedded", "chains": 2, "draws": 50}


def fit(out, **options):
    return pandalus.fit(simulated_table(), out=out, report=False, **QUICK, **options)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Two fits with the very same settings, and one with another seed."""
    root = tmp_path_factory.mktemp("runs")
    for name, seed in {"first": 1, "again": 1, "other": 2}.items():
        fit(root / name, seed=seed)
    return root


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved / "first", tmp_path / "run")


@pytest.fixture(params=["overwritten", "refitted alike", "rebased", "moved", "deleted"])
def disturb(request, saved, folder):
    """Takes the run from its folder, once. `left` is then what the folder must go on holding."""

    def disturb():
        if hasattr(disturb, "left"):
            return
        disturb.left = None
        if request.param == "rebased":
            pandalus.rebase(folder, {"blim": 0.4}, out=folder, overwrite=True, report=False)
        elif request.param == "moved":
            folder.rename(folder.with_name("moved"))
        elif request.param == "deleted":
            shutil.rmtree(folder)
        else:
            name = "other" if request.param == "overwritten" else "again"
            pandalus.load(saved / name).save(folder, overwrite=True)
        disturb.left = contents(folder)

    return disturb


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file: file.read_bytes() for file in files} if folder.exists() else None


def before(monkeypatch, module, name, action):
    function = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *args: action() or function(*args))


def recovered(folder, disturb, saved):
    assert contents(folder) == disturb.left
    run = pandalus.load(folder.with_name("run-recovered"))
    assert run.info == pandalus.load(saved / "first").info
    return run.folder


def test_a_check_goes_with_its_own_run(folder, disturb, saved, monkeypatch, capsys):
    before(monkeypatch, results, "_with_peels", disturb)
    assert main(["check", str(folder), "--peels", "0"]) == 0
    kept = recovered(folder, disturb, saved)
    assert {"summary.csv", "peels.json"} <= {file.name for file in (kept / "checks").iterdir()}
    told = capsys.readouterr().err
    assert told.count("overwritten, moved or deleted") == 1
    assert f"The tables are in {kept / 'checks'}" in told


def test_a_report_goes_with_its_own_run(folder, disturb, saved, monkeypatch):
    monkeypatch.setattr("pandalus.report.contents.gather_sections", lambda run: disturb() or [])
    assert pandalus.write_report(folder) == recovered(folder, disturb, saved) / "report.html"


def test_refits_go_with_their_own_run(folder, disturb, saved, monkeypatch):
    place = ResultsFolder.at(folder / "mine" / "fits", pandalus.load(folder))
    monkeypatch.setattr(
        "pandalus.batches.batch.as_finished", lambda *_: (disturb() or (n, 7) for n in "ab")
    )
    jobs = {name: (name, None) for name in "ab"}
    assert run_batch(jobs, Workers(), "Fitting", place) == {"a": 7, "b": 7}
    assert len(list(recovered(folder, disturb, saved).glob("mine/fits/*.json"))) == 2


def test_files_stay_together_though_the_run_goes_after_the_last_look(
    folder, disturb, saved, monkeypatch
):
    place, attempts = ResultsFolder.of(pandalus.load(folder)), iter([False, True])
    monkeypatch.setattr(atomic, "_PAUSES", [])
    before(monkeypatch, atomic, "_refusal", lambda: next(attempts, False) and disturb())
    place.write({"risk.csv": "first", "catch_options.csv": "second"})
    kept = recovered(folder, disturb, saved)
    assert (place.path, place.read("risk.csv")) == (kept, b"first")
    assert (kept / "catch_options.csv").read_text() == "second"


def test_a_rebase_in_place_replaces_no_other_run(folder, disturb, monkeypatch):
    before(monkeypatch, fitting, "rebased", disturb)
    run = pandalus.rebase(folder, {"blim": 0.5}, out=folder, overwrite=True, report=False)
    assert (contents(folder), run.folder.name) == (disturb.left, "run-recovered")
    assert pandalus.load(run.folder).settings.reference_points.blim == 0.5


def test_a_fit_is_kept_though_another_took_its_folder(saved, tmp_path, monkeypatch):
    def sample(model):
        shutil.copytree(saved / "other", tmp_path / "run")
        return pandalus.load(saved / "first")

    monkeypatch.setattr(fitting, "fit_model", sample)
    assert fit(tmp_path / "run").folder == tmp_path / "run-recovered"
    assert pandalus.load(tmp_path / "run").info["seed"] == 2


def test_another_runs_results_are_not_read(folder, saved):
    place = ResultsFolder.of(pandalus.load(folder))
    assert place.read("status.csv")
    pandalus.load(saved / "other").save(folder, overwrite=True)
    assert place.read("status.csv") is None


def without_id(folder):
    """As release 0.2 saved it."""
    info = json.loads((folder / "run.json").read_text())
    del info["run_id"]
    (folder / "run.json").write_text(json.dumps(info))
    with h5py.File(folder / "posterior.nc", "r+") as file:
        del file.attrs["run_id"]


@pytest.mark.parametrize("older", [(), ("run",), ("other",), ("run", "other")])
def test_the_draws_of_another_fit_are_refused(folder, saved, tmp_path, older):
    other = shutil.copytree(saved / "other", tmp_path / "other")
    for name in older:
        without_id(tmp_path / name)
    pandalus.load(folder)
    shutil.copy(other / "posterior.nc", folder)
    with pytest.raises(InputError, match=r"posterior\.nc is from another fit"):
        pandalus.load(folder)


def test_an_older_run_opens_though_its_table_of_parameters_was_rounded(folder):
    without_id(folder)
    pd.read_csv(folder / "parameters.csv").round(1).to_csv(folder / "parameters.csv", index=False)
    assert len(pandalus.load(folder).draws("K")) == 100
