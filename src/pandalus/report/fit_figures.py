"""Figures of the fit: the data, the fitted values, the priors and the chains."""

import numpy as np
import pandas as pd
import plotnine as p9
from mizani.breaks import breaks_extended
from scipy import ndimage

from pandalus.arrays import Array
from pandalus.models.draws import draws_of, quantiles
from pandalus.models.observations import Series
from pandalus.models.parameters import Parameter
from pandalus.plotting import style
from pandalus.plotting.bands import band_layers, in_given_order, with_stretches
from pandalus.plotting.figure import Figure
from pandalus.runs.run import Run

_MAX_DENSITIES = 40
_TRACES = 6
_TRACE_POINTS = 400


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


def parameter_figures(run: Run) -> list[Figure]:
    free = {p: draws_of(p, run.quantities) for p in run.model.parameters if not p.is_fixed}
    free = {p: values for p, values in free.items() if np.ptp(values) > 0}
    if not free:
        return []
    ess = run.parameters.set_index("parameter")["ess_bulk"].fillna(0)
    slowest = sorted(free, key=lambda p: ess.get(p.label, np.inf))[:_TRACES]
    return [
        Figure(
            "priors",
            "Priors against posteriors",
            "The posterior is filled and the prior dashed; a prior that is flat on the log scale "
            "has no line. Where the two coincide, the data say nothing and the result rests on "
            "the prior. Each panel spans the posterior, so a wide prior looks low.",
            pd.concat(_densities(p, free[p]) for p in list(free)[:_MAX_DENSITIES]),
            plot_priors,
        ),
        Figure(
            "traces",
            "Traces",
            "The draws of each chain in order, for the parameters that mix most slowly. The chains "
            "should overlap and show no drift.",
            pd.concat(_trace(p, free[p], run.chains) for p in slowest),
            plot_traces,
        ),
    ]


def _densities(parameter: Parameter, values: Array) -> pd.DataFrame:
    low, first, third, high = np.quantile(values, [0.002, 0.25, 0.75, 0.99])
    if not first < third:
        low, high = values.min(), values.max()
    margin = 0.2 * (high - low)
    edges = np.linspace(
        max(low - margin, parameter.bounds[0]), min(high + margin, parameter.bounds[1]), 121
    )
    x, width = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
    # A kernel density with Silverman's bandwidth. Reflection keeps it from sagging at a bound.
    bandwidth = max(0.7 * (third - first) * len(values) ** -0.2 / width, 1)
    heights = np.histogram(values, edges)[0] / (len(values) * width)
    posterior = ndimage.gaussian_filter1d(heights, bandwidth, mode="reflect")
    prior = parameter.density(x) if parameter.prior.is_proper else np.full_like(x, np.nan)
    top = 2 * posterior.max()  # a prior's spike would flatten the posterior
    return pd.DataFrame(
        {
            "parameter": parameter.label,
            "value": x,
            "posterior": posterior,
            "prior": np.where(prior <= top, prior, np.nan),
        }
    )


def _trace(parameter: Parameter, values: Array, chains: int) -> pd.DataFrame:
    wide = pd.DataFrame(values.reshape(chains, -1).T, columns=[f"{c + 1}" for c in range(chains)])
    thinned = wide.iloc[:: max(len(wide) // _TRACE_POINTS, 1)].rename_axis("draw").reset_index()
    return thinned.melt("draw", var_name="chain").assign(parameter=parameter.label)


def plot_priors(data: pd.DataFrame) -> p9.ggplot:
    data = data.assign(parameter=in_given_order(data["parameter"]))
    hidden = p9.element_blank()
    return (
        p9.ggplot(data, p9.aes("value"))
        + p9.geom_ribbon(p9.aes(ymin=0, ymax="posterior"), fill=style.BLUE, alpha=0.45)
        + p9.geom_line(p9.aes(y="prior"), data.dropna(), color=style.INK, linetype="dashed")
        + p9.facet_wrap("parameter", ncol=4, scales="free")
        + p9.scale_x_continuous(
            breaks=breaks_extended(n=3, only_inside=True), labels=style.short_numbers
        )
        + p9.scale_y_continuous(breaks=[])
        + p9.labs(x="", y="Density")
        + style.theme(style.panels_height(data["parameter"].nunique(), 4, 1.25))
        + p9.theme(
            panel_grid_major=hidden,
            axis_text_x=p9.element_text(size=7),
            panel_spacing_x=0.025,  # or the labels of neighbours touch
        )
    )


def plot_traces(data: pd.DataFrame) -> p9.ggplot:
    data = data.assign(parameter=in_given_order(data["parameter"]))
    return (
        p9.ggplot(data, p9.aes("draw", "value", color="chain"))
        + p9.geom_line(size=0.25, alpha=0.8)
        + p9.facet_wrap("parameter", ncol=2, scales="free_y")
        + style.series_scales(data["chain"].nunique(), "Chain")[0]
        + p9.labs(x="Draw")
        + style.amount_axis()
        + style.theme(style.panels_height(data["parameter"].nunique(), 2, 1.4) + 0.3)
    )
