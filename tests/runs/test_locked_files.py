"""As on Windows, where a file that Excel has open cannot be replaced, nor its folder renamed."""

import os
import shutil
from pathlib import Path

import pytest
from support.variants_surplus import INDICES, simulated_table

import pandalus
from pandalus.cli.main import main
from pandalus.runs import atomic


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    quick = {"engine": "embedded", "chains": 2, "draws": 50, "report": False}
    out = tmp_path_factory.mktemp("runs") / "run"
    return pandalus.fit(simulated_table(), settings={"indices": INDICES}, out=out, **quick)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original.folder, tmp_path / "run")


@pytest.fixture
def refuse(monkeypatch):
    """Takes a function of a rename's two paths, which says whether it is refused."""
    monkeypatch.setattr(atomic, "_exchange", lambda *_: False)
    monkeypatch.setattr(atomic, "_PAUSES", [0] * len(atomic._PAUSES))
    replace = os.replace

    def install(is_refused):
        def rename(old, new):
            if is_refused(Path(old), Path(new)):
                raise PermissionError(13, "Access is denied")
            replace(old, new)

        monkeypatch.setattr(os, "rename", rename)
        monkeypatch.setattr(os, "replace", rename)

    return install


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_fit_is_kept_beside_a_folder_that_cannot_be_replaced(folder, refuse, capsys):
    refuse(lambda old, new: folder in (old, new))
    options = ["--out", str(folder), "--overwrite", "--seed", "2", "--no-report"]
    assert main(["surplus", str(folder / "assessment.toml"), *options]) in (0, 3)
    assert f"Saved in {folder}-2" in capsys.readouterr().err
    assert names(folder.parent) == ["run", "run-2"]
    assert [pandalus.load(f"{folder}{end}").info["seed"] for end in ("", "-2")] == [1, 2]
    assert Path(f"{folder}-2/checks/summary.csv").is_file()


@pytest.mark.parametrize("refused", ["onto the folder", "of any new folder"])
def test_both_runs_outlast_a_refusal_halfway(folder, refuse, refused, caplog):
    run = pandalus.load(folder)
    (folder / "notes.txt").write_text("mine")
    is_new = {"onto the folder": lambda old, new: new == folder}
    refuse(is_new.get(refused, lambda old, new: old.is_dir() and old.suffix == ".partial"))
    run.save(folder, overwrite=True)
    assert run.folder == folder.with_name("run-2")
    assert str(run.folder) in caplog.text
    for kept in (folder, run.folder):
        assert pandalus.load(kept).status.equals(run.status)
        assert (kept / "notes.txt").read_text() == "mine"


def test_a_users_file_that_cannot_be_read_is_not_replaced(folder, refuse, monkeypatch):
    def in_use(*_, **__):
        raise PermissionError(13, "The file is being used by another process")

    run = pandalus.load(folder)
    (folder / "mine.xlsx").write_text("mine")
    monkeypatch.setattr(shutil, "copyfile", in_use)
    run.save(folder, overwrite=True)
    assert (folder / "mine.xlsx").read_text() == "mine"
    assert pandalus.load(folder.with_name("run-2")).status.equals(run.status)


def test_a_new_run_is_whole_though_nothing_can_be_renamed(folder, refuse):
    run = pandalus.load(folder)
    refuse(lambda old, new: folder.parent in old.parents)
    run.save(folder.with_name("new"))
    assert pandalus.load(run.folder).status.equals(run.status)


def test_a_brief_refusal_is_waited_out(original, folder, refuse, caplog):
    run, refusals = pandalus.load(folder), iter([True] * 3)
    refuse(lambda old, new: old == folder and next(refusals, False))
    run.save(folder, overwrite=True)
    assert (run.folder, names(folder.parent), caplog.text) == (folder, ["run"], "")
    assert next(refusals, None) is None


def test_advice_and_checks_are_kept_beside_files_that_are_open(folder, refuse, caplog):
    pandalus.advise(folder, catch=7, years=1)
    opened = [folder / "catch_options.csv", folder / "checks" / "summary.csv"]
    before = [path.read_text() for path in opened]
    refuse(lambda old, new: new in opened)
    pandalus.advise(folder, catch=9, years=1)
    pandalus.check(folder, peels=0)
    assert [path.read_text() for path in opened] == before
    assert "catch=9" in (folder / "catch_options-2.csv").read_text()
    assert "catch=9" in (folder / "risk.csv").read_text()
    assert "catch_options-2.csv" in caplog.text and "summary-2.csv" in caplog.text
    assert not list(folder.rglob("*.partial"))
