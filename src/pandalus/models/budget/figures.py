"""The budget's own figures. Bands are the Stan model, and marks are the paper's arithmetic."""

from functools import partial

import numpy as np
import pandas as pd
import plotnine as p9

from pandalus.arrays import Array
from pandalus.models.budget import results
from pandalus.models.budget.flows import label
from pandalus.models.budget.paper import Arithmetic, age_of, long_form
from pandalus.models.draws import Draws, Quantity
from pandalus.plotting import style
from pandalus.plotting.bands import HOW_TO_READ, band_layers, in_given_order, with_stretches
from pandalus.plotting.figure import Figure

MOST_PANELS = 40
# What each stage gains and loses. A stage's growth in biomass is what is left over.
_FLOWS = {
    "Juveniles": {
        "juvenile_feeding": 1,
        "juvenile_predation": -1,
        "juvenile_metabolism": -1,
        "recruiting_biomass": -1,
    },
    "Adults": {
        "adult_feeding": 1,
        "recruiting_biomass": 1,
        "adult_predation": -1,
        "adult_metabolism": -1,
        "yield": -1,
    },
}


def figures(paper: Arithmetic, draws: Draws, smoothed: Array, projection: Array) -> list[Figure]:
    unit = f"Numbers ({paper.survey.settings.data.unit})"
    budget = results.budget_bands(paper, draws)
    return [
        Figure(
            "year_class_strength",
            "Year-class strength",
            f"The cohort filter's estimate, as the logarithm of a ratio to the mean. {HOW_TO_READ} "
            "Marks are the paper's log index of the year class at each age; the filter gives "
            "little weight to an age that scatters widely.",
            _year_classes(paper, draws),
            partial(plot_deviations, x="Year class", y="Log strength"),
        ),
        Figure(
            "mortality_deviations",
            "Deviations in juvenile mortality",
            "Positive means more mortality than usual between that year's survey and the next. "
            f"{HOW_TO_READ} Marks are the paper's formula IV for each step in age. A change in the "
            "survey's catchability would look the same.",
            _mortality(paper, draws),
            partial(plot_deviations, x="", y="Deviation (per year)"),
        ),
        Figure(
            "adult_lengths",
            "Fitted length distributions of the adults",
            f"Formula V pooled over the years, on a log scale. {HOW_TO_READ} The dashed line is "
            "the paper's smoothed distribution. Dots are the survey, after any rescaling; a zero "
            "has no dot.",
            _lengths(paper, smoothed),
            partial(plot_lengths, y=unit, logarithmic=True),
        ),
        Figure(
            "budget_flows",
            "The budget's flows in an average year",
            "Gains are to the right and losses to the left. A flow that lacks its rate or its "
            "yield is absent, not zero. Bars are medians, lines 90% intervals, and crosses the "
            f"paper's arithmetic. {results.PROPOSED}",
            _mean_flows(paper, draws),
            plot_flows,
        ),
        Figure(
            "budget_by_year",
            "The budget by year",
            f"{HOW_TO_READ} The dashed line is the paper's arithmetic. Much of each band's width "
            f"comes from the priors of the rates, if they have any. {results.PROPOSED}",
            budget[~budget["quantity"].str.endswith(("change", "growth", "production"))],
            plot_budget,
        ),
        Figure(
            "scenario",
            "A scenario for the adults' length distribution",
            "The last survey's curve, then the years ahead under the given recruitment and change "
            f"in mortality. {HOW_TO_READ} The dashed line is the paper's arithmetic. It is not "
            "advice: the step has no catch term.",
            results.scenario_bands(paper, projection),
            partial(plot_lengths, y=unit, logarithmic=False),
        ),
    ]


def _year_classes(paper: Arithmetic, draws: Draws) -> pd.DataFrame:
    marks = long_form(paper.year_classes.log_index)
    ages = marks["group"].map(age_of)
    marks = marks.assign(year=marks["year"] - ages, group=[f"Age {age}" for age in ages])[ages > 0]
    return _bands_and_marks(draws["year_class_strength"], marks)


def _mortality(paper: Arithmetic, draws: Draws) -> pd.DataFrame:
    marks = long_form(paper.year_classes.mortality_deviations)
    marks["group"] = [f"Age {age} to {int(age) + 1}" for age in marks["group"]]
    return _bands_and_marks(draws["mortality_deviation"], marks)


def _bands_and_marks(quantity: Quantity, marks: pd.DataFrame) -> pd.DataFrame:
    """The last year is left out, since no survey has seen it."""
    return pd.concat([quantity.bands().iloc[:-1], marks], ignore_index=True)


