"""Pooling runs into an ensemble, which is itself a run."""

import math
import uuid
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from pandalus.errors import InputError
from pandalus.inputs.units import weight_unit
from pandalus.models.base import Model
from pandalus.models.draws import select
from pandalus.models.ensemble import MEMBER, EnsembleModel, Member
from pandalus.models.wording import listing
from pandalus.progress import notices
from pandalus.runs.folder import FORMAT_VERSION, RUN_ID
from pandalus.runs.run import Run
from pandalus.sampling.convergence import Convergence

WEIGHTS = "weights"  # in the run.json of an ensemble, by the names of its members


def pool(runs: Mapping[str, Run], weights: Mapping[str, float]) -> Run:
    """A new, unsaved ensemble of runs that agree."""
    _require_agreement(runs)
    each = [run.convergence for run in runs.values()]
    slowest = min(runs, key=lambda name: runs[name].convergence.min_ess_bulk)
    worst = Convergence(
        max_r_hat=max(own.max_r_hat for own in each),
        min_ess_bulk=min(own.min_ess_bulk for own in each),
        min_ess_tail=min(own.min_ess_tail for own in each),
        divergent_fraction=max(own.divergent_fraction for own in each),
        slowest=f"{runs[slowest].convergence.slowest} in the member {slowest}",
    )
    info = {
        "format_version": FORMAT_VERSION,
        RUN_ID: uuid.uuid4().hex,
        "model": EnsembleModel.name,
        WEIGHTS: {name: weights[name] / sum(weights.values()) for name in runs},
        "member_ids": [run.info.get(RUN_ID) for run in runs.values()],
        "seed": next(iter(runs.values())).info["seed"],
        **asdict(worst),
        "converged": worst.converged,
        "fit_for_advice": worst.fit_for_advice,
    }
    return assemble(runs, info)


def assemble(runs: Mapping[str, Run], info: dict[str, Any]) -> Run:
    """The ensemble that a run.json describes. Its draws follow from those of its members."""
    if info["member_ids"] != [run.info.get(RUN_ID) for run in runs.values()]:
        raise ValueError("one of its members has been replaced")
    members = [Member(n, info[WEIGHTS][n], run.model, run.quantities) for n, run in runs.items()]
    model = EnsembleModel(members)
    draws = model.pooled_draws()
    statistics = {"diverging": np.zeros((1, len(draws[MEMBER].values)))}
    return Run(model, draws, statistics, "", info, members=runs)


def _require_agreement(runs: Mapping[str, Run]) -> None:
    models = {name: run.model for name, run in runs.items()}
    for name, model in models.items():
        if not model.gives_advice or model.settings.sampling.prior_only:
            cause = "shows the priors alone" if model.gives_advice else "gives no catch advice"
            raise InputError(f"{name} {cause}, so it cannot be pooled. Leave it out.")
    dynamics = {name: run.model.dynamics(select(run.quantities, [0])) for name, run in runs.items()}

    def require(what: str, value: Callable[[str], object], remedy: str) -> None:
        stated = {name: value(name) for name in runs if value(name)}
        if len(set(stated.values())) > 1:
            found = listing(f"{own} in {name}" for name, own in stated.items())
            raise InputError(f"The runs cannot be pooled, since {what}: {found}. {remedy}")

    units = {n: weight_unit(m.unit) or m.unit.strip().lower() for n, m in models.items()}
    require("their units differ", units.get, "Fit them to catches in one unit.")
    remedy = "Fit them to the same years."
    require("their last years differ", lambda name: models[name].last_year, remedy)
    require("their last years of catch differ", lambda n: dynamics[n].first_year - 1, remedy)
    measure = "their limits are on different measures of the stock"
    require(measure, lambda name: _measure(models[name]), "Pool runs that have the same one.")
    levels = {name: {p.name: p.level for p in m.reference_points} for name, m in models.items()}
    shared = set.intersection(*map(set, levels.values()))
    unlike = sorted(key for key in shared if len({own[key] for own in levels.values()}) > 1)
    require(
        "their limits differ",
        lambda name: ", ".join(f"{key} = {levels[name][key]}" for key in unlike),
        "`pandalus rebase` puts a run on another's limits, with no new fit.",
    )
    catches = {name: own.recent_catch for name, own in dynamics.items()}
    if not math.isclose(min(catches.values()), max(catches.values()), rel_tol=0.1):
        if not all(units.values()):
            unknown = "one states no unit and their last catches differ"
            require(unknown, lambda name: f"{catches[name]:g}", "State each unit under [data].")
        found = listing(f"{catch:g} in {name}" for name, catch in catches.items())
        notices.warning("Check that the runs are of one stock. Their last catches are %s.", found)


def _measure(model: Model[Any]) -> str:
    return next((point.quantity for point in model.reference_points), "none")
