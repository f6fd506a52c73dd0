"""Whether a source's length samples are missed the same way year after year.

The likelihood takes such a miss for noise, and lowers the samples' weight until it fits.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.checks.findings import NOT_TESTED, Finding
from pandalus.models.observations import Observations, Samples
from pandalus.models.wording import percent

MAX_MISPLACED = 0.1  # the share of the animals that the mean fit puts in other classes
LEVEL = 0.05
MIN_YEARS = 6  # fewer cannot reach that level
_ALL_SIGNS = 12  # up to so many years, every pattern of signs is tried
_CELLS = ["source", "sample", "year", "length", "observed", "fitted"]


def composition_cells(sources: Sequence[Observations]) -> pd.DataFrame:
    """A row for each sample and length. Classes of one length, as of two sexes, are summed."""
    parts = [
        pd.DataFrame(
            {
                "source": s.source,
                "sample": [f"{s.name} {i}" for i in range(len(s.years)) for _ in s.lengths],
                "year": np.repeat(s.years, len(s.lengths)),
                "length": np.tile(s.lengths, len(s.years)),
                "observed": s.observed.ravel(),
                "fitted": s.fitted.ravel(),
            }
        )
        for s in sources
        if isinstance(s, Samples)
    ]
    if not parts:
        return pd.DataFrame(columns=_CELLS)
    return pd.concat(parts).groupby(_CELLS[:4], sort=False, as_index=False).sum()


def composition_table(cells: pd.DataFrame) -> pd.DataFrame:
    """The mean shares over each source's samples."""
    means = cells.groupby(["source", "length"], sort=False, as_index=False)[_CELLS[4:]].mean()
    return means[["source", "length", "observed", "fitted"]]


def misplaced(misses: Array) -> Array:
    """The share of animals put in wrong classes, from observed less fitted shares by class."""
    return np.abs(misses).sum(axis=-1) / 2


def sign_test(misses: Array) -> float:
    """The p of so large a summed residual, if the sign of each year's (a row) were random."""
    if len(misses) <= _ALL_SIGNS:
        signs = np.array(list(itertools.product([1, -1], repeat=len(misses))))
    else:
        signs = np.random.default_rng(0).choice([1, -1], (2**_ALL_SIGNS, len(misses)))
        signs[0] = 1
    return float((misplaced(signs @ misses) >= misplaced(misses.sum(axis=0)) * (1 - 1e-9)).mean())


def composition_findings(cells: pd.DataFrame) -> Iterator[Finding]:
    """Test each source of length samples for bias. The worst source comes first."""
    found = [_judged(str(name), rows) for name, rows in cells.groupby("source", sort=False)]
    yield from sorted(found, key=lambda finding: -finding.value)


def _judged(source: str, cells: pd.DataFrame) -> Finding:
    # A year is the unit, since its seasons miss alike.
    misses = cells.assign(miss=cells["observed"] - cells["fitted"])
    by_year = misses.pivot_table("miss", "year", "length", "sum", fill_value=0).to_numpy()
    share = float(misplaced(by_year.sum(axis=0))) / cells["sample"].nunique()
    if len(by_year) < MIN_YEARS:
        sentence = f"With samples from under {MIN_YEARS} years, a bias cannot be told from chance."
        return Finding("composition_bias", source, share, NOT_TESTED, sentence)
    if share <= MAX_MISPLACED or sign_test(by_year) >= LEVEL:
        chance = "" if share <= MAX_MISPLACED else ", but not the same way each year"
        sentence = f"On average the fit puts {percent(share)} of the animals elsewhere{chance}."
        return Finding("composition_bias", source, share, "pass", sentence)
    worst = _worst_stretch(composition_table(cells).sort_values("length"))
    lengths = " to ".join(f"{length:g}" for length in worst["length"].iloc[[0, -1]].unique())
    sentence = (
        f"The fit misses the lengths of {source} the same way year after year: at {lengths} mm it "
        f"has {percent(worst['fitted'].sum())} of the animals, and the samples have "
        f"{percent(worst['observed'].sum())}."
    )
    return Finding("composition_bias", source, share, "fail", sentence)


def _worst_stretch(means: pd.DataFrame) -> pd.DataFrame:
    """The neighbouring classes, all missed on one side, that are missed most for their share."""
    miss = np.sqrt(means["observed"]) - np.sqrt(means["fitted"])  # as in Hellinger's distance
    side = np.sign(miss).where(miss.abs() > 0.2 * miss.abs().max(), 0)
    stretch = (side != side.shift()).cumsum()
    return means[stretch == (miss**2).groupby(stretch).sum().idxmax()]
