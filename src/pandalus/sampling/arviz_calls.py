"""The only calls of ArviZ, whose 0.23 and 1.x differ in names and in signs."""

import functools
import importlib.metadata
import warnings
from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from pandalus.arrays import Array
from pandalus.progress import notices
from pandalus.sampling.diagnostics import chain_statistics

MAX_PARETO_K = 0.7  # above it, importance sampling cannot be trusted
_MIN_DRAWS = 25  # fewer leave no tail to fit


def pareto_smooth(log_ratios: Array) -> tuple[Array, Array]:
    """Smoothed log weights that sum to one, and Pareto k, for each column of (draw, column).

    k is 0 for equal weights, and infinite where no tail could be fitted: those weights stay raw.
    """
    with np.errstate(all="ignore"):
        log_weights = log_ratios - logsumexp(log_ratios, axis=0)
        varies = ~(np.ptp(log_ratios, axis=0) < 1e-9)
    pareto_k = np.where(varies, np.inf, 0.0)
    usable = varies & np.isfinite(log_ratios).all(axis=0) & (len(log_ratios) >= _MIN_DRAWS)
    if not usable.any() or (smooth := _smoother()) is None:
        return log_weights, pareto_k
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        efficiencies = relative_efficiency(log_ratios[:, usable])
        for column, efficiency in zip(np.flatnonzero(usable), efficiencies, strict=True):
            try:
                smoothed, k = smooth(log_ratios[:, column].copy(), efficiency)
            except ValueError:  # 1.x refuses a tail of equal values
                continue
            if np.isfinite(k) and not np.isnan(smoothed).any():
                log_weights[:, column], pareto_k[column] = smoothed, k
    return log_weights, pareto_k


def relative_efficiency(columns: Array) -> Array:
    """Effective draws for each draw. The fewer they are, the longer the tail that k is fitted to.

    The chains lie end to end, and are taken as one.
    """
    ess = chain_statistics(columns, 1)["ess_bulk"].to_numpy()
    return np.nan_to_num(ess / len(columns), nan=1.0)


def psis_loo(log_likelihood: Array) -> tuple[Array, Array]:
    """Each observation's log density given all the others, and its Pareto k."""
    log_weights, pareto_k = pareto_smooth(-log_likelihood)
    with np.errstate(invalid="ignore"):
        return logsumexp(log_weights + log_likelihood, axis=0), pareto_k


@functools.cache
def _smoother() -> Callable[[Array, float], tuple[Array, Array]] | None:
    if not importlib.metadata.version("arviz").startswith("0."):
        from arviz_stats.base import array_stats  # without the plots that `arviz` loads

        # It takes log-likelihoods.
        return lambda log_ratios, r_eff: array_stats.psislw(-log_ratios, r_eff=r_eff)
    try:
        with warnings.catch_warnings(action="ignore"):
            import arviz
    except OSError as error:  # 0.23 writes to the user's cache as it is imported
        notices.warning("ArviZ cannot start (%s): no Pareto k.", error)
        return None
    return arviz.psislw
