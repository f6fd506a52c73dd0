"""What the data did to each prior, and how the chains moved."""

import numpy as np
import pandas as pd
import plotnine as p9
from mizani.breaks import breaks_extended
from scipy import ndimage

from pandalus.arrays import Array
from pandalus.models.draws import draws_of
from pandalus.models.parameters import Parameter
from pandalus.plotting import style
from pandalus.plotting.bands import in_given_order
from pandalus.plotting.figure import Figure
from pandalus.runs.run import Run

_MAX_DENSITIES = 40
_TRACES = 6
_TRACE_POINTS = 400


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
