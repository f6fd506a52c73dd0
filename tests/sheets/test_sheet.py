"""The sheet's files are read back, and held against its CSV files and against the draws."""

import html
import io
import re
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import docx
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import pandalus
from pandalus.cli.main import main
from pandalus.report import page
from pandalus.sheets.contents import compose

LABELS = ["=1+1", "<b>Less</b> & more", "$5 or `so`$"]
ADVICE = f"""
[advice]
basis = "dfo"
dfo.blim = 0.25
previous_tac = 9
previous_advice = 8
interim_catch = 2
options = [
  {{ label = "{LABELS[0]}", catch = 9 }},
  {{ label = "{LABELS[1]}", f = 0.5 }},
  {{ label = "{LABELS[2]}", catch = 0 }},
]
"""
SAG = """
[sag]
stock_code = "a<b&c"
category = 2
contact = "someone@example.org"
model_name = "None"
catch_unit = "kt"
"""


@pytest.fixture
def edited(released_run, tmp_path):
    """A copy of a saved run, with these tables added to its assessment file."""

    def copy(text, name="surplus"):
        folder = shutil.copytree(released_run("0.2", name).folder, tmp_path / name)
        with (folder / "assessment.toml").open("a", encoding="utf-8") as file:
            file.write(text)
        return folder

    return copy


@pytest.fixture
def undrawn(monkeypatch):
    image = io.BytesIO()
    Image.new("RGB", (4, 3)).save(image, "png")
    monkeypatch.setattr(page, "draw_all", lambda figures: [image.getvalue()] * len(figures))


def word_tables(folder):
    tables = docx.Document(folder / "advice.docx").tables
    return [[[cell.text for cell in row.cells] for row in table.rows] for table in tables]


def word_texts(folder):
    return [paragraph.text for paragraph in docx.Document(folder / "advice.docx").paragraphs]


def assert_rounded(rows, table):
    """Each cell is its number, rounded, and a column has one number of decimals."""
    for texts, (_, values) in zip(zip(*rows, strict=True), table.items(), strict=True):
        assert [text == "" for text in texts] == values.isna().tolist()
        (decimals,) = {len(text.rstrip("%").partition(".")[2]) for text in texts if text}
        for text, value in zip(filter(None, texts), values.dropna(), strict=True):
            shown = float(text.rstrip("%").replace(",", ""))
            assert abs(shown - value * (100 if "%" in text else 1)) <= 0.5001 * 10**-decimals


def test_every_file_has_the_same_numbers(edited):
    run = pandalus.load(edited(ADVICE + SAG))
    folder = pandalus.sheet(run, level=0.8).folder
    summary, scenarios = (pd.read_csv(folder / f"{n}.csv") for n in ("summary", "scenarios"))

    # The CSV files, against the draws and against `advise`.
    assert ",".join(summary) == (
        "year,catch,b_bmsy_low,b_bmsy,b_bmsy_high,f_fmsy_low,f_fmsy,f_fmsy_high"
    )
    by_year = summary.set_index("year")
    for name in ("b_bmsy", "f_fmsy"):
        expected = run.draws(name).quantile([0.1, 0.5, 0.9]).T
        np.testing.assert_allclose(by_year.filter(like=name).loc[expected.index], expected)
    assert by_year.at[2009, "catch"] == 11 and np.isnan(by_year.at[2013, "catch"])
    advice = pandalus.advise(run)
    shared = ["catch", "f_fmsy", "b_bmsy", *scenarios.filter(regex="^p_")]
    np.testing.assert_allclose(scenarios[shared], advice.options[shared])
    before = advice.risk.query("year == 2014")["b_bmsy"].iloc[0]
    changes = scenarios[["b_bmsy", "catch", "catch"]] / [before, 9, 8] - 1
    np.testing.assert_allclose(scenarios.filter(like="_change"), changes, atol=1e-12)
    assert scenarios["label"].tolist() == ["DFO rule", "'=1+1", *LABELS[1:]]

    # The Word file, and the page.
    start, options, risks, points, years = tables = word_tables(folder)
    assert [row[0] for row in options[1:]] == ["DFO rule", *LABELS]
    assert_rounded([row[1:] for row in options[1:]], scenarios.iloc[:, 1:7])
    assert_rounded([row[1:] for row in risks[1:]], scenarios.filter(regex="^p_"))
    assert_rounded(years[1:], summary)
    assert float(start[1][2]) == 2 and float(start[3][2]) == round(before, 2)
    risk = np.mean(run.draws("b_bmsy")[2013] < 0.25)
    assert points[1] == ["LRP", "0.25 Bmsy", "Below it at the start of 2013", f"{risk:.1%}"]
    texts = word_texts(folder)
    assert texts[2].endswith(f"in 2014 should be no more than {options[1][1]}.")
    assert texts[4 : 4 + len(advice.doubts)] == advice.doubts["sentence"].tolist() != []
    assert "Blim" not in " ".join(texts)
    text = (folder / "advice.html").read_text(encoding="utf-8")
    cells = [html.unescape(cell) for cell in re.findall(r"<t[dh] [^>]*>([^<]*)</t", text)]
    assert cells == [cell for table in tables for row in table for cell in row]

    # The upload.
    root = ElementTree.parse(folder / "sag.xml").getroot()
    header = {element.tag: element.text for element in root}
    expected = {"StockCode": "a<b&c", "AssessmentYear": "2013", "Blim": "0.25", "FMSY": "1"}
    expected |= {"CatchesLandingsUnits": "t", "ConfidenceIntervalDefinition": "80%"}
    assert expected.items() <= header.items()
    rows = pd.DataFrame([{e.tag: float(e.text) for e in year} for year in root.iter("Fish_Data")])
    ends = [f"{end}{n}" for n in ("StockSize", "FishingPressure") for end in ("Low_", "", "High_")]
    np.testing.assert_allclose(rows[["Year", "Catches", *ends]] / [1, 1000, *[1] * 6], summary)
    checks = pd.read_csv(run.folder / "checks/summary.csv").query("check == 'mohn_rho'")
    rho = [float(root.findtext(f"Assessment_retro-bias/{tag}")) for tag in ("SSBrho", "Fbarrho")]
    assert rho == pytest.approx(checks.set_index("subject")["value"][["b_bmsy", "f_fmsy"]].tolist())


