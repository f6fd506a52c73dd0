"""A page draws a figure again whenever the saved image might not show it, and only then."""

import io
from dataclasses import replace
from functools import partial

import pandas as pd
import pytest
from PIL import Image

from pandalus.plotting.bands import plot_bands
from pandalus.plotting.figure import Figure
from pandalus.report import drawing, page
from pandalus.runs.results_folder import ResultsFolder

DATA = pd.DataFrame({"year": [2000, 2001], "q50": [1.0, 2.0], "panel": pd.Categorical(["a", "b"])})
FIGURE = Figure("stock", "The stock", "", DATA, partial(plot_bands, y="Biomass"))


@pytest.fixture
def is_drawn(tmp_path, monkeypatch):
    """Writes a page with one figure, and says whether it was drawn. FIGURE is there already."""
    image, drawn = io.BytesIO(), []
    Image.new("RGB", (4, 4), "white").save(image, "png")

    def draw_all(figures):
        drawn[:] = figures
        return [image.getvalue() for _ in figures]

    def write(figure):
        sections = [page.Section("", figures=[figure])]
        page.write_sections(ResultsFolder.at(tmp_path), "", "", sections, pd.DataFrame())
        return bool(drawn)

    monkeypatch.setattr(page, "draw_all", draw_all)
    assert write(FIGURE)
    return write


def test_an_equal_figure_is_kept_as_a_valid_image(is_drawn, tmp_path):
    assert not is_drawn(replace(FIGURE, data=pd.DataFrame(dict(DATA.items())), caption="New."))
    with Image.open(tmp_path / "figures/stock.png") as image:
        image.verify()


@pytest.mark.parametrize(
    "change",
    [
        {"data": DATA.assign(q50=[1.0, 2.0 + 1e-12])},
        {"data": DATA.rename(columns={"q50": "q25"})},
        {"data": DATA.assign(panel=pd.Categorical(["a", "b"], ["b", "a"]))},
        {"draw": partial(plot_bands, y="Numbers")},
        {"draw": partial(print, y="Biomass")},
    ],
)
def test_other_data_or_another_drawing_is_drawn(is_drawn, change):
    assert is_drawn(replace(FIGURE, **change))


def test_a_figure_that_cannot_be_identified_is_drawn_every_time(is_drawn):
    figure = replace(FIGURE, draw=lambda data: plot_bands(data))
    assert is_drawn(figure) and is_drawn(figure) and is_drawn(FIGURE)


def test_an_upgrade_draws_again(is_drawn, monkeypatch):
    monkeypatch.setattr(drawing, "_SOFTWARE", [*drawing._SOFTWARE[:-1], 0])
    assert is_drawn(FIGURE)


def test_an_edited_image_is_replaced_even_if_it_keeps_its_text(is_drawn, tmp_path):
    file = tmp_path / "figures/stock.png"
    good = file.read_bytes()
    pixel = good.index(b"IDAT") + 8
    for content in (good[:pixel] + b"?" + good[pixel + 1 :], good[:-20], good + b"\n", b""):
        file.write_bytes(content)
        assert is_drawn(FIGURE) and file.read_bytes() == good
