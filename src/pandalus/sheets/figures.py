"""The standard figures of an advice sheet, each half a page wide."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import plotnine as p9

from pandalus.models.status import ReferencePoint
from pandalus.plotting import style
from pandalus.plotting.figure import Figure
from pandalus.report.status_figures import kobe_figures, reference_lines
from pandalus.sheets.tables import ENDS, RECRUITS, Rounding, Sheet


def stock_figures(sheet: Sheet, points: Sequence[ReferencePoint]) -> list[Figure]:
    """Catch, fishing pressure and the stock; then recruitment, or else the Kobe plot."""
    summary = sheet.summary.set_index("year")

    def scaled(name: str, label: str) -> tuple[float, str]:
        rounding = Rounding.of(summary[name], 3)
        return rounding.size, style.plain(rounding.heading(label, sheet.unit(name)))

    size, label = scaled("catch", "Catch")
    catches = (summary["catch"].dropna() / size).reset_index()
    figures = [Figure("catch", "Catch", "", catches, partial(plot_catch, label=label))]
    series = [(sheet.stock.quantity, "Stock size", sheet.stock.label)]
    if sheet.pressure:
        series.insert(0, (sheet.pressure.quantity, "Fishing pressure", sheet.pressure.label))
    if RECRUITS in summary:
        series.append((RECRUITS, "Recruitment", "Recruits"))
    caption = f"The median and its {100 * sheet.level:g}% interval."
    for name, title, label in series:
        size, label = scaled(name, label)
        data = pd.DataFrame({f"value{end}": summary[name + end] / size for end in ENDS})
        levels = {point.label: point.level / size for point in points if point.quantity == name}
        draw = partial(plot_series, label=label, levels=levels)
        figures.append(
            Figure(name, title, caption, data.dropna(subset="value").reset_index(), draw)
        )
    if RECRUITS not in summary:
        for kobe in kobe_figures(sheet.run, points):
            caption = f"The medians by year, and draws for {sheet.run.model.last_catch_year}."
            figures.append(replace(kobe, caption=caption))
    return [replace(f, draw=partial(_halved, f.draw, f.title)) for f in figures]


def _halved(draw: Any, title: str, data: pd.DataFrame) -> p9.ggplot:
    heading = p9.element_text(size=11, weight="bold", ha="left")
    small = p9.theme(figure_size=(4.4, 3.3), plot_title=heading, legend_box_spacing=0)
    return draw(data) + p9.labs(title=title) + small


def plot_catch(data: pd.DataFrame, label: str) -> p9.ggplot:
    bars = p9.geom_col(p9.aes("year", "catch"), fill=style.BLUE, width=0.8)
    return p9.ggplot(data) + bars + style.year_axis() + style.amount_axis(label) + style.theme()


def plot_series(data: pd.DataFrame, label: str, levels: dict[str, float]) -> p9.ggplot:
    """A very wide interval runs off the top, so that the medians stay readable."""
    top = 1.05 * max([min(data["value_high"].max(), 3 * data["value"].max()), *levels.values()])
    return (
        p9.ggplot(data, p9.aes("year", "value", ymin="value_low", ymax="value_high"))
        + p9.geom_ribbon(fill=style.BLUE, alpha=0.2)
        + p9.geom_line(color=style.BLUE, size=0.8)
        + reference_lines(levels)
        + p9.coord_cartesian(ylim=(0, top), expand=False)
        + style.year_axis()
        + style.amount_axis(label)
        + style.theme()
    )
