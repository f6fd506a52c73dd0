"""Whether the stock has changed enough, while it was observed, for the data to place it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pandalus.checks.findings import Finding
from pandalus.models.draws import quantiles
from pandalus.models.observations import Samples, indices_among
from pandalus.runs.run import Run

MIN_CONTRAST = 1.5
_SMOOTHING = 3  # years: one odd year is no contrast


def contrast_findings(run: Run) -> Iterator[Finding]:
    """An index gives the stock's trend, and not its level against Bmsy or the unfished stock.

    That level is learnt from how the stock answers as it is fished down or left to recover. A
    steady stock fits a large one that is hardly fished as well as one that was depleted long ago.
    Length samples show the depletion itself, so a fit that has them needs no such history.
    """
    stock = next((i for i in run.model.indicators if i.kind == "stock"), None)
    indices = indices_among(run.observations)
    has_lengths = any(isinstance(source, Samples) for source in run.observations)
    if stock is None or not indices or has_lengths or not run.model.gives_advice:
        return
    years = np.concatenate([index.years for index in indices])
    first, last = int(years.min()), int(years.max())
    quantity = run.quantities[stock.quantity]
    medians = pd.Series(quantiles(quantity.values)["q50"], quantity.years).loc[first:last].dropna()
    if medians.empty or not medians.min() > 0:
        return
    smooth = np.log(medians).rolling(min(_SMOOTHING, len(medians))).mean()
    factor = float(np.exp(smooth.max() - smooth.min()))
    change = f"from {first} to {last} the stock varies by a factor of"
    if factor >= MIN_CONTRAST:
        sentence = f"The data have contrast: {change} {factor:.1f}."
        yield Finding("contrast", stock.quantity, factor, "pass", sentence)
    else:
        sentence = (
            f"The data do not settle the status: {change} only {factor:.2f}, which fits a long "
            f"depleted stock as well as a lightly fished one, so {stock.label} rests on the priors."
        )
        yield Finding("contrast", stock.quantity, factor, "fail", sentence)
