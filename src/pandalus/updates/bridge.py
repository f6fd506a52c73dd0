"""The fits of an update, and the tables and sentences that say what changed and why."""

import io
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pandalus.batches.batch import input_key
from pandalus.batches.workers import on_a_main_thread
from pandalus.checks.peels import LEVELS, trajectory_rows
from pandalus.comparison.differences import (
    SETTINGS,
    Headline,
    cells_of,
    differences,
    headline_advice,
    status_year,
)
from pandalus.errors import InputError
from pandalus.inputs.writing import csv_text
from pandalus.models.base import Model
from pandalus.models.draws import quantiles, select
from pandalus.models.loading import quietly
from pandalus.models.observations import collect, indices_among
from pandalus.models.status import Indicator
from pandalus.models.wording import listing, number
from pandalus.progress import notices
from pandalus.runs.folder import RUN_ID
from pandalus.runs.run import UPDATE, Run, fit_model
from pandalus.updates.plan import DEFAULTS, Plan, new_sources, with_cells

PREVIOUS, ADVICE = "previous", "advice"
HISTORY = ["assessment_year", "quantity", "year", "q50"]
_BATCHES = 10  # of draws, whose spread gives a Monte Carlo standard error
_ERRORS = 3  # a shift of fewer standard errors is not called a change


def make_update(previous: Run, plan: Plan) -> Run:
    """Fit the steps, and return the last run with its bridge."""
    history = bridge_table(previous, "history")
    for note in plan.notes:
        notices.warning("%s", note)
    runs, advice = {PREVIOUS: previous}, {PREVIOUS: headline_advice(previous)}
    last = previous
    for name, model in plan.steps.items():
        notices.info("Step %d of %d: %s.", len(runs), len(plan.steps), name)
        runs[name] = last = _fit_step(model, last, is_last=_has_same_fit(model, plan.model))
        advice[name] = headline_advice(last)
    forecast, untested = _forecast(runs)
    if plan.steps:
        sentences = [
            *(_status_sentence(runs, indicator) for indicator in _leading(runs)),
            *_advice_sentences(runs, advice),
            *_forecast_sentences(forecast, untested, last.model),
        ]
        # A later assessment of the same year takes the place of the earlier one.
        earlier = history[history["assessment_year"] != previous.model.last_year].to_numpy()
        added = history_rows(previous, advice[PREVIOUS])
        history = pd.DataFrame([*earlier.tolist(), *added], columns=HISTORY)
    else:
        last = _with_same_draws(previous, plan.model)
        sentences = ["No value and no setting has changed, so nothing was fitted."]
    if poor := [n for n, run in list(runs.items())[:-1] if not run.convergence.converged]:
        sentences.append(
            f"These steps did not converge, so their shifts are rough: {listing(poor)}."
        )
    steps = [[n, *row] for n, run in runs.items() for row in _estimates(run, advice[n])]
    tables = {
        "changes": differences(previous.model, last.model),
        "steps": pd.DataFrame(steps, columns=["step", "quantity", "year", *LEVELS]),
        "forecast": forecast,
        "history": history,
    }
    record = {
        "previous": _identity(previous),
        "sentences": sentences,
        "notes": plan.notes,
        "earlier_defaults": plan.earlier_defaults,
    }
    files = {name: csv_text(table) for name, table in tables.items()}
    return replace(last, info={**last.info, UPDATE: record}, bridge_files=files)


def is_update_of(run: Run, previous: Run) -> bool:
    return bool(run.info.get(UPDATE, {}).get("previous") == _identity(previous))


def _identity(run: Run) -> str:
    """A run's id, or a digest of its inputs if it is from release 0.1 or 0.2, which gave none."""
    return str(run.info.get(RUN_ID) or input_key(run.model))


def _fit_step(model: Model[Any], before: Run, is_last: bool) -> Run:
    if _has_same_fit(before.model, model):
        return _with_same_draws(before, model)
    # The search for a rival mode is part of a cold start, and the new run must not go without it.
    start = None if is_last and model.strategy.start == "mode" else before.warm_start
    with quietly():
        return on_a_main_thread(partial(fit_model, model, start=start, precise=is_last))


def _has_same_fit(one: Model[Any], other: Model[Any]) -> bool:
    changed = differences(one, other)
    return bool(((changed["table"] == SETTINGS) & changed["column"].str.match(r"advice\.")).all())


