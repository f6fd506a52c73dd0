"""Where the stock stands against its reference points."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import plotnine as p9

from pandalus.models.process_errors import QUANTITY as PROCESS_ERROR
from pandalus.models.status import Indicator, ReferencePoint
from pandalus.models.wording import listing, percent
from pandalus.plotting import style
from pandalus.plotting.bands import HOW_TO_READ, plot_bands
from pandalus.plotting.figure import Figure
from pandalus.runs.run import Run

_KOBE_DRAWS = 600
# Lighter is safer, so the quadrants also read in grey.
_QUADRANTS = {"green": "#e3f3ec", "yellow": "#f7ecb5", "orange": "#f3d0a2", "red": "#e2a596"}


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
