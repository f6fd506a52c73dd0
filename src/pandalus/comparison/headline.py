"""The one catch and the few ratios by which runs are set against each other."""

from dataclasses import dataclass

import numpy as np

from pandalus.advice.projection import Projector
from pandalus.advice.scenarios import build_scenarios
from pandalus.advice.settings import basis_request
from pandalus.comparison.pooling import last_known_year
from pandalus.errors import InputError
from pandalus.models.draws import Draws
from pandalus.runs.run import Run


@dataclass(frozen=True)
class Headline:
    """A run's advised catch."""

    rule: str
    year: int
    catch: float


def headline_advice(run: Run, draws: Draws | None = None) -> Headline | None:
    """The advice from all of a run's draws, or from these. None if its rule cannot be applied."""
    model, draws = run.model, draws or run.quantities
    if not model.gives_advice:
        return None
    dynamics = model.dynamics(draws)
    request = basis_request(model)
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
