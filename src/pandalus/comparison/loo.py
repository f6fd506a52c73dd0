"""Which run predicts best the observations that all of them fitted."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pandalus.models.observations import Series
from pandalus.models.wording import listing
from pandalus.runs.run import Run
from pandalus.sampling.arviz_calls import MAX_PARETO_K, psis_loo


def loo_table(runs: Mapping[str, Run], notes: list[str]) -> pd.DataFrame:
    """Over the series that every run fitted with the same years and values."""
    columns = ["run", "observations", "elpd_loo", "difference", "se_difference", "high_pareto_k"]
    series = {
        name: {s.name: s for s in run.observations if isinstance(s, Series)}
        for name, run in runs.items()
    }
    first, *others = series.values()
    shared = [key for key in first if all(_same(first[key], other.get(key)) for other in others)]
    if not shared or any(run.model.settings.sampling.prior_only for run in runs.values()):
        notes.append("The runs fit no series with the same observations, so LOO is not compared.")
        return pd.DataFrame(columns=columns)
    left_out = dict.fromkeys(
        s.name for run in runs.values() for s in run.observations if s.name not in shared
    )
    if left_out:
        notes.append(
            f"LOO covers {listing(shared)}, which are the same in all runs, and leaves out "
            f"{listing(left_out)}."
        )
    pointwise = {
        name: psis_loo(np.hstack([fitted[key].log_likelihood for key in shared]))
        for name, fitted in series.items()
    }
    best = max((elpd for elpd, _ in pointwise.values()), key=np.sum)
    rows = [
        (
            name,
            len(elpd),
            elpd.sum(),
            (elpd - best).sum(),
            np.sqrt(len(elpd)) * pd.Series(elpd - best).std(),
            int((pareto_k > MAX_PARETO_K).sum()),
        )
        for name, (elpd, pareto_k) in pointwise.items()
    ]
    table = pd.DataFrame(rows, columns=columns)
    if table["high_pareto_k"].any():
        notes.append(
            f"Some observations have a Pareto k above {MAX_PARETO_K}, so LOO is only a rough guide."
        )
    return table


def _same(series: Series, other: Series | None) -> bool:
    return (
        other is not None
        and np.array_equal(series.years, other.years)
        and np.allclose(series.observed, other.observed, rtol=1e-9, atol=0)
    )