def _with_same_draws(run: Run, model: Model[Any]) -> Run:
    model = type(model)(model.settings.replace(sampling=run.settings.sampling), model.tables)
    return replace(run, model=model, info={**run.info, RUN_ID: uuid.uuid4().hex}, folder=None)


def bridge_table(run: Run, name: str) -> pd.DataFrame:
    """One table of a run's bridge. A run that is no update has an empty history."""
    text = run.bridge_files.get(name, ",".join(HISTORY))
    try:
        names = dict.fromkeys(["step", "series", "column"], str)
        table = pd.read_csv(io.StringIO(text), dtype=names, keep_default_na=False, na_values=[""])
        table = table.astype({"year": "Int64" if name == "changes" else int})
        return table[HISTORY].astype({"q50": float}) if name == "history" else table
    except (ValueError, KeyError):
        raise InputError(f"bridge/{name}.csv in {run.folder} is damaged. Restore it.") from None


def _estimates(run: Run, advice: Headline | None) -> list[list[Any]]:
    """Rows of quantity, year and quantiles. The advice is one number, so its three are equal."""
    rows = trajectory_rows(run.model, run.quantities)
    return rows + ([[ADVICE, advice.year, *[advice.catch] * len(LEVELS)]] if advice else [])


def history_rows(run: Run, advice: Headline | None) -> list[list[Any]]:
    rows = _estimates(run, advice)
    return [[run.model.last_year, quantity, year, q50] for quantity, year, _, q50, _ in rows]


def _forecast(runs: Mapping[str, Run]) -> tuple[pd.DataFrame, list[str]]:
    """The new index values beside last year's prediction, and the indices that have none."""
    previous = runs[PREVIOUS]
    # The last step with new data still has last year's settings, as the prediction needs.
    new = [run for name, run in runs.items() if name not in (SETTINGS, DEFAULTS)][-1]
    known = {s.name: pd.Series(s.observed, s.years) for s in indices_among(previous.observations)}
    predicted = dict(_predictions(previous, new.model)) if new is not previous else {}
    rows, untested = [], []
    for index in indices_among(new.observations):
        values, old = pd.Series(index.observed, index.years), known.get(index.name)
        for year, value in (
            values.items() if old is None else values.loc[old.index[-1] + 1 :].items()
        ):
            if (index.name, year) not in predicted:
                untested.append(index.name)
                continue
            # An index that was standardised anew has another scale than last year's.
            scale = np.nan_to_num((values / old).median(), nan=1.0)
            bands = quantiles(scale * predicted[index.name, year])
            rows.append((index.name, year, value, *(float(bands[level]) for level in LEVELS)))
    table = pd.DataFrame(rows, columns=["series", "year", "observed", *LEVELS])
    return table, list(dict.fromkeys(untested))


def _predictions(previous: Run, new: Model[Any]) -> Iterator[tuple[tuple[str, int], Any]]:
    """By index and year, draws of what a survey would see, with its observation error."""
    old, draws = previous.model, previous.quantities
    rng, dynamics = np.random.default_rng([previous.info["seed"], 3]), old.dynamics(draws)
    # An index may come in late, for a year that the last run has already estimated.
    values, names = cells_of(new), {f"new {name}" for name in old.index_timing}
    late = {
        cell: values[cell]
        for cell, source in new_sources(old, new).items()
        if source in names and cell.year < dynamics.first_year and values[cell] is not None
    }
    settings = old.settings.model_dump(exclude_none=True)
    if late and (model := with_cells(old, settings, cells_of(old) | late)):
        for index in indices_among(model.observations(draws)):
            replicates = index.family.draw(index.predicted, index.scale, rng)
            for year, seen in zip(index.years, replicates.T, strict=True):
                yield (index.name, int(year)), seen
    state = dynamics.start
    for year in range(dynamics.first_year, new.last_year + 1):
        step = dynamics.repeat(state, record := new.recorded_year(year), rng)
        state = step.state
        for name, seen in collect(step.expectation(record.timing), rng).values.items():
            yield (name, year), seen


class _Value(NamedTuple):
    value: float
    error: float  # its Monte Carlo standard error

    @classmethod
    def of(cls, value: float, by_batch: list[float]) -> "_Value":
        return cls(value, float(np.std(by_batch, ddof=1) / np.sqrt(len(by_batch))))

    def differs(self, other: "_Value") -> bool:
        return bool(abs(self.value - other.value) > _ERRORS * np.hypot(self.error, other.error))


