"""The one catch and the few ratios by which runs are set against each other."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pandalus.advice.projection import Projector
from pandalus.advice.request import AdviceRequest
from pandalus.advice.scenarios import build_scenarios
from pandalus.comparison.pooling import last_known_year
from pandalus.errors import InputError
from pandalus.models.base import Model
from pandalus.models.draws import Draws
from pandalus.models.dynamics import Dynamics
from pandalus.runs.run import Run


@dataclass(frozen=True)
class Headline:
    """A run's advised catch."""

    rule: str
    year: int
    catch: float


def headline_request(model: Model[Any], dynamics: Dynamics[Any]) -> AdviceRequest:
    """The rule named by `basis` under [advice]. A model with no Fmsy takes the index rule."""
    basis = model.settings.advice.get("basis", "ices") if dynamics.has_fmsy else "index"
    return AdviceRequest.parse({"rule": basis, "years": 1}, "Under [advice], for the basis")


def headline_advice(run: Run, draws: Draws | None = None) -> Headline | None:
    """The advice from all of a run's draws, or from these. None if its rule cannot be applied."""
    model, draws = run.model, draws or run.quantities
    if not model.gives_advice:
        return None
    dynamics = model.dynamics(draws)
    request = headline_request(model, dynamics)
    try:
        projector = Projector(model, draws, dynamics, request, run.info["seed"])
        scenario = build_scenarios(projector)[0][0]
        catch = projector.project(scenario).catch[:, request.interim_years]
    except InputError:  # as when the index rule has no survey left to follow
        return None
    return Headline(scenario.name, projector.advice_year, float(np.median(catch)))


def status_year(run: Run, quantity: str) -> int:
    """The last year in which a run estimates this quantity from known catches."""
    return min(int(run.quantities[quantity].years[-1]), last_known_year(run.model, quantity))
