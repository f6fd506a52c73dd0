"""The Dirichlet-multinomial for length samples, whose counts may be fractional.

Length classes are on the last axis. `concentration` has one axis less than `shares`.
"""

import numpy as np
import pandas as pd
from scipy.special import gammaln

from pandalus.arrays import Array, IntArray


def composition_log_likelihood(counts: Array, shares: Array, concentration: Array) -> Array:
    """Of each sample, with its constants. A class with animals must have a share above zero."""
    size = counts.sum(axis=-1)
    alpha = np.where(counts > 0, concentration[..., None] * shares, 1.0)  # an empty class adds 0
    classes = gammaln(counts + alpha) - gammaln(alpha) - gammaln(counts + 1)
    total = gammaln(size + 1) + gammaln(concentration) - gammaln(size + concentration)
    return total + classes.sum(axis=-1)


def effective_size(size: Array, concentration: Array | float) -> Array:
    """The size of a simple random sample whose shares would vary as much."""
    return size * (1 + concentration) / (size + concentration)


def draw_composition(
    size: int, shares: Array, concentration: float, rng: np.random.Generator
) -> IntArray:
    """One simulated sample."""
    return rng.multinomial(size, rng.dirichlet(concentration * shares))


def composition_fit(
    years: IntArray, lengths: Array, counts: Array, shares: Array, concentration: Array
) -> pd.DataFrame:
    """One source's samples beside their fit, as `plotting.compositions` draws them.

    The axes are counts (sample, class), shares (draw, sample, class) and concentration (draw,).
    The residual is Pearson's, at the posterior mean share and the effective size of the sample.
    """
    size = counts.sum(axis=1, keepdims=True)
    observed, fitted = counts / size, shares.mean(axis=0)
    variance = fitted * (1 - fitted) / effective_size(size, float(np.median(concentration)))
    q05, q50, q95 = np.quantile(shares, [0.05, 0.5, 0.95], axis=0)
    residual = (observed - fitted) / np.sqrt(np.maximum(variance, np.finfo(float).tiny))
    columns = {"observed": observed, "q05": q05, "q50": q50, "q95": q95, "residual": residual}
    cells = pd.MultiIndex.from_product([years, lengths], names=["year", "length"])
    return pd.DataFrame({name: v.ravel() for name, v in columns.items()}, cells).reset_index()
