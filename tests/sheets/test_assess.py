"""`assess` on a tiny stock: what it makes, what it redoes, and what it leaves alone."""

import json
from pathlib import Path

import docx
import pandas as pd
import pytest

import pandalus
from pandalus.cli.main import main
from pandalus.report import page

TABLE = "year,catch,survey\n2000,10,5\n2001,12,4.5\n2002,11,4.8\n2003,13,4.1\n2004,12,4.3\n"
FILE = """
model = "surplus"
data = { file = "stock.csv", unit = "t" }
sampling = { engine = "embedded", draws = 100 }
variants.fox.production.shape = "fox"
ensemble.weights = { base = 2, fox = 1 }
advice = { basis = "nafo", previous_tac = 12 }
"""
OPTIONS = {"out": "out", "peels": 1, "workers": 1}


@pytest.fixture(autouse=True)
def stock(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("stock.csv").write_text(TABLE)
    Path("stock.toml").write_text(FILE)


@pytest.fixture
def drawn(monkeypatch):
    """The names of the figures that are drawn. Each gets one small image."""
    from plotnine import ggplot

    from pandalus.report.drawing import to_png

    names, image = [], to_png(ggplot(), 10)

    def draw_all(figures):
        names.extend(figure.name for figure in figures)
        return [image] * len(figures)

    monkeypatch.setattr(page, "draw_all", draw_all)
    return names


def run_ids():
    folders = ("out", "out/variants/fox", "out/ensemble")
    return [json.loads(Path(folder, "run.json").read_text())["run_id"] for folder in folders]


def edit(old, new, file="stock.toml"):
    Path(file).write_text(Path(file).read_text().replace(old, new))


def test_a_second_call_redoes_only_what_changed(drawn):
    result = pandalus.assess("stock.toml", **OPTIONS)
    pooled = pandalus.advise("out/ensemble", save=False).options["catch"].tolist()
    assert pd.read_csv("out/sheet/scenarios.csv")["catch"].tolist() == pytest.approx(pooled)
    assert pandalus.advise(result.run, save=False).options["catch"][0] != pooled[0]
    assert pandalus.sheet("out").scenarios["catch"].tolist() == pytest.approx(pooled)
    assert Path("out/report.html").exists() and Path("out/checks/retrospective.csv").exists()

    first, peels = run_ids(), {f: f.stat().st_mtime_ns for f in Path("out/checks/fits").iterdir()}
    drawn.clear()
    pandalus.assess("stock.toml", **OPTIONS)
    assert (run_ids(), drawn) == (first, [])

    edit("previous_tac = 12", "previous_tac = 10")
    assert pandalus.assess("stock.toml", **OPTIONS).sheet.scenarios["catch"].iloc[-1] == 10
    assert run_ids()[:2] == first[:2] and "projections" in drawn and "fit" not in drawn
    assert {f: f.stat().st_mtime_ns for f in Path("out/checks/fits").iterdir()} == peels != {}

    edit('shape = "fox"', "shape = 1.5")
    pandalus.assess("stock.toml", **OPTIONS)
    assert [new == old for new, old in zip(run_ids(), first, strict=True)] == [True, False, False]


def test_a_run_that_is_not_its_own_is_left_alone(drawn):
    other = pandalus.fit("stock.csv", out="out", engine="embedded", draws=20, report=False)
    for _ in range(2):
        with pytest.raises(pandalus.InputError, match="--overwrite"):
            pandalus.assess("stock.toml", **OPTIONS)
    with pytest.raises(pandalus.InputError, match="previous run"):
        pandalus.assess("stock.toml", previous="out", overwrite=True, **OPTIONS)
    assert pandalus.load("out").info["run_id"] == other.info["run_id"]

    pandalus.assess("stock.toml", overwrite=True, **OPTIONS)
    first = run_ids()
    Path("another.toml").write_text(FILE.replace("draws = 100", "draws = 50"))
    with pytest.raises(pandalus.InputError, match="--overwrite"):
        pandalus.assess("another.toml", **OPTIONS)
    assert run_ids() == first


def test_the_sheet_of_an_update_says_why_the_advice_changed(drawn):
    edit(FILE[FILE.index("variants") : FILE.index("advice")], "")
    pandalus.fit("stock.toml", out="last", report=False)
    Path("stock.csv").write_text(TABLE + "2005,12,3\n")
    result = pandalus.assess("stock.toml", previous="last", **OPTIONS)
    texts = [paragraph.text for paragraph in docx.Document("out/sheet/advice.docx").paragraphs]
    assert set(result.run.update_sentences) < set(texts) and "Why the advice changed" in texts
    steps = pd.read_csv("out/bridge/steps.csv").query("quantity == 'advice'")
    assert steps["q50"].iloc[-1] == pytest.approx(result.sheet.scenarios["catch"][0])


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("nafo", "nato", "basis"),
        ("ensemble.weights", 'variants.fox.advice.basis = "nato"\nensemble.weights', "basis"),
        ("fox = 1", "fix = 1", "fix"),
        ("advice =", 'variants.fox.advice.basis = "none"\nadvice =', "basis"),
        ("advice =", "sag.category = 2\nadvice =", "stock_code"),
    ],
)
def test_a_mistake_is_found_before_any_sampling(old, new, named, capsys):
    edit(old, new)
    assert main(["assess", "stock.toml", "--out", "out"]) == 2
    assert named in capsys.readouterr().err and not Path("out").exists()
