"""Catch advice from a run: its tables of options, risks and projections, and their files."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pandalus.advice.naming import UNBOUNDED, UNMET, catch_name, readable_name
from pandalus.advice.projection import Projection, Projector, with_projection
from pandalus.advice.request import AdviceRequest
from pandalus.advice.scenarios import (
    assumptions,
    build_scenarios,
    rebuilding_notes,
    shortfall_notes,
    stock_of,
    with_default_options,
)
from pandalus.advice.settings import requested
from pandalus.checks.doubts import doubt_names, doubts_text, doubts_under
from pandalus.errors import InputError
from pandalus.models.base import Model
from pandalus.models.draws import quantiles
from pandalus.models.status import ReferencePoint, limit_levels
from pandalus.runs.results_folder import ResultsFolder
from pandalus.runs.run import Run
from pandalus.runs.summaries import status_columns, status_order

_FILE = "advice.json"
_TABLES = ("options", "risk", "projections", "final_risk")


@dataclass(frozen=True, eq=False)
class Advice:
    """What `pandalus.advise` returns."""

    year: int  # the advice year
    # A row per option: catch and mortality in the advice year, the stock at the start of the next.
    options: pd.DataFrame
    # A row per option and year: the stock at its start, catch and mortality during it.
    risk: pd.DataFrame
    projections: pd.DataFrame  # scenario, quantity, year, q05 to q95
    notes: Sequence[str]
    warning: str | None  # set if the run is unfit for advice
    doubts: pd.DataFrame  # the run's, the gravest first: check, sentence, remedy
    projection: Mapping[str, Any] = field(default_factory=dict)  # laid over the run's [projection]
    folder: Path | None = None  # where it was saved
    # From [advice]: by label, the name of each option's scenario. The first is the basis.
    labels: Mapping[str, str] = field(default_factory=dict)
    # scenario, year and the stock's risks after the last catch, which `risk` has no row for
    final_risk: pd.DataFrame = field(default_factory=pd.DataFrame)

    def label(self, scenario: str) -> str:
        """A scenario as people read it."""
        return _label(self.labels, scenario)

    def __repr__(self) -> str:
        parts = [self.warning, self.options.to_string(index=False), doubts_text(self.doubts)]
        return "\n".join(filter(None, [f"Catch options for {self.year}", *parts, *self.notes]))


def compute_advice(run: Run, request: AdviceRequest) -> Advice:
    model = with_projection(run.model, request.projection)
    dynamics = model.dynamics(run.quantities)
    request = with_default_options(request, dynamics)
    projector = Projector(model, run.quantities, dynamics, request, run.info["seed"])
    scenarios, explanations = build_scenarios(projector)
    by_name = {scenario.name: scenario for scenario in scenarios}
    labels = {label: _as_found(name, by_name) for label, name in request.labels.items()}
    options, risk, final, bands, declines, cut = [], [], [], [], [], {}
    for scenario in map(by_name.__getitem__, dict.fromkeys(labels.values() or by_name)):
        name, projection = scenario.name, projector.project(scenario)
        points = projector.reference_points(scenario.rule)
        levels, words = limits_of(model, points)
        risk.append(_rows(model, points, name, projection, slice(None, -1)).assign(**levels))
        option = _rows(model, points, name, projection, slice(1, None))
        after = option[["scenario", *(p.column for p in points if p.quantity in projection.stock)]]
        final.append(after.tail(1).assign(year=projection.years[-1] + 1))
        option["share_cut"] = projection.cut
        if "catch_biomass" in projection.during:
            option["catch_biomass"] = np.median(projection.during["catch_biomass"], axis=0)
        options.append(option.iloc[[request.interim_years]].assign(**levels, limits=words))
        bands.append(projected_bands(model, projection).assign(scenario=name))
        cut[_label(labels, name) if labels else name] = projection.cut.max()
        declines.append(_risk_of_decline(model, projection, request.interim_years))
        if "b_bmsy" in projection.stock:
            b_bmsy = projection.stock["b_bmsy"][:, request.interim_years]
            explanations += scenario.rule.describe_status(b_bmsy, projector.advice_year)
    explanations += rebuilding_notes(projector)
    table = pd.concat(options, ignore_index=True)
    named = {"label": [_label(labels, name) for name in table["scenario"]]} if labels else {}
    projections, doubts = pd.concat(bands, ignore_index=True), doubts_under(run, model)
    return Advice(
        year=projector.advice_year,
        options=table.assign(doubts=doubt_names(doubts), p_decline=declines, **named),
        risk=pd.concat(risk, ignore_index=True),
        projections=projections[["scenario", *projections.columns[:-1]]],
        notes=[*explanations, *assumptions(projector), *shortfall_notes(cut)],
        warning=unfitness(run),
        doubts=doubts,
        projection=model.settings.model_dump(mode="json", include={"projection"})["projection"]
        if request.projection
        else {},
        labels=labels,
        final_risk=pd.concat(final, ignore_index=True),
    )


def _as_found(name: str, scenarios: Collection[str]) -> str:
    """A search that fails changes the name of its scenario."""
    names = (name, name + UNBOUNDED, name + UNMET, catch_name([0]))
    return next(each for each in names if each in scenarios)


def _label(labels: Mapping[str, str], scenario: str) -> str:
    own = [label for label, name in labels.items() if name == scenario]
    return "; ".join(own) or readable_name(scenario)


def unfitness(run: Run) -> str | None:
    if run.model.settings.sampling.prior_only:
        return "This run shows the priors alone, so it is unfit for advice."
    return None if run.convergence.fit_for_advice else run.convergence.verdict


def limits_of(model: Model[Any], points: Sequence[ReferencePoint]) -> tuple[dict[str, float], str]:
    """What a row's risks are measured against: each limit's level, and all of them in words."""
    levels = limit_levels(points, model.indicators)
    limits = [point for point in points if point.name in levels]
    words = "; ".join(f"{point.label} = {levels[point.name]}" for point in limits)
    return {point.name: point.level for point in limits}, words


def projected_bands(model: Model[Any], projection: Projection) -> pd.DataFrame:
    """quantity, year and q05 to q95, for the indicators and the catch."""
    values = projection.stock | projection.during
    shown = {i.quantity: values[i.quantity] for i in model.indicators if i.quantity in values}
    return pd.concat(
        pd.DataFrame(
            {
                "quantity": quantity,
                "year": projection.years[0] + np.arange(draws.shape[1]),
                **quantiles(draws),
            }
        )
        for quantity, draws in (shown | {"catch": projection.catch}).items()
    )


def _risk_of_decline(model: Model[Any], projection: Projection, elapsed: int) -> float:
    """The share of draws whose stock is smaller after that year than before it."""
    if (indicator := stock_of(model)) is None:
        return np.nan
    stock = projection.stock[indicator.quantity]
    return float(np.mean(stock[:, elapsed + 1] < stock[:, elapsed]))


def _rows(
    model: Model[Any],
    points: Sequence[ReferencePoint],
    name: str,
    projection: Projection,
    stock: slice,
) -> pd.DataFrame:
    """A row per year, with the stock taken at its start or at its end."""
    values = {key: draws[:, stock] for key, draws in projection.stock.items()} | projection.during
    columns = status_columns(model, values)
    for point in (point for point in points if point.quantity in values):
        columns[point.column] = point.crossed(values[point.quantity]).mean(axis=0)
    catch = np.median(projection.catch, axis=0)
    rows = pd.DataFrame({"scenario": name, "year": projection.years, "catch": catch, **columns})
    return rows.reindex(columns=["scenario", "year", "catch", *status_order(model)])


def save_advice(run: Run, advice: Advice, folder: ResultsFolder | None = None) -> Advice:
    """Write the tables in this folder, or else in the run's if it has one."""
    if (folder := folder or ResultsFolder.of(run)) is None:
        return advice
    options = advice.options.copy()
    if advice.warning:  # where release 0.1 has it
        last = "catch_biomass" if "catch_biomass" in options else "share_cut"
        options.insert(list(options).index(last) + 1, "warning", advice.warning)
    tables = {name: getattr(advice, name).to_dict("list") for name in _TABLES}
    saved = {"year": advice.year, "notes": advice.notes, "warning": advice.warning, **tables}
    text = json.dumps({**saved, "projection": advice.projection, "labels": advice.labels})
    folder.write({"risk.csv": advice.risk, "catch_options.csv": options, _FILE: text})
    return replace(advice, folder=folder.path)


