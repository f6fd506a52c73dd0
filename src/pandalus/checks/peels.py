"""Refits a run without its last years. One fit serves the retrospective and the hindcast."""

from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

import numpy as np

from pandalus.batches.batch import Failure, digest, fit_key, run_batch
from pandalus.batches.workers import Workers
from pandalus.errors import InputError
from pandalus.models.base import Model
from pandalus.models.draws import Draws, quantiles
from pandalus.models.observations import indices_among
from pandalus.runs.results_folder import ResultsFolder
from pandalus.runs.run import Run, fit_model
from pandalus.sampling.warm_start import WarmStart

DEFAULT_PEELS = 5
MIN_YEARS_LEFT = 3
LEVELS = ("q05", "q50", "q95")


@dataclass(frozen=True)
class Peel:
    """What is kept of a refit: plain data, which JSON can hold."""

    number: int  # of years dropped
    last_year: int = 0  # with data
    convergence: dict[str, Any] = field(default_factory=dict)
    trajectories: list[list[Any]] = field(default_factory=list)  # quantity, year, then LEVELS
    # Each index in the year after the last, before observation error: LEVELS.
    predictions: dict[str, list[float]] = field(default_factory=dict)
    failure: str = ""  # why it could not be fitted


def peel_count(run: Run, asked: int | None) -> int:
    model = run.model
    first = model.first_year
    most = max(model.last_year - first + 1 - MIN_YEARS_LEFT, 0)
    is_whole = isinstance(asked, int | np.integer) and not isinstance(asked, bool)
    if asked is not None and not (is_whole and 0 <= asked <= most):
        raise InputError(
            f"Cannot make {asked!r} peels: the data run from {first} to {model.last_year}, and a "
            f"peel must keep {MIN_YEARS_LEFT} years. Ask for 0 to {most}."
        )
    has_index = bool(indices_among(run.observations))
    if model.settings.sampling.prior_only or not (model.indicators or has_index):
        return 0
    return min(DEFAULT_PEELS, most) if asked is None else int(asked)


def fit_peels(run: Run, count: int, workers: Workers) -> list[Peel]:
    model = run.model if workers.scheduler else _on_this_machine(run.model)
    start, numbers = run.warm_start, range(1, count + 1)
    key = digest(fit_key(model), start and vars(start))
    jobs = {f"Peel {n}": (f"{key} peel {n}", partial(fit_peel, model, n, start)) for n in numbers}
    folder = ResultsFolder.of(run, "checks/fits")
    results = run_batch(jobs, workers, "Fitting peels", folder).values()
    return [
        Peel(n, model.last_year - n, failure=result.reason)
        if isinstance(result, Failure)
        else Peel(**result)
        for n, result in zip(numbers, results, strict=True)
    ]


def fit_peel(model: Model[Any], number: int, start: WarmStart | None, cores: int) -> dict[str, Any]:
    """Medians need fewer draws than small risks do, so a peel ends once it has converged."""
    peel = model.peel(model.last_year - number)
    run = fit_model(peel, cores, start=start, precise=False)
    rng = np.random.default_rng([model.settings.sampling.seed, 2, number])
    predictions = {
        name: [float(quantiles(values)[level]) for level in LEVELS]
        for name, values in model.hindcast(peel, run.quantities, rng).items()
    }
    rows = trajectory_rows(peel, run.quantities)
    return asdict(Peel(number, peel.last_year, asdict(run.convergence), rows, predictions))


def trajectory_rows(model: Model[Any], draws: Draws) -> list[list[Any]]:
    return [
        [indicator.quantity, int(year), *map(float, levels)]
        for indicator in model.indicators
        if indicator.quantity in draws
        for year, *levels in draws[indicator.quantity].bands()[["year", *LEVELS]].to_numpy()
    ]


def _on_this_machine(model: Model[Any]) -> Model[Any]:
    """A run made elsewhere with CmdStan can be checked here without one that works."""
    sampling = model.settings.sampling
    if sampling.engine != "cmdstan":
        return model
    settings = model.settings.replace(sampling=sampling.replace(engine="auto"))
    return type(model)(settings, model.tables)
