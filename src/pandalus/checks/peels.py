"""Peels, which are refits of a run without its last years.

One peel serves both the retrospective and the hindcast. Those of a run's last `check` are kept in
its folder, for its later doubts and reports.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
import pandas as pd

from pandalus.batches.batch import Failure, digest, fit_key, run_batch, sealed, unsealed
from pandalus.batches.workers import Workers
from pandalus.errors import InputError
from pandalus.inputs.writing import csv_text
from pandalus.models.base import Model
from pandalus.models.draws import Draws, quantiles
from pandalus.models.observations import indices_among
from pandalus.progress import notices
from pandalus.runs.results_folder import ResultsFolder
from pandalus.runs.run import Run, fit_model
from pandalus.sampling.warm_start import WarmStart

DEFAULT_PEELS = 5
MIN_YEARS_LEFT = 3
LEVELS = ("q05", "q50", "q95")
_METHOD = 2  # raise it when `fit_peel` computes anything otherwise, so that none is reused
_FILE = "peels.json"


@dataclass(frozen=True)
class Peel:
    """The results that are kept of one peel, as plain data that JSON can hold."""

    number: int  # of years dropped
    last_year: int = 0  # with data
    convergence: dict[str, Any] = field(default_factory=dict)
    trajectories: list[list[Any]] = field(default_factory=list)  # quantity, year, then LEVELS
    # Each index in the year after the last, before observation error: LEVELS.
    predictions: dict[str, list[float]] = field(default_factory=dict)
    failure: str = ""  # why it could not be fitted


# For a run that has no folder, or loses it.
_in_memory: WeakKeyDictionary[Run, list[Peel]] = WeakKeyDictionary()
_warned: WeakSet[Run] = WeakSet()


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
    key = digest(fit_key(model), start and vars(start), _METHOD)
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
    """Fit one peel, and predict the indices of the year after it.

    Medians need fewer draws than small risks do, so a peel ends once it has converged.
    """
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
    """The model with an engine that this machine has.

    A run made elsewhere with CmdStan can be checked here without one that works.
    """
    sampling = model.settings.sampling
    if sampling.engine != "cmdstan":
        return model
    settings = model.settings.replace(sampling=sampling.replace(engine="auto"))
    return type(model)(settings, model.tables)


def keep_peels(run: Run, peels: Sequence[Peel]) -> dict[str, str]:
    """Remember a run's peels, and return the file that keeps them among its checks."""
    _in_memory[run] = list(peels)
    return {_FILE: sealed({"peels": list(map(asdict, peels))}, _key(run))}


def kept_peels(run: Run) -> list[Peel]:
    folder = ResultsFolder.of(run, "checks")
    if folder and (content := folder.read(_FILE)) is not None:
        saved = unsealed(content, _key(run))
        peels = saved["peels"] if saved else _of_first_release(run, content, folder.path)
        if peels is None and run not in _warned:
            _warned.add(run)
            notices.warning("The saved peels do not fit this run. Run `pandalus check` again.")
        _in_memory[run] = [Peel(**peel) for peel in peels or []]
    return _in_memory.get(run, [])


def _key(run: Run) -> str:
    """A digest of the run's data and results, but not its settings, to which releases add."""
    tables = {name: csv_text(table) for name, table in sorted(run.model.tables.items())}
    status = [[f"{v:.6g}" for v in row[2:]] for row in trajectory_rows(run.model, run.quantities)]
    return digest(tables, status)


def _of_first_release(run: Run, content: bytes, folder: Path) -> list[dict[str, Any]] | None:
    """The peels that release 0.1 saved, or None if they are another run's.

    It saved a bare list, so the full run in retrospective.csv tells whose they are.
    """
    try:
        peels = json.loads(content)["result"]
        if not isinstance(peels, list):
            return None
        if peels:
            saved = pd.read_csv(folder / "retrospective.csv").query("peel == 0")
            columns = ["quantity", "year", *LEVELS]
            ours = pd.DataFrame(trajectory_rows(run.model, run.quantities), columns=columns)
            both = saved.merge(ours, on=["quantity", "year"])
            if both.empty or not np.allclose(both["q50_x"], both["q50_y"], 1e-4, equal_nan=True):
                return None
        return [asdict(Peel(**peel)) for peel in peels]
    except (OSError, ValueError, KeyError, TypeError, NameError):
        return None
