"""Projections, and the risk that each option carries."""

import textwrap
from functools import partial

import numpy as np
import pandas as pd
import plotnine as p9

from pandalus.advice.advice import Advice
from pandalus.advice.wording import limits_caption
from pandalus.plotting import style
from pandalus.plotting.bands import HOW_TO_READ, band_layers, in_given_order
from pandalus.plotting.figure import Figure
from pandalus.report.status_figures import reference_levels, reference_lines
from pandalus.runs.run import Run

_MAX_OPTIONS = 8  # as many as there are colours and shapes to tell apart
_PAST_YEARS = 10


def advice_figures(run: Run, advice: Advice) -> list[Figure]:
    names = advice.options.sort_values("catch", kind="stable")["scenario"].to_numpy()
    shown = names[np.unique(np.linspace(0, len(names) - 1, _MAX_OPTIONS).round().astype(int))]
    some = (
        f" {len(shown)} of the {len(names)} options are shown." if len(shown) < len(names) else ""
    )

    def chosen(table: pd.DataFrame) -> pd.DataFrame:
        table = table.set_index("scenario").loc[shown].reset_index()
        return table.assign(scenario=table["scenario"].map(advice.label))

    figures = [_timeline(run, advice)]
    if stock := next((i for i in run.model.indicators if i.kind == "stock"), None):
        future = chosen(advice.projections[advice.projections["quantity"] == stock.quantity])
        past = run.quantities[stock.quantity].bands()
        past = past[past["year"].between(future["year"].min() - _PAST_YEARS, future["year"].min())]
        past = future[["scenario"]].drop_duplicates().merge(past, how="cross")
        figures.append(
            Figure(
                "projections",
                "Projections",
                f"{stock.label} at the start of each year: fitted in grey, and projected in blue "
                f"under each option. {HOW_TO_READ}{some}",
                pd.concat([past.assign(projected=False), future.assign(projected=True)]),
                partial(
                    plot_projections, y=stock.label, levels=reference_levels(run, stock.quantity)
                ),
            )
        )
    if labels := {p.column: f"{p.side.title()} {p.label}" for p in run.model.reference_points}:
        risks = chosen(pd.concat([advice.risk, advice.final_risk]))
        risks = risks.melt(["scenario", "year"], list(labels), "event", "risk")
        figures.append(
            Figure(
                "risk",
                "Risk by catch and year",
                "The probability of being beyond each reference point. The stock is judged at the "
                "start of a year, so the options share their first point; mortality is judged "
                f"during the year. {limits_caption(advice)}{some}",
                risks.assign(event=risks["event"].map(labels)).dropna(),
                plot_risk,
            )
        )
    return figures


def _timeline(run: Run, advice: Advice) -> Figure:
    years = {"catch": run.model.yearly_catch.dropna().index.to_numpy()}
    for member in run.members.values() or [run]:
        years |= {source.name: source.years for source in member.observations}
    rows = [(name, year, "Data") for name, own in years.items() for year in np.unique(own)]
    for year in advice.risk["year"].unique():
        kind = "Interim year" if year < advice.year else "Advice year"
        rows.append(("catch", year, "Later years" if year > advice.year else kind))
    caption = (
        f"The years with data, and those projected. The advice is for {advice.year}. The catch of "
        "any interim year before it is assumed."
    )
    data = pd.DataFrame(rows, columns=["series", "year", "kind"])
    return Figure("timeline", "Data, interim and advice years", caption, data, plot_timeline)


def plot_timeline(data: pd.DataFrame) -> p9.ggplot:
    data = data.assign(series=in_given_order(data["series"]), kind=in_given_order(data["kind"]))
    return (
        p9.ggplot(data, p9.aes("year", "series", color="kind", shape="kind"))
        + p9.geom_point(size=2.5, stroke=0.2)
        + style.series_scales(data["kind"].nunique())
        + p9.scale_x_continuous(name="", breaks=_back_from_last(data["year"], 10))
        + p9.scale_y_discrete(name=" ", limits=list(data["series"].cat.categories[::-1]))
        + style.theme(style.panels_height(data["series"].nunique(), 1, 0.25) + 0.4)
    )


def _back_from_last(years: pd.Series, ticks: int = 3) -> list[int]:
    """Ticks that include the last year, so that it can be read off."""
    first, last = int(years.min()), int(years.max())
    return list(range(last, first - 1, -((last - first) // ticks + 1)))[::-1]


def _wrapped(label: str) -> str:
    return textwrap.fill(label, 24)


def plot_projections(data: pd.DataFrame, y: str, levels: dict[str, float]) -> p9.ggplot:
    data = data.assign(scenario=in_given_order(data["scenario"].map(_wrapped)))
    count = data["scenario"].nunique()
    return (
        p9.ggplot(data[data["projected"]], p9.aes("year"))
        + band_layers(style.GREY, data[~data["projected"]])
        + band_layers()
        + reference_lines(levels)
        + p9.facet_wrap("scenario", ncol=min(count, 4 if count > 6 else 3))
        + p9.expand_limits(y=0)
        + p9.scale_x_continuous(name="", breaks=_back_from_last(data["year"]))
        + style.amount_axis(style.plain(y))
        + style.theme(style.panels_height(count, 4 if count > 6 else 3) + 0.4)
    )


def plot_risk(data: pd.DataFrame) -> p9.ggplot:
    data = data.assign(
        scenario=in_given_order(data["scenario"].map(_wrapped)),
        event=in_given_order(data["event"]),
    )
    plot = p9.ggplot(data, p9.aes("year", "risk", color="scenario"))
    if data["year"].nunique() > 1:
        plot += p9.geom_line(size=0.6)
    return (
        plot
        + p9.geom_point(p9.aes(shape="scenario"), size=2, stroke=0.2)
        + p9.facet_wrap("event", ncol=3, scales="free_y")
        + style.series_scales(data["scenario"].nunique())
        + style.risk_axis()
        + p9.scale_x_continuous(name="", breaks=_back_from_last(data["year"]))
        + style.theme(style.panels_height(data["event"].nunique(), 3) + 0.6)
    )
