"""Length samples: their sizes, and the Dirichlet-multinomial for counts that may be fractional.

Length classes are on the last axis. `concentration` has one axis less than `shares`.
"""

import numpy as np
import pandas as pd
from scipy.special import gammaln

from pandalus.arrays import Array, IntArray
from pandalus.inputs.compositions import refuse_row
from pandalus.models.observations import Samples
from pandalus.progress import notices


def scaled_to_sizes(rows: pd.DataFrame, sample: list[str]) -> pd.DataFrame:
    """Counts may be raised to the catch, or be shares: only the number measured carries weight.

    `sample` names the columns that tell samples apart. One with no animals is left out.
    """
    total = rows.groupby(sample)["count"].transform("sum")
    size = rows["sample_size"].fillna(total)
    if len(odd := rows[(total > 0) & (size < 1.5)]):
        refuse_row(
            odd,
            "this sample has lengths, but a size of one shrimp or less. Give the number measured "
            "as sample_size, or leave the sample out.",
            "sample_size",
        )
    if not total.any():
        refuse_row(rows, "no sample has any counts. Fill them in.")
    gap = (total - size).abs()
    if (gap > 0.01 * size).any():
        notices.info("The counts of each length sample are scaled to its sample_size.")
    count = rows["count"].mask(gap > 1e-9 * size, rows["count"] * size / total)
    return rows.assign(count=count, sample_size=size)[total > 0]


def length_samples(
    name: str,
    source: str,
    years: IntArray,
    lengths: Array,
    counts: Array,
    shares: Array,
    concentration: Array | None,
    log_likelihood: Array | None = None,
) -> Samples:
    """From counts (sample, class), shares (draw, sample, class) and concentration (draw,).

    Samples that have no concentration bring their own likelihood, and count at their full size.
    """
    size = counts.sum(axis=1)
    observed = counts / size[:, None]
    if concentration is not None:
        log_likelihood = composition_log_likelihood(counts, shares, concentration[:, None])
        size = effective_size(size, float(np.median(concentration)))
    assert log_likelihood is not None
    return Samples(name, years, log_likelihood, source, lengths, observed, shares.mean(0), size)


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
