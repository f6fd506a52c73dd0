"""Catch advice from a run: the tables of options, risks and projections."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pandalus.advice.projection import Projection, Projector
from pandalus.advice.request import AdviceRequest
from pandalus.advice.scenarios import build_scenarios, with_default_options
from pandalus.models.base import Model
from pandalus.models.draws import quantiles
from pandalus.models.wording import percent
from pandalus.runs.run import Run
from pandalus.runs.summaries import status_columns, status_order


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


def compute_advice(run: Run, request: AdviceRequest) -> Advice:
    model = run.model
    dynamics = model.dynamics(run.quantities)
    projector = Projector(
        dynamics, model.drivers, with_default_options(request, dynamics), run.info["seed"]
    )
    policies, explanations = build_scenarios(projector, model.reference_points)
    first = request.interim_years
    options, risk, bands, cut = [], [], [], {}
    for name, policy in policies.items():
        projection = projector.project(policy)
        risk.append(_rows(model, name, projection, slice(None, -1)))
        option = _rows(model, name, projection, slice(1, None)).assign(share_cut=projection.cut)
        if "catch_biomass" in projection.during:
            option["catch_biomass"] = np.median(projection.during["catch_biomass"], axis=0)
        options.append(option.iloc[[first]])
        bands += _bands(model, name, projection)
        cut[name] = projection.cut.max()
    notes = [*explanations, *_assumptions(projector), *_shortfall(cut)]
    warning = None if run.convergence.fit_for_advice else run.convergence.verdict
    if model.settings.sampling.prior_only:
        warning = "This run shows the priors alone, so it is unfit for advice."
    return Advice(
        year=int(projector.years[first]),
        options=pd.concat(options, ignore_index=True),
        risk=pd.concat(risk, ignore_index=True),
        projections=pd.concat(bands, ignore_index=True),
        notes=notes,
        warning=warning,
    )


def _rows(model: Model[Any], name: str, projection: Projection, stock: slice) -> pd.DataFrame:
    """A row per year, with the stock taken at its start or at its end."""
    values = {key: draws[:, stock] for key, draws in projection.stock.items()} | projection.during
    columns = status_columns(model, values)
    catch = np.median(projection.catch, axis=0)
    rows = pd.DataFrame({"scenario": name, "year": projection.years, "catch": catch, **columns})
    return rows.reindex(columns=["scenario", "year", "catch", *status_order(model)])


def _bands(model: Model[Any], name: str, projection: Projection) -> list[pd.DataFrame]:
    values = projection.stock | projection.during
    shown = {i.quantity: values[i.quantity] for i in model.indicators if i.quantity in values}
    return [
        pd.DataFrame(
            {
                "scenario": name,
                "quantity": quantity,
                "year": projection.years[0] + np.arange(draws.shape[1]),
                **quantiles(draws),
            }
        )
        for quantity, draws in (shown | {"catch": projection.catch}).items()
    ]


def _assumptions(projector: Projector) -> list[str]:
    request, notes = projector.request, list(projector.dynamics.assumptions)
    recent = projector.dynamics.recent_catch
    given = [catch for option in request.catch for catch in option] + [request.interim_catch or 0]
    if odd := [catch for catch in given if catch and recent and not 0.003 < catch / recent < 300]:
        notes.insert(0, f"Check the unit: a catch of {odd[0]:g} is far from the last, {recent:g}.")
    if request.interim_catch is not None:
        notes.append(f"The catch of {projector.years[0]} is taken to be {request.interim_catch:g}.")
    for name, driver in projector.drivers.items():
        if name in request.drivers:
            values = ", ".join(f"{value:g}" for value in request.drivers[name])
            notes.append(f"From {projector.years[0]} the {name} is taken to be {values}.")
        else:
            notes.append(f"The {name} is held at {driver.held_as}, {driver.held_at:g}.")
    return notes


def _shortfall(cut: dict[str, float]) -> list[str]:
    worst = max(cut, key=lambda name: cut[name])
    if not cut[worst]:
        return []
    return [
        "Where a draw cannot supply the catch, the catch is cut to what is there. That happens "
        f"most under {worst}, in up to {percent(cut[worst])} of the draws in a year."
    ]


def __getattr__(name: str) -> Any:
    if name not in ("latest_advice", "options_caption", "readable_options"):
        raise AttributeError(name)
    from pandalus.advice import saving, wording

    return getattr(saving if name == "latest_advice" else wording, name)
