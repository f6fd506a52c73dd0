"""What an advice sheet says and shows, in the sections of both its Word file and its page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from pandalus.advice.scenarios import UNIT_NOTE
from pandalus.advice.settings import RULE_LABELS, AdviceSettings
from pandalus.models.status import ReferencePoint, limit_levels
from pandalus.models.wording import number
from pandalus.plotting import style
from pandalus.plotting.figure import Figure
from pandalus.report.page import Section, Table
from pandalus.report.status_figures import kobe_figures, reference_lines
from pandalus.sheets.tables import ENDS, RECRUITS, Rounding, Sheet, with_interval

_MAX_YEARS = 100  # which fill two pages
_ICES_TERMS = {"btrigger": "MSY Btrigger"}
_TERMS = {"ices": _ICES_TERMS, "ices-msy": _ICES_TERMS, "dfo": {"blim": "LRP", "btrigger": "USR"}}


@dataclass(frozen=True)
class Document:
    """A sheet's parts in their order, as plain text with the numbers rounded already."""

    title: str
    subtitle: str
    warning: str
    headline: str
    doubts: Sequence[str]
    sections: Sequence[Section]


def compose(sheet: Sheet) -> Document:
    run, advice, terms = sheet.run, sheet.advice, _TERMS.get(sheet.basis, {})
    points = [replace(p, label=terms.get(p.name, p.label)) for p in sheet.points]
    checks = [note for note in advice.notes if note.startswith(UNIT_NOTE)]
    notes = [n.replace("Blim", terms.get("blim", "Blim")) for n in advice.notes if n not in checks]
    pooling = run.model.notes(run.quantities) if run.members else []
    changes = run.update_sentences
    for name, member in run.members.items():
        if member.update_sentences:
            changes += [f"For the member {name} alone:", *member.update_sentences]
    sections = [
        Section("The stock and the fishery", pooling, figures=stock_figures(sheet, points)),
        Section("Why the advice changed", changes),
        Section(
            f"Catch scenarios for {advice.year}",
            tables=[_assumptions(sheet), scenario_table(sheet), _risks(sheet, points)],
            notes=notes,
        ),
        Section("Reference points", tables=[_reference_points(sheet, points)] if points else []),
        Section("Summary of the assessment", tables=[_summary(sheet)]),
    ]
    return Document(
        f"{run.title}: advice for {advice.year}",
        f"{run.model.description}. Data to {run.model.last_year}. Made with pandalus, and not "
        "reviewed or approved by any advisory body.",
        f"Do not use this advice. {advice.warning}" if advice.warning else "",
        headline(sheet),
        [*checks, *advice.doubts["sentence"]],
        [
            section
            for section in sections
            if section.paragraphs or section.tables or section.figures
        ],
    )


def headline(sheet: Sheet) -> str:
    table, year, first = sheet.scenarios, sheet.advice.year, sheet.scenarios.iloc[0]
    rule = RULE_LABELS.get(sheet.basis, "").replace("Index", "index")
    basis = f"Under the {rule}" if rule else f"Under the option “{first['label']}”"
    if not first["catch"]:
        return f"{basis}, there should be no catch in {year}."

    def amount(name: str, unit: str) -> str:
        rounding = Rounding.of(table[name], 4)
        return " ".join(filter(None, (rounding(first[name]), rounding.scale[:-1], unit)))

    catch = amount("catch", sheet.run.model.unit)
    if "catch_biomass" in table:
        catch += f" (about {amount('catch_biomass', 't')})"
    return f"{basis}, the catch in {year} should be no more than {catch}."


def _assumptions(sheet: Sheet) -> Table:
    model, year, stock = sheet.run.model, sheet.advice.year, sheet.stock
    years = sheet.advice.risk.query("scenario == @sheet.basis").set_index("year")
    interim, stated = years.loc[: year - 1], AdviceSettings.of(model)
    previous = pd.Series(
        {"TAC": stated.previous_tac, "advice": stated.previous_advice}, dtype=float
    )
    catch = Rounding.of(pd.Series([*interim["catch"], *previous], dtype=float), 4)
    rows = []

    def add(label: str, source: str, rounding: Rounding, value: float, unit: str = "") -> None:
        rows.append((rounding.heading(label, unit), source, rounding(value)))

    for each, row in interim.iterrows():
        add(f"Catch in {each}", "Assumed", catch, row["catch"], model.unit)
        if pressure := sheet.pressure:
            rounding, value = _rounding(interim[pressure.quantity]), row[pressure.quantity]
            add(f"{pressure.label} in {each}", "Goes with that catch", rounding, value)
    source, start = "Projected" if rows else "Estimated", years.at[year, stock.quantity]
    add(f"{stock.label} at the start of {year}", source, _rounding(years[stock.quantity]), start)
    for name, value in previous.dropna().items():
        add(f"Last year's {name}", "Given", catch, value, model.unit)
    caption = "What the scenarios start from."
    if interim.empty:
        caption += " There is no interim year."
    if model.last_catch_year < sheet.first_projected - 1:
        caption += f" The last known catch is of {model.last_catch_year}; later ones are estimated."
    return Table(caption, pd.DataFrame(rows, columns=["Quantity", "Source", "Value"]))


