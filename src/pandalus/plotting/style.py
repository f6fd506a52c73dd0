"""One style for every figure. Lightness, line type or shape always repeats what colour says."""

import math
from collections.abc import Iterable

import plotnine as p9

INK = "#1a1a1a"
GREY = "#767676"
# From Okabe and Ito's palette for the colour-blind.
BLUE = "#0072b2"
VERMILION = "#d55e00"
COLOURS = (BLUE, "#e69f00", INK, "#56b4e9", VERMILION, "#009e73", "#cc79a7", GREY)
LINETYPES = ("solid", "dashed", "dashdot", "dotted")
SHAPES = ("o", "s", "^", "D", "v", "P", "X", "*")
WIDTH = 7.5  # inches


def theme(height: float = 3.4) -> p9.theme:
    return p9.theme_bw(base_size=10, base_family="DejaVu Sans") + p9.theme(
        figure_size=(WIDTH, height),
        panel_grid_minor=p9.element_blank(),
        panel_grid_major=p9.element_line(color="#ececec", size=0.5),
        panel_border=p9.element_rect(color="#b0b0b0", size=0.6),
        strip_background=p9.element_rect(fill="#f2f2f2", color="#b0b0b0", size=0.6),
        legend_position="bottom",
        legend_key=p9.element_blank(),
    )


def panels_height(panels: int, columns: int, each: float = 1.9) -> float:
    """The height in inches of a faceted figure. Plotnine refuses more than 25."""
    return min(0.8 + each * math.ceil(panels / columns), 24)


def plain(text: object) -> str:
    """A user's text as matplotlib should show it, which takes $...$ for mathematics."""
    return str(text).replace("$", r"\$")


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({plain(unit)})" if unit else label


def short_numbers(values: Iterable[float]) -> list[str]:
    """Tick labels, with an exponent only from a million on."""
    return [
        f"{v:,.6g}" if abs(v) < 1e6 else f"{v:.4g}".replace("e+0", "e").replace("e+", "e")
        for v in values
    ]


def percents(risks: Iterable[float]) -> list[str]:
    return [f"{100 * risk:.3g}%" for risk in risks]


def amount_axis(name: str = "") -> p9.scale_y_continuous:
    return p9.scale_y_continuous(name=name or " ", labels=short_numbers)


def year_axis(name: str = "", ticks: int = 5) -> p9.scale_x_continuous:
    def whole_years(limits: tuple[float, float]) -> list[int]:
        """The shortest round step that gives at most one tick more than asked for."""
        step = next(
            s for s in (1, 2, 5, 10, 20, 50, 100, 1000) if limits[1] - limits[0] < s * (ticks + 1)
        )
        return list(range(math.ceil(limits[0] / step) * step, math.floor(limits[1]) + 1, step))

    return p9.scale_x_continuous(name=name, breaks=whole_years)


def series_scales(count: int, name: str = " ") -> list[p9.scales.scale.scale]:
    """Colour, line type and shape for `count` groups: map the group to colour and one other."""

    def cycled(values: tuple[str, ...]) -> list[str]:
        return [values[i % len(values)] for i in range(count)]

    return [
        p9.scale_color_manual(name=name, values=cycled(COLOURS)),
        p9.scale_linetype_manual(name=name, values=cycled(LINETYPES)),
        p9.scale_shape_manual(name=name, values=cycled(SHAPES)),
    ]


def risk_axis(
    name: str = "Risk", limits: tuple[float, float | None] = (0, None)
) -> p9.scale_y_continuous:
    return p9.scale_y_continuous(name=name, limits=limits, labels=percents)
