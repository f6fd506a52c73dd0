"""Where the chains begin, with the first estimate of their metric.

The search for a start can find other modes too. A run records those for its checks.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.models.base import Model
from pandalus.sampling.adaptation import metric_from_curvature
from pandalus.sampling.density import Density

_CANDIDATES = 5  # tried for each chain, which starts from the best of them
_OPTIMISATIONS = 3
_MAX_DEFICIT = 20.0  # of log density; a lower mode is not worth recording
_MIN_VALLEY = 2.0  # of log density, below the lower of the two; chains cross a shallower one
_STEPS = 20  # along the line between them


def from_initial_values(
    model: Model[Any], density: Density, chains: int, rng: np.random.Generator
) -> tuple[list[Array], Array]:
    """Scattered starts from the model's own guesses, and a diagonal metric."""
    points = [_plausible_point(model, density, rng) for _ in range(chains)]
    guesses = [metric_from_curvature(density.curvature(p), dense=False) for p in points[:3]]
    return points, np.median(guesses, axis=0)


def search_modes(model: Model[Any], density: Density, rng: np.random.Generator) -> list[Array]:
    """Where the optimiser ends, from several of the model's guesses."""
    return [density.mode(_plausible_point(model, density, rng)) for _ in range(_OPTIMISATIONS)]


def from_mode(
    model: Model[Any], density: Density, modes: list[Array], chains: int, rng: np.random.Generator
) -> tuple[list[Array], Array]:
    """Starts drawn from the normal approximation at the best of the modes, and its covariance."""
    mode = max(modes, key=lambda point: density.evaluate(point)[0])
    covariance = metric_from_curvature(density.curvature(mode), dense=True)
    root = np.linalg.cholesky(covariance)
    # A normal draw lies about size / 2 below the mode. Far lower, the approximation has failed
    # in that direction, so come closer.
    lowest = density.evaluate(mode)[0] - 2 * density.size - 10
    points = []
    for _ in range(chains):
        offset = root @ rng.standard_normal(density.size)
        while density.evaluate(mode + offset)[0] < lowest:
            offset *= 0.7
        points.append(mode + offset)
    return points, covariance if model.strategy.dense else np.diag(covariance).copy()


def _plausible_point(model: Model[Any], density: Density, rng: np.random.Generator) -> Array:
    best, highest = None, -np.inf
    for attempt in range(40 * _CANDIDATES):
        try:
            point = density.unconstrain(model.initial_values(rng))
        except ValueError as error:
            cause = str(error)
            continue
        cause = "the data are impossible at every start tried"
        if (value := density.evaluate(point)[0]) > highest:
            best, highest = point, value
        if best is not None and attempt + 1 >= _CANDIDATES:
            break
    if best is None:
        raise InputError(
            f"The priors and the data leave the sampler nowhere to start ({cause}). "
            "Check that the priors and fixed values are in the unit of the catches."
        )
    return best


def rival_modes(model: Model[Any], density: Density, ends: Sequence[Array]) -> list[dict[str, Any]]:
    """The other modes: ends of searches that a valley parts from every higher one.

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
