"""Runs side by side, of one model or of several: status, reference points and LOO."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from pandalus.advice.request import AdviceRequest
from pandalus.checks.doubts import doubts_text, find_doubts
from pandalus.checks.peels import LEVELS
from pandalus.comparison import pooling
from pandalus.comparison.differences import differences
from pandalus.comparison.pooling import pooled_options
from pandalus.errors import InputError
from pandalus.models.draws import quantiles
from pandalus.models.observations import Series
from pandalus.models.status import limit_levels
from pandalus.models.wording import listing
from pandalus.runs.folder import short_path
from pandalus.runs.run import Run
from pandalus.sampling.arviz_calls import MAX_PARETO_K, psis_loo

# These mean the same in every model that has them. K, for one, does not.
_REFERENCE_POINTS = ("MSY", "Bmsy", "Fmsy")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `pandalus.compare` returns. docs/checks.md explains each table."""

    runs: pd.DataFrame  # run, model, last_year, unit, weight, converged, limits
    status: pd.DataFrame  # run, quantity, label, year, q05, q50, q95: the last year of all
    reference_points: pd.DataFrame  # run, parameter, unit, q05, q50, q95, relative_iqr, year
    trajectories: pd.DataFrame  # as `status`, for every year
    loo: pd.DataFrame  # run, observations, elpd_loo, difference, se_difference, high_pareto_k
    risk: pd.DataFrame  # run, year, and the risks that all runs share; the run "pooled" too
    options: pd.DataFrame  # run, scenario, year, catch, and those risks, likewise
    notes: Sequence[str]
    doubts: pd.DataFrame  # run, check, sentence, remedy
    differences: pd.DataFrame  # run, table, year, column, first, value: from the first run

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "notes"}

    def __repr__(self) -> str:
        parts = [self.status.to_string(index=False), *self.notes, doubts_text(self.doubts)]
        return "\n".join(filter(None, parts))


def name_runs(runs: Sequence[Run]) -> dict[str, Run]:
    """Name runs by their folders or titles, and number them if those do not tell them apart."""
    for names in (
        [run.folder.resolve().name if run.folder else run.title for run in runs],
        [str(short_path(run.folder)) if run.folder else run.title for run in runs],
    ):
        if len({*names, pooling.POOLED}) > len(runs):
            return dict(zip(names, runs, strict=True))
    return {f"{i + 1}: {names[i]}": run for i, run in enumerate(runs)}


def compare_runs(
    runs: Mapping[str, Run], weights: Sequence[float] | None, request: AdviceRequest
) -> Comparison:
    if len(runs) < 2:
        raise InputError("A comparison needs two runs or more. Give another run folder.")
    if pooling.POOLED in runs:
        raise InputError(f"'{pooling.POOLED}' names the pooled risks. Give that run another name.")
    notes = [
        f"{name}: {run.convergence.verdict}"
        for name, run in runs.items()
        if not run.convergence.converged
    ]
    loo = loo_table(runs, notes)
    pool = pooling.make_pool(runs, weights, notes)
    trajectories = trajectories_of(runs)
    first, *others = runs
    changed = {name: differences(runs[first].model, runs[name].model) for name in others}
    doubts = {name: find_doubts(run) for name, run in runs.items()}
    return Comparison(
        pd.DataFrame([_overview(name, run, pool.weights[name]) for name, run in runs.items()]),
        common_status(runs, trajectories),
        _reference_points(runs),
        trajectories,
        loo,
        pooling.pooled_status(runs, pool, notes),
        pooled_options(runs, pool, request, notes),
        notes,
        _by_run(doubts),
        _by_run(changed).rename(columns={"old": "first", "new": "value"}),
    )


def _by_run(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["run"]).reset_index("run").reset_index(drop=True)


def _overview(name: str, run: Run, weight: float) -> dict[str, object]:
    model = run.model
    levels = limit_levels(model.reference_points, model.indicators)
    limits = [f"{p.label} = {levels[p.name]}" for p in model.reference_points if p.name in levels]
    return {
        "run": name,
        "model": model.name,
        "last_year": model.last_year,
        "unit": model.unit,
        "weight": weight,
        "converged": run.convergence.converged,
        "limits": "; ".join(limits),
    }


def common_status(runs: Mapping[str, Run], trajectories: pd.DataFrame) -> pd.DataFrame:
    """The status in the last year that all runs have. For mortality, that year has a catch."""
    last_catch = trajectories["run"].map({n: run.model.last_catch_year for n, run in runs.items()})
    pressures = {i.quantity for r in runs.values() for i in r.model.indicators if i.kind != "stock"}
    known = trajectories[
        ~trajectories["quantity"].isin(pressures) | (trajectories["year"] <= last_catch)
    ]
    ends = known.groupby(["quantity", "run"])["year"].max().groupby("quantity").min()
    common = known[known["year"] == known["quantity"].map(ends)]
    # A run that shares no year with the others is shown in its own last one.
    rows = pd.concat([known, common]).drop_duplicates(["run", "quantity"], keep="last")
    return rows.sort_index().reset_index(drop=True)


def trajectories_of(runs: Mapping[str, Run]) -> pd.DataFrame:
    columns = ["run", "quantity", "label", "year", *LEVELS]
    parts = [
        run.quantities[i.quantity].bands().assign(run=name, quantity=i.quantity, label=i.label)
        for name, run in runs.items()
        for i in run.model.indicators
    ]
    return (pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()).reindex(
        columns=columns
    )


def _reference_points(runs: Mapping[str, Run]) -> pd.DataFrame:
    """The quantiles of each run's MSY, Bmsy and Fmsy.

    Their spread is the interquartile range over the median, as in Hvingel and Kingsley (2006).
    """
    rows = []
    for parameter in _REFERENCE_POINTS:
        for name, run in runs.items():
            if changing := run.quantities.get(f"yearly_{parameter}"):
                year = min(int(changing.years[-1]), run.model.last_catch_year)
                values, stated = changing.at(year), str(year)
            elif parameter in run.quantities and not run.quantities[parameter].axes:
                values, stated = run.quantities[parameter].values, ""
            else:
                continue
            q = {level: float(value) for level, value in quantiles(values).items()}
            spread = (q["q75"] - q["q25"]) / q["q50"] if q["q50"] else np.nan
            unit = "" if parameter == "Fmsy" else run.model.unit
            rows.append((name, parameter, unit, *(q[level] for level in LEVELS), spread, stated))
    return pd.DataFrame(rows, columns=["run", "parameter", "unit", *LEVELS, "relative_iqr", "year"])


def loo_table(runs: Mapping[str, Run], notes: list[str]) -> pd.DataFrame:
    """Compare the runs by LOO, over the series that all fitted with the same years and values."""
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
