"""The data, and how the model fits them."""

import numpy as np
import pandas as pd
import plotnine as p9

from pandalus.arrays import Array
from pandalus.models.draws import quantiles
from pandalus.models.observations import Series
from pandalus.plotting import style
from pandalus.plotting.bands import band_layers, in_given_order, with_stretches
from pandalus.plotting.figure import Figure
from pandalus.runs.run import Run


def data_figures(run: Run) -> list[Figure]:
    parts = {
        series.name: pd.DataFrame({"year": series.years, "value": series.observed})
        for series in _series(run)
    }
    # A catch that the model takes as known is not among its observations.
    for table in run.model.tables.values():
        if "catch" in table and "catch" not in parts and table["year"].is_unique:
            parts = {"catch": table[["year"]].assign(value=table["catch"]).dropna(), **parts}
    if not parts:
        return []
    data = pd.concat(parts, names=["series"]).reset_index(level=0)
    caption = "Each series as it enters the model, without excluded values. A gap has no data."
    return [Figure("data", "The data", caption, data.reset_index(drop=True), plot_data)]


def fit_figures(run: Run) -> list[Figure]:
    if not (all_series := _series(run)):
        return []
    fits = pd.concat(
        pd.DataFrame(
            {"series": s.name, "year": s.years, "observed": s.observed}
            | quantiles(s.predicted)
            | _error_bars(s)
        )
        for s in all_series
    ).reset_index(drop=True)
    positive = fits[(fits["observed"] > 0) & (fits["q50"] > 0)]
    residuals = positive[["series", "year"]].assign(
        residual=np.log(positive["observed"] / positive["q50"])
    )
    return [
        Figure(
            "fit",
            "Observed and fitted",
            "Points are observations, with bars for 90% of their error as the model estimates it. "
            "The line is the median fitted value, with 50% and 90% bands that leave out that "
            "error, so more than one point in ten may lie outside them.",
            fits,
            plot_fit,
        ),
        Figure(
            "residuals",
            "Residuals",
            "The logarithm of observed over fitted: 0.1 is about 10% above the fit. They should "
            "scatter around zero. A trend, or a long run on one side, points to a misfit.",
            residuals,
            plot_residuals,
        ),
    ]


def _error_bars(series: Series) -> dict[str, Array]:
    """The true values from which each observation is within the middle 90% of the errors."""
    observed, fitted = series.observed, series.predicted
    drawn = series.family.draw(fitted, series.scale, np.random.default_rng(0))
    if (drawn > 0).all():  # the error is taken as a factor
        factors = quantiles(drawn / fitted)
        return {"low": observed / factors["q95"], "high": observed / factors["q05"]}
    errors = quantiles(drawn - fitted)
    return {"low": np.maximum(observed - errors["q95"], 0), "high": observed - errors["q05"]}


def _series(run: Run) -> list[Series]:
    return [source for source in run.observations if isinstance(source, Series)]


def _by_series(data: pd.DataFrame, y: str, scales: str = "free_y") -> p9.ggplot:
    data = with_stretches(data.assign(series=in_given_order(data["series"])), "series")
    count = data["series"].nunique()
    columns = 1 if count == 1 else 2 if count <= 10 else 3
    return (
        p9.ggplot(data, p9.aes("year"))
        + p9.facet_wrap("series", ncol=columns, scales=scales)
        + style.year_axis()
        + style.amount_axis(y)
        + style.theme(style.panels_height(count, columns, 2.4 if count == 1 else 1.6))
    )


def _joined(data: pd.DataFrame) -> pd.Series:
    """Whether each year has a neighbour to draw a line to."""
    return data["stretch"].duplicated(keep=False)


def plot_data(data: pd.DataFrame) -> p9.ggplot:
    plot = _by_series(data, "")
    if len(lines := plot.data[_joined(plot.data)]):
        plot += p9.geom_line(p9.aes(y="value", group="stretch"), lines, color=style.GREY, size=0.5)
    return (
        plot + p9.geom_point(p9.aes(y="value"), color=style.INK, size=1.1) + p9.expand_limits(y=0)
    )


def plot_fit(data: pd.DataFrame) -> p9.ggplot:
    plot = _by_series(data, "")
    joined = _joined(plot.data)
    if joined.any():
        plot += band_layers(data=plot.data[joined], group="stretch")
    if len(alone := plot.data[~joined]):
        for low, high, alpha in (("q05", "q95", 0.2), ("q25", "q75", 0.35)):
            bar = p9.aes(ymin=low, ymax=high)
            plot += p9.geom_linerange(bar, alone, color=style.BLUE, alpha=alpha, size=2.5)
        plot += p9.geom_point(p9.aes(y="q50"), alone, color=style.BLUE, shape="_", size=3)
    plot += p9.geom_linerange(p9.aes(ymin="low", ymax="high"), color=style.GREY, size=0.4)
    return plot + p9.geom_point(p9.aes(y="observed"), color=style.INK, size=1.1)


def plot_residuals(data: pd.DataFrame) -> p9.ggplot:
    return (
        _by_series(data, "log(observed / fitted)", scales="fixed")
        + p9.geom_hline(yintercept=0, color=style.GREY, size=0.5)
        + p9.geom_linerange(p9.aes(ymin=0, ymax="residual"), color=style.BLUE, size=0.5)
        + p9.geom_point(p9.aes(y="residual"), color=style.INK, size=1.1)
    )
