"""What a column's values say that it holds. Each is a Series by year, with NaN for a gap."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

_FEWEST = 6  # years; a pattern in fewer may be chance


def _shared(*columns: pd.Series) -> pd.DataFrame:
    """The years in which all are above zero."""
    together = pd.concat(columns, axis=1, ignore_index=True)
    return together[(together > 0).all(axis=1)]


def counts_rows(values: pd.Series, is_so_named: bool) -> bool:
    """Rows cut from a longer table start anywhere, and may skip some."""
    values = values.dropna()
    if (values % 1).any() or not values.is_unique or len(values) < 2:
        return False
    steps = np.diff(values.sort_values())
    if is_so_named:
        is_ordered = values.is_monotonic_increasing or values.is_monotonic_decreasing
        return bool(np.median(steps) == 1 or (len(values) > 3 and is_ordered and np.ptp(steps) < 3))
    return len(values) >= _FEWEST and bool((steps == 1).all())


def are_times(values: pd.Series) -> bool:
    """Decimal years, such as 1996.75, each in its own row's year."""
    known = values.dropna()
    return len(known) > 1 and bool((np.floor(known) == known.index).all())


def against(values: pd.Series, catch: pd.Series) -> str:
    """Why a column whose name says nothing may be no index, beside that catch; or ""."""
    if values.count() < _FEWEST:
        return ""
    beside = _shared(values, catch).sort_index()
    is_near, stays = 0.8 < (beside[0] / beside[1]).median() < 3, (beside[0].diff() == 0).mean()
    signs = {
        "it is the same in every year": values.nunique() == 1,
        "it is often below zero, as a covariate or a logarithm may be": (values < 0).mean() > 0.2,
        "it follows the catch, as a part, estimate or value of it does": _follows(values, catch),
        "it keeps near the catch and often stands still, as a quota does": is_near and stays > 0.3,
    }
    return next((sign for sign, holds in signs.items() if holds), "")


def _follows(values: pd.Series, catch: pd.Series) -> bool:
    """By the SD of their log ratio, which for the surveys of 292 real stocks is over 0.14."""
    logs = np.log(_shared(values, catch))
    ratio, weight = logs[0] - logs[1], min(1, len(logs) / 20)  # few years agree by chance
    limit = weight * (0.14 if ratio.between(np.log(0.05), 0).all() else 0.1)  # a part varies more
    return len(logs) >= _FEWEST and bool(ratio.std() < min(limit, 0.9 * np.hypot(*logs.std())))


def are_years(values: pd.Series) -> bool:
    """They lie among the calendar's years, and keep in step with the rows."""
    known = values.dropna().sort_index()
    return len(known) > 3 and known.between(1850, 2150).all() and known.is_monotonic_increasing


def derivations(index: pd.Series, catch: pd.Series) -> pd.DataFrame:
    """What may be worked out from an index, by the words for it."""
    index = index.dropna().sort_index()
    made = {"a copy or the logarithm of": index, "the catch over": catch / index}
    made |= {"the catch over last year's": catch / index.shift(), "last year's": index.shift()}
    means = [index.rolling(n, 1, center=c).mean() for n in (2, 3, 4, 5) for c in (False, True)]
    return pd.concat([*made.values(), *means], axis=1, keys=[*made, *["a running mean of"] * 8])


def derivation(values: pd.Series, made: pd.DataFrame) -> str:
    """Which of `derivations` changes from year to year just as these values do, up or down."""
    both = pd.concat([values, made], axis=1).reindex(values.dropna().index).sort_index()
    changes = np.log(both.where(both > 0)).diff()
    r2, count = changes.corr().iloc[0, 1:].fillna(0) ** 2, changes.count().to_numpy()[1:]
    # Two measurements of one stock agree far less: r is above 0.98, and its t above 20.
    is_sure = (r2 > 0.96) & (r2 * (count - 2) > 400 * (1 - r2)) & (count >= _FEWEST - 1)
    return str(r2[is_sure].idxmax()) if is_sure.any() else ""


def share_of(parts: Sequence[pd.Series], total: pd.Series) -> tuple[float, float]:
    """The range of the parts' sum over the total, leaving out the odd year."""
    shares = _shared(pd.concat(parts, axis=1).sum(axis=1), total)
    low, high = (shares[0] / shares[1]).quantile([0.1, 0.9])
    return low, high


def add_up(parts: Sequence[pd.Series], total: pd.Series, in_all: bool = False) -> bool:
    """`in_all` compares only the years in which every part has a value."""
    low, high = share_of(parts, _shared(total, *parts)[0] if in_all else total) if parts else (0, 0)
    return low > 0.98 and high < 1.02


def lies_to_one_side(bound: pd.Series, index: pd.Series) -> bool:
    gaps = (bound - index).dropna()
    return len(gaps) > 0 and bool((gaps <= 0).all() or (gaps >= 0).all())


def frame_evenly(first: pd.Series, second: pd.Series, index: pd.Series) -> bool:
    """Whether the index is midway between the two, on the natural or the log scale."""
    low, high, middle = (values for _, values in _shared(first, second, index).items())
    if len(middle) < _FEWEST or not lies_to_one_side(low, high) or middle.nunique() == 1:
        return False
    means = ((low + high) / 2, np.sqrt(low * high))
    return any(((mean - middle).abs() < 0.05 * (high - low).abs()).all() for mean in means)


def natural_scale(errors: pd.Series, index: pd.Series) -> str:
    """Why standard errors look to be in the index's own unit, and not of its logarithm; or ""."""
    both = _shared(errors, index)
    if (both[0] > 2).any():
        return "some are above 2"
    if len(both) < _FEWEST or not 0.01 < (both[0] / both[1]).median() < 1:
        return ""
    if both[0].max() < 0.01:
        return "all are below 0.01"
    if (logs := np.log(both)).std().min() < 0.01:
        return ""
    # About one for one, and by more than chance: the correlation's t is above 3.5.
    r = logs[0].corr(logs[1])
    is_sure = r * np.sqrt(len(logs) - 2) > 3.5 * np.sqrt(max(1 - r**2, 0))
    return "they rise and fall with it" if is_sure and r * logs[0].std() > logs[1].std() / 2 else ""


def error_choices(errors: pd.Series, index: pd.Series) -> list[str]:
    """The roles under which errors that look too large or small would give a plausible CV."""
    cvs = {"natural se": (errors / index).median(), "cv": errors.median() / 100}
    plausible = [role for role, cv in cvs.items() if 0.01 < cv < 1.5]
    return plausible + ["se"] * bool(errors.median() < 2) or list(cvs)
