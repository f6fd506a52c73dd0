"""Runs side by side: their figures, and the folder that holds a comparison."""

from functools import partial

import pandas as pd
import plotnine as p9

from pandalus.comparison.comparison import Comparison
from pandalus.comparison.pooling import POOLED
from pandalus.plotting import style
from pandalus.plotting.bands import in_given_order
from pandalus.plotting.figure import Figure
from pandalus.report.checks import yearly_panels
from pandalus.report.drawing import draw
from pandalus.runs.results_folder import ResultsFolder


def save_comparison(comparison: Comparison, folder: ResultsFolder) -> None:
    """Write the tables and figures. Their names begin with `compare_`, so they replace no other."""
    tables = {f"compare_{name}.csv": table for name, table in comparison.tables.items()}
    notes = "".join(f"{note}\n" for note in comparison.notes)
    figures = {f"compare_{figure.name}.png": figure for figure in _possible_figures(comparison)}
    images = {name: draw(figure) for name, figure in figures.items() if len(figure.data)}
    folder.write({**tables, "compare_notes.txt": notes, **images}, figures.keys() - images.keys())


def comparison_figures(comparison: Comparison) -> list[Figure]:
    return [figure for figure in _possible_figures(comparison) if len(figure.data)]


def _possible_figures(comparison: Comparison) -> list[Figure]:
    options = comparison.options
    last = options[options["year"] == options["year"].max()].drop(columns="scenario")
    unit = comparison.runs["unit"].iloc[0]
    return [
        Figure(
            "trajectories",
            "The runs side by side",
            "Each run's median, with its 90% band.",
            comparison.trajectories,
            plot_trajectories,
        ),
        Figure(
            "pooled_risk",
            "Risk by catch",
            "The risks of each run in the last year projected, and their weighted mean.",
            last.melt(["run", "year", "catch"], var_name="event", value_name="risk").dropna(),
            partial(plot_pooled_risk, unit=unit),
        ),
    ]


def plot_trajectories(data: pd.DataFrame) -> p9.ggplot:
    data = data.assign(panel=in_given_order(data["label"]), run=in_given_order(data["run"]))
    count = data["run"].nunique()
    plot = (
        p9.ggplot(data, p9.aes("year", "q50"))
        + p9.geom_ribbon(p9.aes(ymin="q05", ymax="q95", fill="run"), alpha=0.15, show_legend=False)
        + p9.geom_line(p9.aes(color="run", linetype="run"), size=0.8)
        + p9.scale_fill_manual(values=[*style.COLOURS] * count)
        + style.series_scales(count)
    )
    return yearly_panels(plot, 1, 2.2)


def plot_pooled_risk(data: pd.DataFrame, unit: str) -> p9.ggplot:
    events = data["event"].str.removeprefix("p_").str.replace("_", " ").str.title()
    data = data.assign(event=in_given_order(events), run=in_given_order(data["run"]))
    plot = p9.ggplot(data, p9.aes("catch", "risk", color="run"))
    if data["catch"].nunique() > 1:
        plot += p9.geom_line(size=0.5)
        plot += p9.geom_line(data=data[data["run"] == POOLED], size=1.1, show_legend=False)
    return (
        plot
        + p9.geom_point(p9.aes(shape="run"), size=2, stroke=0.2)
        + p9.facet_wrap("event", ncol=3, scales="free_y")
        + style.series_scales(data["run"].nunique())
        + style.risk_axis()
        + p9.labs(x=style.with_unit("Catch", unit))
        + style.theme(style.panels_height(data["event"].nunique(), 3) + 0.6)
    )
