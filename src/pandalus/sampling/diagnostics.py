"""R-hat, effective sample size and Monte Carlo error, for many columns of draws at once.

R-hat and ESS are those of Vehtari et al. (2021). The tests hold them against Stan's and ArviZ's,
which are slower, and which a thread that only reads a run should not have to import.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pandalus.arrays import Array, BoolArray

_STRETCHES = 64  # enough to give an error within a tenth, and each long against autocorrelation
_BLOCK = 200_000  # values that are worked on together


def chain_statistics(columns: Array, chains: int) -> pd.DataFrame:
    """Rank-normalised split R-hat, and bulk and tail ESS, for each column of (draw, column).

    They are NaN for a column that is constant or has a value that is not finite.
    """
    result = np.full((columns.shape[1], 3), np.nan)
    usable = np.flatnonzero(np.isfinite(columns).all(axis=0) & varies(columns))
    each = len(columns) // chains
    if (half := each // 2) > 3:
        count = 2 * chains * half
        scores = ndtri((np.arange(2, 2 * count + 1) / 2 - 0.375) / (count + 0.25))  # by half ranks
        step = max(_BLOCK // count, 1)
        for block in (usable[i : i + step] for i in range(0, len(usable), step)):
            whole = columns[:, block].T.reshape(len(block), chains, each)
            halves = np.concatenate([whole[..., :half], whole[..., -half:]], axis=1)
            with np.errstate(all="ignore"):
                result[block] = _statistics(halves, scores)
    return pd.DataFrame(result, columns=["r_hat", "ess_bulk", "ess_tail"])


def share_error(crossed: BoolArray) -> Array:
    """The Monte Carlo standard error of a share, from its spread over stretches of the chains."""
    stretches = np.array_split(crossed, min(_STRETCHES, len(crossed)))
    shares = np.array([stretch.mean(axis=0) for stretch in stretches])
    return shares.std(axis=0, ddof=1) / np.sqrt(len(shares))


def varies(values: Array) -> BoolArray:
    """Whether each column varies by more than rounding error."""
    with np.errstate(invalid="ignore"):
        return np.ptp(values, axis=0) > 1e-12 * np.abs(values[0])


def _statistics(values: Array, scores: Array) -> Array:
    """R-hat, bulk ESS and tail ESS. Here and below the axes are (column, half a chain, draw)."""
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95], axis=(1, 2), keepdims=True)
    bulk, folded = _by_rank(values, scores), _by_rank(np.abs(values - median), scores)
    tail = np.fmin(_ess(1.0 * (values <= low)), _ess(1.0 * (values >= high)))
    return np.column_stack([np.fmax(_r_hat(bulk), _r_hat(folded)), _ess(bulk), tail])


def _by_rank(values: Array, scores: Array) -> Array:
    """Each value's normal score. Ties, as from a rejected move, share their mean rank."""
    flat = values.reshape(len(values), -1)
    result = np.empty_like(flat)
    for column, order, scored in zip(flat, np.argsort(flat, axis=1), result, strict=True):
        edges = np.flatnonzero(np.diff(column[order], prepend=-np.inf, append=np.inf))
        scored[order] = np.repeat(scores[edges[:-1] + edges[1:] - 1], np.diff(edges))
    return result.reshape(values.shape)


def _r_hat(values: Array) -> Array:
    draws = values.shape[2]
    within = values.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt((draws - 1) / draws + values.mean(axis=2).var(axis=1, ddof=1) / within)


def _ess(values: Array) -> Array:
    """The ESS, from autocorrelations summed in pairs while positive and falling (Geyer)."""
    columns, halves, draws = values.shape
    means = values.mean(axis=2, keepdims=True)
    padded = 256 * -(-draws // 128)  # twice the draws at least, and quick to transform
    spectrum = np.fft.rfft(values - means, padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    autocovariance = np.fft.irfft(power)[:, : 2 * max(draws // 2 - 1, 2)] / draws
    variance = autocovariance[:, :1] + means.var(axis=1, ddof=1)
    rho = 1 - (autocovariance[:, :1] * draws / (draws - 1) - autocovariance) / variance
    rho[:, 0] = 1
    pairs = rho[:, 0::2] + rho[:, 1::2]
    pairs[:, -1] = 0  # the sum ends here at the latest
    falling = np.minimum.accumulate(np.maximum(pairs, 0), axis=1)
    left_over = np.maximum(rho[np.arange(columns), 2 * (falling > 0).sum(axis=1)], 0)
    time = 2 * falling.sum(axis=1) - 1 + left_over
    return halves * draws / np.maximum(time, 1 / np.log10(halves * draws))
