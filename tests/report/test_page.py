import csv
import os
import shutil

import pandas as pd
import pytest
from support.variants_surplus import simulated_table

import pandalus
from pandalus.plotting.bands import with_stretches
from pandalus.report.status_figures import kobe_shares

SCRIPT = "<script>document.title='run'</script>"
NAMES = {"survey": "=1+1", "cpue": "<img src=x> $\\bad$"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    table = simulated_table()[["year", "catch", *NAMES]].rename(columns=NAMES)
    folder = tmp_path_factory.mktemp("report") / "run"
    # The indices are listed, since a dollar sign would mark a column as money.
    settings = {"title": SCRIPT, "indices": {name: {} for name in NAMES.values()}}
    return pandalus.fit(table, settings=settings, out=folder, engine="embedded", draws=200)


def test_kobe_shares():
    b, f = pd.Series([2, 2, 2, 2, 0.5, 0.5, 0.5, 2, 2, 0.5]), pd.Series([0.5] * 7 + [2] * 3)
    assert kobe_shares(b, f) == {"green": 0.4, "yellow": 0.3, "orange": 0.2, "red": 0.1}


def test_a_gap_or_a_new_series_begins_a_new_line():
    data = pd.DataFrame({"series": list("aaabb"), "year": [1, 2, 4, 5, 6]})
    assert with_stretches(data, "series")["stretch"].tolist() == [1, 1, 2, 3, 3]


@pytest.mark.slow
def test_no_line_of_a_figure_crosses_a_year_without_data(run):
    figures = pandalus.figures(run)
    for name in ("data", "fit"):
        lines = [line for axes in figures[name].draw().axes for line in axes.lines]
        assert len(lines) >= 3
        assert all((pd.Series(line.get_xdata()).diff().dropna() == 1).all() for line in lines)


@pytest.mark.slow
def test_the_users_text_stays_text_in_every_csv(run):
    pandalus.advise(run)
    files = list(run.folder.rglob("*.csv"))
    cells = [c for file in files for row in csv.reader(file.read_text().splitlines()) for c in row]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]
    assert "q[=1+1]" in pandalus.load(run.folder).parameters["parameter"].tolist()


@pytest.mark.slow
def test_the_report_shows_the_latest_advice(run):
    pandalus.advise(run, catch=123.5)
    assert "catch=123.5" in pandalus.write_report(run.folder).read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("width", [1200, 380])
def test_the_page_in_a_browser(run, width):
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    address, requests, errors = (run.folder / "report.html").as_uri(), [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": width, "height": 800})
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        page.goto(address)
        drawn = page.evaluate("[...document.images].map(image => image.naturalWidth > 500)")
        assert drawn == [True] * len(list((run.folder / "figures").glob("*.png")))
        assert len(drawn) == page.locator("figcaption").count() >= 13
        assert page.title() == page.inner_text("h1") == SCRIPT
        assert page.locator("script").count() == 0
        assert page.locator("main h2").all_inner_texts()[:3] == [
            "Status",
            "Catch options",
            "Convergence",
        ]
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
