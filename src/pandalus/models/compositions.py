"""Length samples: their sizes on reading, and their fit in figures."""

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.inputs.compositions import refuse_row
from pandalus.models.error_families import CompositionFamily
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


def composition_fit(
    years: IntArray, lengths: Array, counts: Array, shares: Array, family: CompositionFamily
) -> pd.DataFrame:
    """One source's samples beside their fit, as `plotting.compositions` draws them.

    The axes are counts (sample, class) and shares (draw, sample, class).
    The residual is Pearson's, at the posterior mean share and the effective size of the sample.
    """
    size = counts.sum(axis=1, keepdims=True)
    observed, fitted = counts / size, shares.mean(axis=0)
    variance = fitted * (1 - fitted) / family.effective_size(size)
    q05, q50, q95 = np.quantile(shares, [0.05, 0.5, 0.95], axis=0)
    residual = (observed - fitted) / np.sqrt(np.maximum(variance, np.finfo(float).tiny))
    columns = {"observed": observed, "q05": q05, "q50": q50, "q95": q95, "residual": residual}
    cells = pd.MultiIndex.from_product([years, lengths], names=["year", "length"])
    return pd.DataFrame({name: v.ravel() for name, v in columns.items()}, cells).reset_index()
