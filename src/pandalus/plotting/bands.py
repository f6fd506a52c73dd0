"""Medians with their intervals: the layers, and the plain figure through time."""

from typing import Any

import pandas as pd
import plotnine as p9

from pandalus.plotting import style

HOW_TO_READ = "The line is the median; the dark and light bands hold 50% and 90% of the posterior."


def band_layers(
    colour: str = style.BLUE, data: pd.DataFrame | None = None, **mapping: str
) -> list[Any]:
    """For data with the columns q05 to q95."""
    band = {"fill": colour, "outline_type": "full"}  # the default draws an unseen line as well
    return [
        p9.geom_ribbon(p9.aes(ymin="q05", ymax="q95", **mapping), data, alpha=0.16, **band),
        p9.geom_ribbon(p9.aes(ymin="q25", ymax="q75", **mapping), data, alpha=0.28, **band),
        p9.geom_line(p9.aes(y="q50", **mapping), data, color=colour, size=0.8),
    ]


def with_stretches(data: pd.DataFrame, by: str | None = None) -> pd.DataFrame:
    """Number each unbroken run of years as `stretch`. Group lines by it, and none crosses a gap."""
    data = data.sort_values([by, "year"] if by else "year", kind="stable")
    begins = data["year"].diff() != 1
    if by:
        begins |= data[by] != data[by].shift()
    return data.assign(stretch=begins.cumsum())


def in_given_order(labels: pd.Series) -> pd.Categorical:
    """Labels for panels or a legend, safe to draw and in their order of appearance."""
    shown = labels.map(style.plain)
    return pd.Categorical(shown, categories=shown.unique())


def plot_bands(data: pd.DataFrame, y: str = "", columns: int = 1, zero: bool = True) -> p9.ggplot:
    """Columns: year, q05 to q95, and `panel` if there are several."""
    plot = p9.ggplot(data, p9.aes("year"))
    height = 3.2
    if "panel" in data:
        plot = p9.ggplot(data.assign(panel=in_given_order(data["panel"])), p9.aes("year"))
        plot += p9.facet_wrap("panel", ncol=columns, scales="free_y")
        height = style.panels_height(data["panel"].nunique(), columns)
    if zero:
        plot += p9.expand_limits(y=0)
    return plot + band_layers() + style.year_axis() + style.amount_axis(y) + style.theme(height)
