"""Figures of the stock against its reference points, as fitted and as projected."""

import textwrap
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import plotnine as p9

from pandalus.advice.advice import Advice
from pandalus.advice.wording import limits_caption
from pandalus.models.process_errors import QUANTITY as PROCESS_ERROR
from pandalus.models.status import Indicator, ReferencePoint
from pandalus.models.wording import listing, percent
from pandalus.plotting import style
from pandalus.plotting.bands import HOW_TO_READ, band_layers, in_given_order, plot_bands
from pandalus.plotting.figure import Figure
from pandalus.runs.run import Run

_KOBE_DRAWS = 600
# Lighter is safer, so the quadrants also read in grey.
_QUADRANTS = {"green": "#e3f3ec", "yellow": "#f7ecb5", "orange": "#f3d0a2", "red": "#e2a596"}
_MAX_OPTIONS = 8  # as many as there are colours and shapes to tell apart
_PAST_YEARS = 10


def status_figures(run: Run) -> list[Figure]:
    figures = [_indicator_figure(run, indicator) for indicator in run.model.indicators]
    figures += kobe_figures(run, run.model.reference_points)
    if PROCESS_ERROR in run.quantities:
        figures.append(_process_error_figure(run))
    return figures


def reference_levels(run: Run, quantity: str) -> dict[str, float]:
    return {p.label: p.level for p in run.model.reference_points if p.quantity == quantity}


def reference_lines(levels: dict[str, float], vertical: bool = False) -> list[object]:
    """Lines that are told apart by line type."""
    if not levels:
        return []
    order = sorted(levels, key=lambda label: -levels[label])
    lines = pd.DataFrame(
        {"label": pd.Categorical(order, order), "level": [levels[label] for label in order]}
    )
    # The Kobe plot has no line for Bmsy, and its others keep their types.
    types = [*style.LINETYPES[2 if vertical else 1 :], "solid"]
    line, place = (p9.geom_vline, "xintercept") if vertical else (p9.geom_hline, "yintercept")
    return [
        line(p9.aes(linetype="label", **{place: "level"}), lines, color=style.INK, size=0.5),
        p9.scale_linetype_manual(name=" ", values=types * len(order)),
    ]


def _indicator_figure(run: Run, indicator: Indicator) -> Figure:
    levels = reference_levels(run, indicator.quantity)
    when = "at the start of" if indicator.kind == "stock" else "during"
    lines = f" The horizontal lines mark {listing(levels)}." if levels else ""
    return Figure(
        indicator.quantity,
        indicator.label,
        f"{indicator.label} {when} each year. {HOW_TO_READ}{lines}",
        run.quantities[indicator.quantity].bands(),
        partial(plot_indicator, label=indicator.label, levels=levels),
    )


def plot_indicator(data: pd.DataFrame, label: str, levels: dict[str, float]) -> p9.ggplot:
    return plot_bands(data, y=style.plain(label)) + reference_lines(levels)


def _process_error_figure(run: Run) -> Figure:
    subject = "recruitment" if "recruits" in run.quantities else "the stock's growth"
    caption = (
        f"How far {subject} in each year was from what the model expects, on the log scale: -0.1 "
        f"is about 10% less. {HOW_TO_READ} A long run below the dashed line means that "
        "productivity has fallen, which a projection allows for only if it is told to."
    )
    data = run.quantities[PROCESS_ERROR].bands()
    return Figure(PROCESS_ERROR, "Process errors", caption, data, plot_process_error)


def plot_process_error(data: pd.DataFrame) -> p9.ggplot:
    zero = p9.geom_hline(yintercept=0, linetype="dashed", color=style.INK, size=0.5)
    return plot_bands(data, y="Process error (log scale)") + zero


def kobe_shares(b_bmsy: np.ndarray, f_fmsy: np.ndarray) -> dict[str, float]:
    # As for the risks, a ratio that does not exist counts as the worse side.
    low, overfishing = ~(b_bmsy >= 1), ~(f_fmsy <= 1)
    shares = (~low & ~overfishing, low & ~overfishing, ~low & overfishing, low & overfishing)
    return {name: float(inside.mean()) for name, inside in zip(_QUADRANTS, shares, strict=True)}


def kobe_figures(run: Run, points: Sequence[ReferencePoint]) -> list[Figure]:
    """The Kobe plot, if the model has both of its ratios."""
    labels = {indicator.quantity: indicator.label for indicator in run.model.indicators}
    if not {"b_bmsy", "f_fmsy"} <= labels.keys():
        return []
    limits = {point.label: point.level for point in points if point.name in ("blim", "btrigger")}
    b, f = run.quantities["b_bmsy"], run.quantities["f_fmsy"]
    path = b.bands().merge(f.bands(), on="year", suffixes=("_b", "_f"))
    path = path[path["year"] <= run.model.last_catch_year]
    year = int(path["year"].iloc[-1])
    cloud = pd.DataFrame({"b": b.at(year), "f": f.at(year), "part": "draw"})
    medians = pd.DataFrame(
        {"b": path["q50_b"], "f": path["q50_f"], "year": path["year"], "part": "median"}
    )
    shares = {name: percent(share) for name, share in kobe_shares(b.at(year), f.at(year)).items()}
    figure = Figure(
        "kobe",
        "The Kobe plot",
        f"The path of the medians, with posterior draws for {year} as grey dots. Of all draws for "
        f"that year, {shares['green']} are in the green (lower right), {shares['yellow']} in the "
        f"yellow (lower left), {shares['orange']} in the orange (upper right) and {shares['red']} "
        f"in the red (upper left). The vertical lines mark {listing(limits)}.",
        pd.concat([medians, cloud.iloc[:: max(len(cloud) // _KOBE_DRAWS, 1)]], ignore_index=True),
        partial(plot_kobe, x=labels["b_bmsy"], y=labels["f_fmsy"], limits=limits),
    )
    return [figure]


def plot_kobe(data: pd.DataFrame, x: str, y: str, limits: dict[str, float]) -> p9.ggplot:
    data = data[np.isfinite(data["b"]) & np.isfinite(data["f"])]
    path, cloud = data[data["part"] == "median"], data[data["part"] == "draw"]
    right, top = (max(1.5, 1.15 * path[c].max(), cloud[c].quantile(0.96)) for c in ("b", "f"))
    ends = path.iloc[[0, -1]].assign(year=lambda rows: rows["year"].astype(int))
    ends["beside"] = ends["f"] + np.where(ends["f"] > 0.15 * top, -0.055, 0.055) * top
    quadrants = pd.DataFrame(
        [(1, right, 0, 1), (0, 1, 0, 1), (1, right, 1, top), (0, 1, 1, top)],
        columns=["xmin", "xmax", "ymin", "ymax"],
    )
    corners = p9.aes(**{name: name for name in quadrants})
    return (
        p9.ggplot(path, p9.aes("b", "f"))
        + p9.geom_rect(corners, quadrants, fill=list(_QUADRANTS.values()), inherit_aes=False)
        + reference_lines(limits, vertical=True)
        + p9.geom_point(data=cloud, color="#555555", alpha=0.35, size=1.1, stroke=0)
        + p9.geom_path(color=style.BLUE, size=0.6)
        + p9.geom_point(color=style.BLUE, size=1)
        + p9.geom_point(data=ends, color=style.INK, fill="white", size=3, stroke=0.8)
        + p9.geom_label(p9.aes(y="beside", label="year"), ends, size=8, label_size=0)
        + p9.coord_cartesian(xlim=(0, right), ylim=(0, top), expand=False)
        + p9.labs(x=x, y=y)
        + style.theme(4.6)
    )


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