def latest_advice(run: Run) -> Advice | None:
    """The advice last given on this run, or else that of a plain `advise`, if it has any."""
    if advice := _saved_advice(run):
        return advice
    return compute_advice(run, requested(run.model, {})) if run.model.gives_advice else None


def refresh_doubts(run: Run) -> None:
    """Save the advice again after a check, whose peels may have raised new doubts."""
    if advice := _saved_advice(run):
        save_advice(run, advice)


def _saved_advice(run: Run) -> Advice | None:
    """The advice in the run's folder, with the doubts as they now stand."""
    folder = ResultsFolder.of(run)
    if folder is None or (content := folder.read(_FILE)) is None:
        return None
    try:
        saved = json.loads(content)
        tables = {name: pd.DataFrame(saved[name]) for name in _TABLES if name in saved}
        doubts = doubts_under(run, with_projection(run.model, saved.get("projection", {})))
        if "limits" not in tables["options"]:  # release 0.1 held every row to the run's
            levels, words = limits_of(run.model, run.model.reference_points)
            tables["risk"] = tables["risk"].assign(**levels)
            tables["options"] = tables["options"].assign(**levels, limits=words)
        tables["options"]["doubts"] = doubt_names(doubts)
        return Advice(**{**saved, **tables}, doubts=doubts)
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder.path / _FILE} is damaged. Run `pandalus advise` again."
        ) from None
