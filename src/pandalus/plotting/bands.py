"""Medians with their intervals: the layers, and the plain figure through time."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
import plotnine as p9
from mizani.bounds import squish_infinite
from plotnine.geoms.geom import geom

from pandalus.plotting import style

HOW_TO_READ = "The line is the median; the dark and light bands hold 50% and 90% of the posterior."


class geom_band(geom):  # type: ignore[misc]
    """A median with two bands. As one layer, it is drawn in a third of the time of three."""

    DEFAULT_AES: ClassVar = {"color": style.BLUE}
    REQUIRED_AES: ClassVar = {"x", "ymin", "lower", "y", "upper", "ymax"}
    DEFAULT_PARAMS: ClassVar = {"stat": "identity", "position": "identity", "na_rm": False}

    def handle_na(self, data: pd.DataFrame) -> pd.DataFrame:
        return data  # a missing value leaves a gap

    @staticmethod
    def draw_group(
        data: pd.DataFrame, panel_params: Any, coord: Any, ax: Any, params: dict[str, Any]
    ) -> None:
        order = np.argsort(data["x"].to_numpy(), kind="stable")
        x, q05, q25, q50, q75, q95 = (
            data[name].to_numpy(float)[order]
            for name in ("x", "ymin", "lower", "y", "upper", "ymax")
        )
        common = {"color": data["color"].iloc[0], "zorder": params["zorder"]}
        for low, high, alpha in ((q05, q95, 0.16), (q25, q75, 0.28)):
            edges = (squish_infinite(edge, panel_params.y.range) for edge in (low, high))
            ax.fill_between(x, *edges, alpha=alpha, linewidth=0, **common)
        ax.plot(x, squish_infinite(q50, panel_params.y.range), linewidth=1.4, **common)


def band_layers(
    colour: str = style.BLUE, data: pd.DataFrame | None = None, **mapping: str
) -> list[Any]:
    """The layer of a median with its two bands, for data with the columns q05 to q95."""
    levels = p9.aes(ymin="q05", lower="q25", y="q50", upper="q75", ymax="q95", **mapping)
    return [geom_band(levels, data, color=colour)]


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