def scenario_table(sheet: Sheet) -> Table:
    table, year = sheet.scenarios, sheet.advice.year
    columns = {"Scenario": table["label"]}
    for name, unit in (("catch", sheet.run.model.unit), ("catch_biomass", "t")):
        if name in table:
            rounding = Rounding.of(table[name], 4)
            columns[rounding.heading("Catch", unit)] = table[name].map(rounding)
    for indicator in reversed(sheet.indicators):
        rounding, when = _rounding(table[indicator.quantity]), year + (indicator is sheet.stock)
        columns[rounding.heading(f"{indicator.label} {when}")] = table[indicator.quantity].map(
            rounding
        )
    for name, word in (("biomass", "Stock"), ("tac", "TAC"), ("advice", "Advice")):
        if (changes := table[f"{name}_change"]).notna().any():
            columns[f"{word} change"] = changes.map("{:+z.0%}".format).replace("+0%", "0%")
    caption = (
        f"Medians. The first row is the advice. Catch and fishing pressure are for {year}, and the "
        f"stock is for the start of {year + 1}, with its change since the start of {year}."
    )
    return Table(caption, pd.DataFrame(columns))


def _risks(sheet: Sheet, points: Sequence[ReferencePoint]) -> Table:
    headings = {p.column: f"{p.side.title()} {p.label}" for p in points} | {"p_decline": "Decline"}
    risks = sheet.scenarios[list(headings)].map(_risk).rename(columns=headings)
    risks.insert(0, "Scenario", sheet.scenarios["label"])
    return Table("The risks of each scenario, in the same years.", risks)


def _reference_points(sheet: Sheet, points: Sequence[ReferencePoint]) -> Table:
    run, unit = sheet.run, sheet.run.model.unit

    def estimate(name: str, unit: str) -> str:
        if changing := run.quantities.get(f"yearly_{name}"):
            year = min(int(changing.years[-1]), run.model.last_catch_year)
            values, when = changing.at(year), f" in {year}"
        elif name in run.quantities and not run.quantities[name].axes:
            values, when = run.quantities[name].values, ""
        else:
            return ""
        low, median, high = (number(float(v)) for v in with_interval(values, sheet.level))
        return f"{median} {unit} ({low} to {high}){when}"

    levels, rows = limit_levels(points, run.model.indicators), []
    for point in points:
        is_stock = point.side == "below"
        year = sheet.first_projected if is_stock else run.model.last_catch_year
        value = levels.get(point.name) or estimate(point.label, unit if is_stock else "a year")
        risk = _risk(point.crossed(run.quantities[point.quantity].at(year)).mean())
        when = "at the start of" if is_stock else "in"
        rows.append((point.label, value, f"{point.side.title()} it {when} {year}", risk))
    if msy := estimate("MSY", unit):
        rows.append(("MSY", msy, "", ""))
    caption = f"Estimates are medians, with {100 * sheet.level:g}% intervals."
    changes = ["yearly_MSY" in own.quantities for own in (run, *run.members.values())]
    if changes[0]:
        caption += " Productivity changes, so Fmsy and MSY are those of the year named."
    elif any(changes):
        caption += (
            " Fmsy and MSY are long-term values. Where a member's productivity changes, its "
            "F/Fmsy and its advice rest on the last year's instead."
        )
    if sheet.basis == "dfo":
        caption += " LRP is the limit reference point, and USR the upper stock reference."
    return Table(caption, pd.DataFrame(rows, columns=["Reference point", "Value", "Event", "Risk"]))


def _summary(sheet: Sheet) -> Table:
    table = sheet.summary.tail(_MAX_YEARS)
    catch = Rounding.of(table["catch"], 4)
    columns = [("Year", table["year"].astype(str))]
    columns.append((catch.heading("Catch", sheet.run.model.unit), table["catch"].map(catch)))
    labels = {indicator.quantity: indicator.label for indicator in sheet.indicators}
    for name, label in (labels | {RECRUITS: "Recruits"}).items():
        if name in table:
            rounding = _rounding(table[name])
            headings = ("Low", rounding.heading(label, sheet.unit(name)), "High")
            columns += [
                (h, table[name + e].map(rounding)) for h, e in zip(headings, ENDS, strict=True)
            ]
    caption = (
        f"Each median stands between the ends of its {100 * sheet.level:g}% interval. The stock is "
        "for the start of the year."
    ) + (len(table) < len(sheet.summary)) * " The earlier years are in summary.csv."
    headings, cells = zip(*columns, strict=True)
    return Table(caption, pd.concat(cells, axis=1, keys=headings))


def _rounding(values: pd.Series) -> Rounding:
    """Ratios have two decimals, and what is much larger or smaller keeps three digits."""
    return Rounding(2) if 0.05 <= values.median() < 10 else Rounding.of(values, 3)


def _risk(share: float) -> str:
    return "" if np.isnan(share) else f"{share:.1%}"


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