@pytest.mark.parametrize("release", ["0.1", "0.2"])
@pytest.mark.parametrize("name", ["surplus", "surplus-predator", "length", "sex-structured"])
def test_a_released_run_gives_a_sheet(released_run, undrawn, tmp_path, release, name):
    run = released_run(release, name)
    sheet = pandalus.sheet(run, out=tmp_path)
    usual = ["ICES rule", "No catch", "Fmsy"]
    usual = ["Index rule", "No catch"] if name == "sex-structured" else usual
    assert sheet.scenarios["label"].tolist() == [*usual, "Current F"]
    assert ("recruits" in sheet.summary) == (not name.startswith("surplus"))
    is_unfit = not run.convergence.fit_for_advice
    assert word_texts(tmp_path)[2].startswith("Do not use this advice.") == is_unfit
    assert ("Do not use this advice." in (tmp_path / "advice.html").read_text("utf-8")) == is_unfit


def test_counts_are_uploaded_in_thousands(edited, undrawn):
    sheet = pandalus.sheet(edited(SAG.replace('catch_unit = "kt"', ""), "sex-structured"))
    root = ElementTree.parse(sheet.folder / "sag.xml").getroot()
    first = [float(root.findtext(f"Fish_Data/{tag}")) for tag in ("Catches", "Recruitment")]
    assert root.findtext("CatchesLandingsUnits") == "NE3"
    assert first == pytest.approx((sheet.summary.loc[0, ["catch", "recruits"]] / 1000).tolist())


def test_a_refusal_names_its_cause_and_writes_nothing(edited, released_run, capsys):
    folder = edited(SAG.replace('contact = "someone@example.org"', ""))

    def error(*arguments):
        assert main(["sheet", *map(str, arguments)]) == 2
        return capsys.readouterr().err

    assert "key 'contact'" in error(folder)
    with (folder / "assessment.toml").open("a") as file:
        file.write('contact = "someone@example.org"\n')
    shutil.rmtree(folder / "checks")
    assert "no retrospective" in error(folder)
    assert "in individuals" in error(edited(SAG, "sex-structured"))
    assert "0.95" in error(folder, "--level", 95)
    assert "no catch advice" in error(released_run("0.2", "budget").folder)
    assert not (folder / "sheet").exists()


def test_an_edited_word_file_is_kept_and_a_stale_upload_is_not(edited, undrawn):
    run = edited(SAG)
    folder = pandalus.sheet(run).folder
    pandalus.sheet(run)
    assert not list(folder.glob("*edited*")) and (folder / "sag.xml").exists()
    file = docx.Document(folder / "advice.docx")
    file.add_paragraph("Our own words.")
    file.save(folder / "advice.docx")
    settings = run / "assessment.toml"
    settings.write_text(settings.read_text("utf-8").replace(SAG, ""), "utf-8")
    pandalus.sheet(run)
    assert docx.Document(folder / "advice-edited-1.docx").paragraphs[-1].text == "Our own words."
    assert not (folder / "sag.xml").exists()


def test_the_summary_reaches_the_projection_where_late_catches_are_estimated():
    catch = [10, 12, 11, 13, np.nan, np.nan, np.nan]
    table = pd.DataFrame({"year": range(2000, 2007), "catch": catch, "survey": range(50, 43, -1)})
    settings = {"catch": {"missing": "estimate"}, "advice": {"interim_catch": {2006: 12}}}
    sheet = pandalus.sheet(pandalus.fit(table, settings=settings, engine="embedded", draws=20))
    assert (sheet.advice.year, sheet.summary["year"].iloc[-1]) == (2007, 2006)


def test_changing_productivity_shows_the_last_years_fmsy_and_msy(released_run):
    def reference_points(run):
        sections = compose(pandalus.sheet(replace(run, folder=None))).sections
        (table,) = next(s.tables for s in sections if s.title == "Reference points")
        return table.caption, table.frame.set_index("Reference point")["Value"]

    constant = released_run("0.2", "surplus")
    settings = {"production": {"productivity": {"shifts": [2005]}}}
    changing = pandalus.fit("skagerrak", settings=settings, engine="embedded", draws=30)
    values = reference_points(changing)[1]
    for name in ("Fmsy", "MSY"):
        median = changing.draws(f"yearly_{name}")[2012].median()
        assert float(values[name].split()[0]) == pytest.approx(median, rel=0.005)
        assert median != pytest.approx(changing.draws(name)[name].median(), rel=0.005)
        assert values[name].endswith(" in 2012")
    assert "long-term" in reference_points(pandalus.ensemble([constant, changing]))[0]
    assert "Fmsy" not in reference_points(constant)[0]
