"""Numbers as they are written in sentences and tables."""

import math
from collections.abc import Iterable

from pandalus.arrays import Array
from pandalus.models.draws import quantiles


def number(value: float, digits: int = 3) -> str:
    """The value to significant digits, with an exponent only if it is very large or small."""
    if math.isnan(value):
        return ""
    if value == 0 or math.isinf(value) or not 1e-4 <= abs(value) < 1e7:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def percent(share: float) -> str:
    """The share as a percentage, with a decimal near 0% and 100%, where limits on risk lie."""
    if math.isnan(share):
        return ""
    if 0 < share < 0.0005 or 0.9995 <= share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}" if 0 < share < 0.1 or 0.99 < share < 1 else f"{share:.0%}"


def interval(values: Array, unit: str = "") -> str:
    """The median and interval of the draws, as in '13.9 kt (90% interval 6.16 to 25.2)'."""
    q = {name: float(value) for name, value in quantiles(values).items()}
    low, median, high = (
        f"{q[k]:.2f}" if 0.1 <= abs(q["q50"]) < 10 and abs(q[k]) >= 0.01 else number(q[k])
        for k in ("q05", "q50", "q95")
    )
    centre = f"{median} {unit}".strip()
    return centre if q["q05"] == q["q95"] else f"{centre} (90% interval {low} to {high})"


def listing(items: Iterable[str]) -> str:
    *most, last = list(items) or [""]
    return f"{', '.join(most)} and {last}" if most else last
