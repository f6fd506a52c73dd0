"""The length model's own figures."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9

from pandalus.arrays import Array
from pandalus.models.draws import Draws, Quantity, quantiles
from pandalus.models.length.data import Gear
from pandalus.models.length.history import History, Observer, observers
from pandalus.plotting import compositions, style
from pandalus.plotting.bands import HOW_TO_READ, band_layers, in_given_order, plot_bands
from pandalus.plotting.compositions import LENGTH_LABEL
from pandalus.plotting.figure import Figure

_BILLION = 1e9
_AGES = np.arange(0, 8.01, 0.25)


def figures(gears: Sequence[Gear], history: History) -> list[Figure]:
    unit = history.settings.data.unit or ""
    dated = history.settings.is_dated
    joining = "before that year's recruits join" if dated else "and recruits join at its end"
    ages = "by years since recruitment" if dated else "at age, where recruits are one year old"
    return [
        Figure(
            "stock_components",
            "Biomass, spawners, recruits and F",
            f"Biomass is at the start of the year, {joining}. {HOW_TO_READ}",
            _components(history.draws, unit),
            partial(plot_bands, columns=2),
        ),
        Figure(
            "length_distribution",
            "Length distribution through time",
            "Median biomass in each length class at the start of the year. A strong year class "
            "shows as dark cells that climb to the right.",
            _length_distribution(history),
            partial(plot_length_distribution, unit=unit),
        ),
        Figure(
            "growth",
            "Growth",
            f"Mean length {ages}. {HOW_TO_READ} Dashed lines "
            "enclose 90% of the animals of an age, at the median growth.",
            _growth(history),
            partial(plot_growth, x="Years since recruitment") if dated else plot_growth,
        ),
        Figure(
            "selectivity",
            "Selectivity",
            f"{HOW_TO_READ} The dashed line is the share of mature females.",
            _selectivity(history, gears),
            plot_selectivity,
        ),
        Figure(
            "stock_recruitment",
            "Stock and recruitment",
            "Points are each year's median recruits, with 90% intervals, against its median "
            "spawning biomass. The curve is the mean recruitment from spawners of the average "
            f"length composition. {HOW_TO_READ}",
            _stock_recruitment(history),
            partial(plot_stock_recruitment, unit=unit),
        ),
        *_mortality_figures(history),
        *_sample_figures(history, gears),
    ]


def _mortality_figures(history: History) -> list[Figure]:
    if not (mortality := history.draws.get("yearly_M")):
        return []
    subject = "the largest shrimp" if history.settings.population.M_at_length else "all lengths"
    caption = f"The yearly rate M of {subject}. {HOW_TO_READ}"
    draw = partial(plot_bands, y="M (per year)")
    return [Figure("natural_mortality", "Natural mortality", caption, mortality.bands(), draw)]


def _components(draws: Draws, unit: str) -> pd.DataFrame:
    suffix = f" ({unit})" if unit else ""
    panels = {
        f"Biomass{suffix}": draws["biomass"],
        f"Spawning biomass{suffix}": draws["spawning_biomass"],
        "Recruits (billions)": Quantity(
            draws["recruits"].values / _BILLION, draws["recruits"].axes
        ),
        "F on fully selected lengths": draws["f_max"],
    }
    if "ssb_ssb0" in draws:  # release 0.1 did not save it
        panels["Spawning biomass over unfished"] = draws["ssb_ssb0"]
    return pd.concat(
        [q.bands().assign(panel=name) for name, q in panels.items()], ignore_index=True
    )


def _length_distribution(history: History) -> pd.DataFrame:
    biomass = history.numbers * history.population.weight[:, None]
    return Quantity(biomass, history.draws["numbers"].axes).bands()


def plot_length_distribution(data: pd.DataFrame, unit: str = "") -> p9.ggplot:
    return (
        p9.ggplot(data, p9.aes("year", "length", fill="q50"))
        + p9.geom_tile()
        + p9.scale_fill_cmap("Blues", name=style.with_unit("Biomass", unit), limits=(0, None))
        + style.year_axis()
        + p9.coord_cartesian(expand=False)
        + p9.labs(y=LENGTH_LABEL)
        + style.theme(3.8)
        + p9.theme(legend_position="right")
    )


def _growth(history: History) -> pd.DataFrame:
    growth = history.population.growth
    mean, sd = growth.later(growth.recruit_length, growth.recruit_sd, _AGES)
    data, spread = Quantity(mean, {"age": _AGES}).bands(), 1.645 * np.median(sd, axis=0)
    return data.assign(shortest=data["q50"] - spread, longest=data["q50"] + spread)


def plot_growth(data: pd.DataFrame, x: str = "Age (years)") -> p9.ggplot:
    return (
        p9.ggplot(data, p9.aes("age"))
        + band_layers()
        + [
            p9.geom_line(p9.aes(y=side), color=style.GREY, linetype="dashed")
            for side in ("shortest", "longest")
        ]
        + p9.labs(x=x, y=LENGTH_LABEL)
        + style.theme()
    )


def _selectivity(history: History, gears: Sequence[Gear]) -> pd.DataFrame:
    """A panel for each curve, since surveys may share one."""
    lengths = history.settings.classes.midpoints
    users: dict[tuple[str, ...], list[Observer]] = {}
    for observer in observers(gears, history):
        users.setdefault(tuple(p.label for p in observer.gear.curve), []).append(observer)
    panels = [
        Quantity(group[0].selectivity, {"length": lengths})
        .bands()
        .assign(
            panel=group[0].gear.source if len(group) == 1 else "surveys with the shared curve",
            mature=history.settings.maturity.at(lengths),
        )
        for group in users.values()
    ]
    return pd.concat(panels, ignore_index=True)


def plot_selectivity(data: pd.DataFrame) -> p9.ggplot:
    panels = data["panel"].nunique()
    columns = min(panels, 3)
    return (
        p9.ggplot(data.assign(panel=in_given_order(data["panel"])), p9.aes("length"))
        + band_layers()
        + p9.geom_line(p9.aes(y="mature"), color=style.GREY, linetype="dashed")
        + p9.facet_wrap("panel", ncol=columns)
        + p9.expand_limits(y=[0, 1])
        + p9.labs(x=LENGTH_LABEL, y="Selectivity")
        + style.theme(style.panels_height(panels, columns, each=2.3))
    )


def _stock_recruitment(history: History) -> pd.DataFrame:
    """Rows with a year are the points; the others are the curve."""
    spawners = history.values["spawning_biomass"][:, :-1]
    eggs = history.values.get("eggs", history.values["spawning_biomass"])[:, :-1]
    medians = np.median(spawners, axis=0)
    points = {"year": history.draws["recruits"].years, "spawners": medians}
    grid = 1.05 * medians.max() * np.linspace(0, 1, 80) ** 2  # dense where the curve bends
    per_weight = eggs.sum(axis=1) / spawners.sum(axis=1)
    curve = history.population.expected_recruits(grid[:, None] * per_weight).T

    def table(columns: dict[str, Any], recruits: Array) -> pd.DataFrame:
        return pd.DataFrame(columns | quantiles(recruits / _BILLION))

    return pd.concat(
        [table(points, history.recruits), table({"spawners": grid}, curve)], ignore_index=True
    )


def plot_stock_recruitment(data: pd.DataFrame, unit: str = "") -> p9.ggplot:
    points = data[data["year"].notna()]
    return (
        p9.ggplot(data[data["year"].isna()], p9.aes("spawners"))
        + band_layers()
        + p9.geom_linerange(p9.aes(ymin="q05", ymax="q95"), points, color=style.GREY, size=0.3)
        + p9.geom_point(p9.aes(y="q50", fill="year"), points, size=2.6, stroke=0.3)
        + p9.scale_fill_gradient(name="Year", low="white", high=style.INK, labels=_years)
        + p9.labs(x=style.with_unit("Spawning biomass", unit), y="Recruits (billions)")
        + style.theme(3.8)
        + p9.theme(legend_position="right")
    )


def _years(breaks: Sequence[float]) -> list[str]:
    return [f"{year:.0f}" if year % 1 == 0 else "" for year in breaks]


def _sample_figures(history: History, gears: Sequence[Gear]) -> list[Figure]:
    fits = [
        Figure(
            f"length_fit_{gear.stan}",
            f"Length samples: {gear.source}",
            compositions.HOW_TO_READ_FIT,
            gear.samples.fit_table(
                gear.samples.years,
                history.settings.classes.midpoints,
                observer.fitted_shares(history),
                observer.sample_family,
            ).assign(source=gear.source),
            compositions.plot_composition_fit,
        )
        for gear, observer in zip(gears, observers(gears, history), strict=True)
        if observer.sample_family and len(gear.samples.years)
    ]
    if not fits:
        return []
    residuals = Figure(
        "length_residuals",
        "Residuals of the length samples",
        compositions.HOW_TO_READ_RESIDUALS,
        pd.concat([fit.data for fit in fits], ignore_index=True),
        compositions.plot_composition_residuals,
    )
    return [*fits, residuals]
