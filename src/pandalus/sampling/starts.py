"""Where the chains begin, and the first guess at a metric."""

from typing import Any

import numpy as np

from pandalus.arrays import Array
from pandalus.errors import InputError
from pandalus.models.base import Model
from pandalus.sampling import metric
from pandalus.sampling.density import Density

_CANDIDATES = 5  # tried for each chain, which starts from the best of them
_OPTIMISATIONS = 3


def from_initial_values(
    model: Model[Any], density: Density, chains: int, rng: np.random.Generator
) -> tuple[list[Array], Array]:
    """Scattered starts from the model's own guesses, and a diagonal metric."""
    points = [_plausible_point(model, density, rng) for _ in range(chains)]
    guesses = [metric.from_curvature(density.curvature(p), dense=False) for p in points[:3]]
    return points, np.median(guesses, axis=0)


def search_modes(model: Model[Any], density: Density, rng: np.random.Generator) -> list[Array]:
    """Where the optimiser ends, from several of the model's guesses."""
    return [density.mode(_plausible_point(model, density, rng)) for _ in range(_OPTIMISATIONS)]


def from_mode(
    model: Model[Any], density: Density, modes: list[Array], chains: int, rng: np.random.Generator
) -> tuple[list[Array], Array]:
    """Starts drawn from the normal approximation at the best of the modes, and its covariance."""
    mode = max(modes, key=lambda point: density.evaluate(point)[0])
    covariance = metric.from_curvature(density.curvature(mode), dense=True)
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
