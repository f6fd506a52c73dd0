"""Length samples against their fit. The data are those of `LengthSamples.fit_table`."""

import math

import numpy as np
import pandas as pd
import plotnine as p9

from pandalus.plotting import style
from pandalus.plotting.bands import in_given_order

LENGTH_LABEL = "Carapace length (mm)"
HOW_TO_READ_FIT = (
    "Bars are the observed shares. The line is the median fitted share and the band its 90% "
    "interval, without sampling error."
)
HOW_TO_READ_RESIDUALS = (
    "Pearson residuals, drawn no larger than 4. A row of one sign means that a length is "
    "misfitted in every year; a diagonal, that a year class is."
)


def plot_composition_fit(data: pd.DataFrame) -> p9.ggplot:
    """One source, with a panel for each year. Columns: year, length, observed, q05, q50, q95."""
    years = data["year"].nunique()
    columns = min(years, max(5, math.ceil(years / 12)))
    return (
        p9.ggplot(data, p9.aes("length"))
        + p9.geom_col(p9.aes(y="observed"), fill="#c4c4c4", position="identity")
        + p9.geom_ribbon(p9.aes(ymin="q05", ymax="q95"), fill=style.BLUE, alpha=0.3)
        + p9.geom_line(p9.aes(y="q50"), color=style.BLUE, size=0.6)
        + p9.facet_wrap("year", ncol=columns)
        + p9.labs(x=LENGTH_LABEL, y="Share of the sample")
        + style.theme(style.panels_height(years, columns, each=1.15))
    )


def plot_composition_residuals(data: pd.DataFrame) -> p9.ggplot:
    """A panel for each source. Columns: source, year, length, residual."""
    signs = ["More than fitted", "Fewer than fitted"]
    shown = data.assign(
        source=in_given_order(data["source"]),
        size=data["residual"].abs().clip(upper=4),
        sign=pd.Categorical(np.where(data["residual"] > 0, *signs), categories=signs),
    )
    return (
        p9.ggplot(shown, p9.aes("year", "length", size="size", fill="sign"))
        + p9.geom_point(color=style.GREY, stroke=0.2)
        + p9.scale_size_area(name="Residual", max_size=5, limits=(0, 4), breaks=[1, 2, 4])
        + p9.scale_fill_manual(values=[style.BLUE, "white"], limits=signs)
        + p9.guides(fill=p9.guide_legend(title=" ", override_aes={"size": 3}))
        + p9.facet_wrap("source", ncol=1)
        + style.year_axis()
        + p9.labs(y=LENGTH_LABEL)
        + style.theme(style.panels_height(shown["source"].nunique(), 1, each=2.8))
    )
