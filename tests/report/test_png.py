"""The quick way to an image gives the picture that plotnine's own way does."""

import io

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from PIL import Image

from pandalus.plotting import style
from pandalus.plotting.bands import band_layers, plot_bands
from pandalus.report.drawing import to_png

BANDS = pd.DataFrame({"year": [2003, 2001, 2002, 2004], "q50": [3.0, 2, 4, 1], "panel": [*"aabb"]})
BANDS = BANDS.assign(
    **{q: BANDS["q50"] * x for q, x in {"q05": 0.5, "q25": 0.8, "q75": 1.2}.items()}
)
BANDS["q95"] = [6, 4, np.inf, 2]
POINTS = p9.ggplot(BANDS, p9.aes("year", "q95")) + p9.geom_point() + style.theme(2)


def pixels(image):
    return np.asarray(Image.open(io.BytesIO(image)).convert("RGB"), dtype=float)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "plot",
    [
        lambda: plot_bands(BANDS),
        lambda: POINTS + p9.coord_cartesian(ylim=(0, 5), expand=False),
        lambda: POINTS + style.risk_axis(limits=(0, 5)) + p9.aes(x="panel"),
    ],
)
def test_it_equals_what_save_gives(plot):
    saved = io.BytesIO()
    plot().save(saved, format="png", dpi=60, verbose=False)
    np.testing.assert_array_equal(pixels(to_png(plot(), 60)), pixels(saved.getvalue()))


def test_a_band_looks_like_two_ribbons_and_a_line():
    base = p9.ggplot(BANDS, p9.aes("year")) + style.theme(2)
    band = {"fill": style.BLUE, "outline_type": "full"}
    layers = [
        p9.geom_ribbon(p9.aes(ymin="q05", ymax="q95"), alpha=0.16, **band),
        p9.geom_ribbon(p9.aes(ymin="q25", ymax="q75"), alpha=0.28, **band),
        p9.geom_line(p9.aes(y="q50"), color=style.BLUE, size=0.8),
    ]
    ours, theirs = (pixels(to_png(base + x + p9.labs(y=""), 60)) for x in (band_layers(), layers))
    # Edges are smoothed a little otherwise. A band is 40 shades deep, so a wrong one would show.
    assert (np.abs(ours - theirs).max(axis=2) > 35).mean() < 0.002
