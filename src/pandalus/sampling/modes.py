"""The other modes that the search for a start found. A run records them, for its checks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pandalus.arrays import Array
from pandalus.models.base import Model
from pandalus.sampling.density import Density

_MAX_DEFICIT = 20.0  # of log density; a lower mode is not worth recording
_MIN_VALLEY = 2.0  # of log density, below the lower of the two; chains cross a shallower one
_STEPS = 20  # along the line between them


def rival_modes(model: Model[Any], density: Density, ends: Sequence[Array]) -> list[dict[str, Any]]:
    """Of the points where searches ended, those that a valley parts from every higher one.

    Each comes with its `deficit` of log density, and the final status `there` and at the `best`.
    """
    best, *others = sorted(ends, key=lambda point: -density.evaluate(point)[0])
    modes, records = [best], []
    for point in others:
        deficit = density.evaluate(best)[0] - density.evaluate(point)[0]
        if deficit <= _MAX_DEFICIT and all(_parted(density, point, mode) for mode in modes):
            modes.append(point)
            there, at_best = (_status(model, density, place) for place in (point, best))
            records.append({"deficit": float(deficit), "there": there, "best": at_best})
    return records


def _parted(density: Density, lower: Array, higher: Array) -> bool:
    heights = [density.evaluate(point)[0] for point in np.linspace(lower, higher, _STEPS + 1)]
    return min(heights) < heights[0] - _MIN_VALLEY


def _status(model: Model[Any], density: Density, point: Array) -> dict[str, float]:
    draws = model.label({k: np.asarray(v)[None] for k, v in density.constrain(point).items()})
    draws |= model.derive(draws)
    final = {i.quantity: float(draws[i.quantity].values[0, -1]) for i in model.indicators}
    return {name: value for name, value in final.items() if np.isfinite(value)}  # for JSON