def _lengths(paper: Arithmetic, smoothed: Array) -> pd.DataFrame:
    survey = paper.survey
    shown = np.flatnonzero(survey.surveyed)[-MOST_PANELS:]
    axes = {"year": survey.years[shown], "carapace_mm": survey.adult_lengths}
    bands = Quantity(smoothed[:, shown], axes).bands()
    return bands.assign(
        arithmetic=paper.adults.smoothed[shown].ravel(),
        observed=paper.adults.numbers[shown].ravel(),
    )


def _mean_flows(paper: Arithmetic, draws: Draws) -> pd.DataFrame:
    means = results.mean_budget(paper, draws).set_index("quantity").drop(columns="years")
    rows = [
        {"stage": stage, "flow": label(term.removeprefix("adult_").removeprefix("juvenile_"))}
        | {"side": "Gain" if sign > 0 else "Loss", **(sign * means.loc[term])}
        for stage, signs in _FLOWS.items()
        for term, sign in signs.items()
        if term in means.index
    ]
    return pd.DataFrame(rows)


def plot_deviations(data: pd.DataFrame, x: str, y: str) -> p9.ggplot:
    """Rows with year and q05 to q95 are the band; those with year, group and value are marks."""
    panels = np.where(data["value"].isna(), "Cohort filter", "The paper's arithmetic")
    data = data.assign(panel=panels)
    marks = data.dropna(subset="value")
    marks = marks.assign(group=in_given_order(marks["group"]))
    colours, _, shapes = style.series_scales(marks["group"].nunique())
    return (
        p9.ggplot(data.dropna(subset="q50"), p9.aes("year"))
        + p9.geom_hline(yintercept=0, color=style.GREY, size=0.4)
        + band_layers()
        + p9.geom_point(p9.aes(y="value", color="group", shape="group"), marks, size=1.8)
        + p9.facet_wrap("panel", ncol=1, scales="free_y")
        + [colours, shapes, style.year_axis(x)]
        + p9.labs(y=y, color="", shape="")
        + style.theme(5.2)
    )


def plot_lengths(data: pd.DataFrame, y: str, logarithmic: bool) -> p9.ggplot:
    """Columns: year, carapace_mm, arithmetic, q05 to q95, and observed if there is a survey."""
    columns = min(data["year"].nunique(), 5)
    plot = (
        p9.ggplot(data, p9.aes("carapace_mm"))
        + band_layers()
        + p9.geom_line(p9.aes(y="arithmetic"), color=style.VERMILION, linetype="dashed")
        + p9.facet_wrap("year", ncol=columns)
        + p9.labs(x="Carapace length (mm)", y=y)
        + style.theme(style.panels_height(data["year"].nunique(), columns, each=1.7))
    )
    if "observed" in data:
        plot += p9.geom_point(p9.aes(y="observed"), data[data["observed"] > 0], size=0.9)
    return plot + p9.scale_y_log10() if logarithmic else plot


def plot_flows(data: pd.DataFrame) -> p9.ggplot:
    """Columns: stage, flow, side, arithmetic, and q05 to q95, with losses negative."""
    order = ["Yield", "Metabolism", "Predation", "Recruiting biomass", "Feeding"]
    flows = pd.Categorical(data["flow"], order).remove_unused_categories()
    return (
        p9.ggplot(data.assign(stage=in_given_order(data["stage"]), flow=flows), p9.aes("flow"))
        + p9.geom_col(p9.aes(y="q50", fill="side"), width=0.6, alpha=0.55, show_legend=False)
        + p9.geom_linerange(p9.aes(ymin="q05", ymax="q95"))
        + p9.geom_point(p9.aes(y="arithmetic"), shape="x", size=2.5)
        + p9.geom_hline(yintercept=0, color=style.GREY, size=0.4)
        + p9.scale_fill_manual(values={"Gain": style.BLUE, "Loss": style.VERMILION})
        + p9.coord_flip()
        + p9.facet_wrap("stage")
        + p9.labs(x="", y="kt a year")
        + style.theme(2.8)
    )


def plot_budget(data: pd.DataFrame) -> p9.ggplot:
    """Columns: quantity, year, arithmetic, and q05 to q95."""
    data = data.assign(panel=in_given_order(data["quantity"].map(label)))
    arithmetic = with_stretches(data.dropna(subset="arithmetic"), "quantity")
    return (
        p9.ggplot(with_stretches(data, "quantity"), p9.aes("year", group="stretch"))
        + band_layers()
        + p9.geom_line(p9.aes(y="arithmetic"), arithmetic, color=style.VERMILION, linetype="dashed")
        + p9.facet_wrap("panel", ncol=2, scales="free_y")
        + p9.expand_limits(y=0)
        + style.year_axis()
        + p9.labs(y="kt, or kt a year")
        + style.theme(style.panels_height(data["panel"].nunique(), 2, each=1.5))
    )
