"""The assessment `refit`: a real fit to the old and the new data of each replicate."""

from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from pandalus.advice.estimate import Estimate
from pandalus.batches.batch import Failure, digest, fit_key, input_key, run_batch
from pandalus.batches.countdown import Countdown
from pandalus.batches.workers import Workers
from pandalus.evaluation.assessed_model import AssessedModel
from pandalus.evaluation.manager import Assessor
from pandalus.evaluation.percentiles import LEVELS, Percentiles, percentiles_of
from pandalus.evaluation.truth import Truth, YearData
from pandalus.models.base import Model
from pandalus.models.drivers import Drivers
from pandalus.models.simulation import joined
from pandalus.runs.run import fit_model
from pandalus.sampling.warm_start import WarmStart

_FAILED = np.full((2, len(LEVELS)), np.nan)


class Refits:
    """What the refits of all rules share: the workers, the first fit and the countdown."""

    def __init__(
        self, truth: Truth, workers: Workers, folder: Path | None, stack: ExitStack
    ) -> None:
        """Results are kept in the folder. The stack closes the workers."""
        self.truth, self._given, self._folder, self._stack = truth, workers, folder, stack
        self.countdown = Countdown("Refitting", 0)

    @cached_property
    def assessed(self) -> AssessedModel:
        return AssessedModel(self.truth)

    @cached_property
    def first(self) -> tuple[Any, WarmStart | None]:
        """The percentiles from the data as they stand, and where later fits start from."""
        run, drivers = self.truth.run, self.truth.drivers(self.truth.years[0])
        if self.assessed.is_the_run:
            return percentiles_of(run, drivers).table[0], run.warm_start
        model, name = self.assessed.model, "The first assessment"
        job = digest(fit_key(model), dict(drivers)), partial(_refit, model, drivers, None, True)
        result = run_batch({name: job}, self._workers, name, self._folder)[name]
        table = _table(result)
        return table, None if table is _FAILED else WarmStart(**result["start"])

    def fit(self, models: list[Model[Any]], year: int) -> Percentiles:
        start, drivers = self.first[1], self.truth.drivers(year)
        shared = digest(self._key, dict(drivers))
        jobs = {
            f"The refit of replicate {number} for {year}": (
                digest(shared, input_key(model)),
                partial(_refit, model, drivers, start, False),
            )
            for number, model in enumerate(models, 1)
        }
        results = run_batch(jobs, self._workers, self.countdown, self._folder)
        return Percentiles(np.array([_table(result) for result in results.values()]))

    @cached_property
    def _key(self) -> str:
        start = self.first[1]
        return digest(fit_key(self.assessed.model), start and vars(start))

    @cached_property
    def _workers(self) -> Workers:
        """Started once, and not for every year."""
        executor, _ = self._stack.enter_context(self._given.start(self.truth.replicates))
        return Workers(executor)


class Refitter(Assessor):
    shows_progress = True

    def __init__(self, refits: Refits) -> None:
        super().__init__(refits.truth)
        self._refits = refits
        self._models: list[Model[Any]] = []
        self._waiting: list[YearData] = []
        self._count = self._failures = 0

    def record(self, data: YearData) -> None:
        self._waiting.append(data)

    def assess(self, year: int, state: Any) -> Estimate:
        if year == self.truth.years[0]:
            estimate = Percentiles(np.array([self._refits.first[0]] * self.truth.replicates))
        else:
            assessed = self._refits.assessed
            self._models = [
                model.extend(joined([assessed.rows(data, replicate) for data in self._waiting]))
                for replicate, model in enumerate(
                    self._models or [assessed.model] * self.truth.replicates
                )
            ]
            self._waiting = []
            estimate = self._refits.fit(self._models, year)
        self.failed = np.isnan(estimate.table[:, 0, 0])
        self._count += len(self.failed)
        self._failures += int(self.failed.sum())
        return estimate

    def tally(self) -> dict[str, float]:
        return {"refits": self._count, "failed_refits": self._failures} if self._count else {}


def _refit(
    model: Model[Any], drivers: Drivers, start: WarmStart | None, keep_start: bool, cores: int
) -> dict[str, Any]:
    """A fit that is unfit for advice gives no percentiles."""
    run = fit_model(model, cores, start=start, precise=False)
    if not run.convergence.fit_for_advice:
        return {"verdict": run.convergence.verdict}
    result = {"percentiles": percentiles_of(run, drivers).table[0].tolist()}
    return result | ({"start": vars(run.warm_start)} if keep_start else {})


def _table(result: Any) -> Any:
    if isinstance(result, Failure) or "percentiles" not in result:
        return _FAILED
    return np.array(result["percentiles"])
