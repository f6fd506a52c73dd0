"""The page that tells managers how the harvest rules performed, with its figures."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import plotnine as p9

from pandalus.advice.naming import readable_name
from pandalus.advice.scenarios import blim_of, stock_of
from pandalus.errors import PandalusError
from pandalus.evaluation import wording
from pandalus.evaluation.evaluation import Evaluation
from pandalus.evaluation.wording import judged_years, period
from pandalus.plotting import style
from pandalus.plotting.bands import band_layers, in_given_order
from pandalus.plotting.figure import Figure
from pandalus.report.page import Section, Table, write_sections
from pandalus.report.status_figures import reference_lines
from pandalus.runs.results_folder import ResultsFolder

_MONTE_CARLO = (
    "The figure after ± is the Monte Carlo standard error: how much a risk would differ by chance "
    "on other simulated futures. More replicates make it smaller. It says nothing of whether the "
    "model is right."
)
_THREADS = (style.VERMILION, "#009e73", "#cc79a7")


def write_evaluation_page(evaluation: Evaluation, folder: ResultsFolder) -> Path:
    model = evaluation.model
    title = f"{model.settings.title or 'Assessment'}: harvest rules tested"
    subtitle = f"The true stock: {model.description}. Data to {model.last_year}."
    table = Table(wording.performance_caption(evaluation), wording.readable_performance(evaluation))
    verdicts = [wording.criterion(evaluation), *wording.verdicts(evaluation)]
    try:
        sections = [
            Section("Which rules are precautionary", verdicts, [table], [_MONTE_CARLO]),
            Section("What was tested", evaluation.notes),
            Section("Catch against risk", figures=risk_figures(evaluation)),
            Section("What the futures look like", figures=future_figures(evaluation)),
        ]
        shown = [section for section in sections if section.paragraphs or section.figures]
        warning = evaluation.warning or ""
        return write_sections(folder, title, subtitle, shown, evaluation.doubts, warning)
    except PandalusError:
        raise
    except Exception as error:
        raise PandalusError(
            f"The page could not be made ({type(error).__name__}: {error}). The tables are safe "
            f"in {folder.path}."
        ) from error


def evaluation_figures(evaluation: Evaluation) -> list[Figure]:
    return [*risk_figures(evaluation), *future_figures(evaluation)]


def risk_figures(evaluation: Evaluation) -> list[Figure]:
    if blim_of(evaluation.model) is None:
        return []
    years, limit = judged_years(evaluation), evaluation.risk_limit
    columns = ["rule", "median_catch", "max_risk_blim", "max_risk_blim_se"]
    return [
        Figure(
            "evaluation_trade_off",
            "Catch against risk",
            f"Each rule's median catch and its highest yearly risk in {period(years)}, with two "
            "Monte Carlo standard errors either way. Rules well below the dashed line are "
            "precautionary; those further right catch more. Low risks are stretched.",
            evaluation.performance[columns],
            partial(plot_trade_off, limit=limit, unit=evaluation.model.unit),
        ),
        Figure(
            "evaluation_risk",
            "Risk by year",
            "The risk that the stock is below Blim after each year's catch. The dashed line is "
            "the limit. Shaded years are not counted: they reflect where the stock stands today.",
            evaluation.risk,
            partial(plot_yearly_risk, limit=limit, first_judged=years[0]),
        ),
    ]


def future_figures(evaluation: Evaluation) -> list[Figure]:
    model, panels = evaluation.model, {}
    if stock := stock_of(model):
        levels = {p.label: p.level for p in model.reference_points if p.quantity == stock.quantity}
        panels["stock"] = stock.quantity, stock.label, style.plain(stock.label), levels
    panels["catch"] = "catch", "Catch", style.with_unit("Catch", model.unit), {}
    tables = pd.concat([evaluation.projections, evaluation.futures], ignore_index=True)
    return [
        Figure(
            f"evaluation_{name}",
            f"{title} under each rule",
            "The thick line is the median, and the bands hold 50% and 90% of the futures. No "
            "future is that smooth: the thin lines are single ones, with the same luck under "
            "every rule.",
            tables[tables["quantity"] == quantity],
            partial(plot_futures, y=axis, levels=levels),
        )
        for name, (quantity, title, axis, levels) in panels.items()
    ]


def plot_trade_off(data: pd.DataFrame, limit: float, unit: str) -> p9.ggplot:
    risk, error = data["max_risk_blim"], 2 * data["max_risk_blim_se"]
    data = _named(data).assign(low=(risk - error).clip(lower=0), high=(risk + error).clip(upper=1))
    return (
        p9.ggplot(data, p9.aes("median_catch", "max_risk_blim", color="rule"))
        + p9.geom_hline(yintercept=limit, linetype="dashed", color=style.INK, size=0.5)
        + p9.geom_linerange(p9.aes(ymin="low", ymax="high"), size=0.6, show_legend=False)
        + p9.geom_point(p9.aes(shape="rule"), size=3.2, stroke=0.2)
        + style.series_scales(len(data))
        + _risk_axis("Highest risk below Blim")
        + p9.expand_limits(x=0.8 * data["median_catch"].min())
        + p9.scale_x_continuous(labels=style.short_numbers)
        + p9.labs(x=style.with_unit("Median catch", unit))
        + style.theme(3.8)
    )


def plot_yearly_risk(data: pd.DataFrame, limit: float, first_judged: int) -> p9.ggplot:
    data, first = _named(data), data["year"].min()
    plot = p9.ggplot(data, p9.aes("year", "risk_blim", color="rule"))
    if first < first_judged:
        edges = {"xmin": first, "xmax": first_judged - 0.5, "ymin": 0, "ymax": float("inf")}
        plot += p9.annotate("rect", **edges, fill=style.GREY, alpha=0.12)
    if data["year"].nunique() > 1:
        plot += p9.geom_line(size=0.6)
    return (
        plot
        + p9.geom_point(p9.aes(shape="rule"), size=1.6, stroke=0.1)
        + p9.geom_hline(yintercept=limit, linetype="dashed", color=style.INK, size=0.5)
        + style.series_scales(data["rule"].nunique())
        + _risk_axis("Risk below Blim")
        + style.year_axis()
        + style.theme(3.6)
    )


def plot_futures(data: pd.DataFrame, y: str, levels: dict[str, float]) -> p9.ggplot:
    data = _named(data)
    is_single, count = data["replicate"].notna(), data["rule"].nunique()
    single = data[is_single].assign(replicate=data["replicate"][is_single].astype(str))
    columns = 2 if count == 4 else min(count, 3)
    return (
        p9.ggplot(data[~is_single], p9.aes("year"))
        + band_layers()
        + p9.geom_line(p9.aes(y="value", color="replicate"), single, size=0.35, show_legend=False)
        + p9.scale_color_manual(values=list(_THREADS))
        + reference_lines(levels)
        + p9.facet_wrap("rule", ncol=columns)
        + p9.expand_limits(y=0)
        + style.year_axis(ticks=3)
        + style.amount_axis(y)
        + style.theme(style.panels_height(count, columns, 2.1) + 0.4)
        + p9.theme(panel_spacing_x=0.025)
    )


def _risk_axis(name: str) -> list[Any]:
    """A square-root axis, so that one failing rule does not flatten those near the limit."""
    breaks = [0, 0.01, 0.025, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1]
    return [p9.scale_y_sqrt(name=name, breaks=breaks, labels=style.percents), p9.expand_limits(y=0)]


def _named(data: pd.DataFrame) -> pd.DataFrame:
    return data.assign(rule=in_given_order(data["rule"].map(readable_name)))