def _batches(run: Run) -> list[Any]:
    """Runs of draws that follow each other, so that their spread allows for autocorrelation."""
    return np.array_split(np.arange(run.sampler_statistics["diverging"].size), _BATCHES)


def _leading(runs: Mapping[str, Run]) -> list[Indicator]:
    """The first indicator of each kind that means the same in every step."""
    first, *others = (run.model.indicators for run in runs.values())
    shared = [i for i in first if all(i in indicators for indicators in others)]
    return [i for n, i in enumerate(shared) if all(i.kind != other.kind for other in shared[:n])]


def _status_sentence(runs: Mapping[str, Run], indicator: Indicator) -> str:
    """The revision of last year's estimate, in the same year, and then this year's estimate."""
    name, last = indicator.quantity, list(runs.values())[-1]
    year, latest = min(status_year(run, name) for run in runs.values()), status_year(last, name)
    values = {}
    for step, run in runs.items():
        draws = run.quantities[name].at(year)
        medians = [float(quantiles(draws[rows])["q50"]) for rows in [slice(None), *_batches(run)]]
        values[step] = _Value.of(medians[0], medians[1:])
    old, *_, new = values.values()
    when = "at the start of" if indicator.kind == "stock" else "in"
    subject = f"{indicator.label} {when} {year} was put at {number(old.value)}"
    if old.differs(new):
        sentence = f"{subject}, and is now put at {number(new.value)}."
    else:
        sentence = f"{subject}, and that stands: {number(new.value)} is within Monte Carlo error."
    sentence += _largest_step(values)
    if latest > year:
        now = float(quantiles(last.quantities[name].at(latest))["q50"])
        sentence += f" {when.capitalize()} {latest} it is {number(now)}."
    return sentence


def _largest_step(values: Mapping[str, _Value], unit: str = "") -> str:
    pairs = zip(list(values)[1:], pairwise(values.values()), strict=True)
    shifts = {step: new.value - old.value for step, (old, new) in pairs if old.differs(new)}
    if not shifts:
        return ""
    step = max(shifts, key=lambda step: abs(shifts[step]))
    shift = f"{'up' if shifts[step] > 0 else 'down'} by {number(abs(shifts[step]), 2)} {unit}"
    return f" The step '{step}' moved it most, {shift.strip()}."


def _advice_sentences(runs: Mapping[str, Run], advice: Mapping[str, Headline | None]) -> list[str]:
    (old, *_, new), unit = advice.values(), list(runs.values())[-1].model.unit
    if not (old and new):
        return ["The advice is not compared, since its rule cannot be applied to both runs."]
    values = {}
    for step, run in runs.items():
        if whole := advice[step]:
            parts = [headline_advice(run, select(run.quantities, rows)) for rows in _batches(run)]
            values[step] = _Value.of(whole.catch, [part.catch for part in parts if part])
    was, now = (f"{number(a.catch)} {unit}".strip() + f" for {a.year}" for a in (old, new))
    rule = "" if new.rule == old.rule else f" by the rule '{new.rule}'"
    sentence = f"By the rule '{old.rule}' the advice was {was}, and is now {now}{rule}"
    if not values[PREVIOUS].differs(list(values.values())[-1]):
        sentence += (
            ": no change"
            if was.split()[0] == now.split()[0]
            else ": no change beyond Monte Carlo error"
        )
    elif old.catch > 0:
        sentence += f" ({new.catch / old.catch - 1:+.0%})"
    return [f"{sentence}.{_largest_step(values, unit)}"]


def _forecast_sentences(table: pd.DataFrame, untested: list[str], model: Model[Any]) -> list[str]:
    sentences = [
        f"The {row.series} of {row.year}, at {number(row.observed)}, fell "
        f"{'below' if row.observed < row.q05 else 'above' if row.observed > row.q95 else 'inside'} "
        f"last year's forecast (90% interval {number(row.q05)} to {number(row.q95)})."
        for row in table.itertuples()
    ]
    if any(not model.can_predict(row.series, row.year) for row in table.itertuples()):
        sentences.append(
            "Where a catch is not yet known, the forecast has fishing go on as before."
        )
    return sentences + [f"Last year's run has no forecast of {listing(untested)}."] * bool(untested)
