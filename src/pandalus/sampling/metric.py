"""Inverse metrics for NUTS: guesses at the posterior's covariance, on the unconstrained scale."""

from collections.abc import Callable

import numpy as np

from pandalus.arrays import Array


def from_curvature(curvature: Array, dense: bool) -> Array:
    """The inverse Hessian, mended where the density is flat or curves the wrong way.

    A direction with an SD of more than a few hundred counts as flat.
    """
    scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(curvature)), 0.25))
    if not dense:
        return scale**2
    scales = np.outer(scale, scale)
    return scales * _spectral(curvature * scales, lambda v: 1 / np.maximum(np.abs(v), 1e-5))


def from_draws(points: Array, gradients: Array, previous: Array, dense: bool) -> Array:
    """The geometric mean of the draws' covariance and the inverse of their gradients'.

    For a normal posterior this is exact as soon as there are more draws than parameters, so
    warm-up takes a fraction of the draws that a plain covariance needs.
    """
    with np.errstate(all="ignore"):
        variance = points.std(axis=0) / gradients.std(axis=0)
    fallback = np.diag(previous) if previous.ndim == 2 else previous
    variance = np.where(np.isfinite(variance) & (variance > 0), variance, fallback)
    if not dense:
        return variance
    scale = np.sqrt(variance)
    # The ridge leaves the directions that the draws hardly span at the diagonal estimate.
    ridge = np.eye(len(scale)) * (1e-5 if len(points) > 3 * len(scale) else 1 / len(points))
    spread = np.cov(points / scale, rowvar=False) + ridge
    stiffness = np.cov(gradients * scale, rowvar=False) + ridge
    root = _spectral(stiffness, np.sqrt)
    inverse_root = _spectral(stiffness, lambda v: 1 / np.sqrt(v))
    middle = _spectral(root @ spread @ root, lambda v: np.sqrt(np.maximum(v, 1e-12)))
    mean = inverse_root @ middle @ inverse_root
    return np.outer(scale, scale) * (mean + mean.T) / 2


def _spectral(matrix: Array, function: Callable[[Array], Array]) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    result = (vectors * function(values)) @ vectors.T
    return (result + result.T) / 2
