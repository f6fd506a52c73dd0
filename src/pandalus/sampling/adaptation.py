"""Adaptation of NUTS: its inverse metric and its step size.

An inverse metric is an estimate of the posterior's covariance on the unconstrained scale.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from pandalus.arrays import Array

_LEAST, _MOST = 0.4, 1.6  # the law below holds only nearby
_MARGIN, _REACH = 1.05, 1.15


def metric_from_curvature(curvature: Array, dense: bool) -> Array:
    """The inverse Hessian, mended where the density is flat or curves the wrong way.

    A direction with an SD of more than a few hundred counts as flat.
    """
    scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(curvature)), 0.25))
    if not dense:
        return scale**2
    scales = np.outer(scale, scale)
    return scales * _spectral(curvature * scales, lambda v: 1 / np.maximum(np.abs(v), 1e-5))


def metric_from_draws(points: Array, gradients: Array, previous: Array, dense: bool) -> Array:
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


def step_factor(acceptance: float, wanted: float) -> float:
    """By how much to lengthen a step that gave this mean acceptance rate.

    With many parameters the rate is 2 Phi(-c step^2), for some c (Beskos et al. 2013).
    """
    with np.errstate(divide="ignore"):
        factor = np.sqrt(np.abs(ndtri(wanted / 2) / ndtri(acceptance / 2)))
    return float(np.clip(factor, _LEAST, _MOST))


def past_the_turn(step_size: float) -> float:
    """A step that is a little longer, if that spares NUTS its last doubling.

    Under a good metric a trajectory turns back after a time of pi, and NUTS looks for that after
    1, 3, 7, 15, ... steps. If it only just fails to find it, it takes twice the steps and ends
    near the mirror image of its start, which leaves the spread of the draws mixing slowly.
    """
    enough = _MARGIN * np.pi / (2.0 ** np.arange(2, 11) - 1)
    within_reach = enough[(step_size < enough) & (enough < _REACH * step_size)]
    return float(within_reach.max(initial=step_size))
