"""Many fits at once. One that fails loses no other, and a stopped batch goes on where it was."""

import hashlib
import importlib.metadata
import json
import time
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from pandalus.batches.workers import Workers, on_a_main_thread
from pandalus.errors import PandalusError
from pandalus.inputs.settings import BESIDE_THE_FIT
from pandalus.inputs.writing import csv_text
from pandalus.models.base import Model
from pandalus.progress import advance, notices
from pandalus.runs.results_folder import ResultsFolder
from pandalus.sampling.render import render

_QUIET_SECONDS = 30

# Takes the number of cores that it may use. It is pickled, with all that it needs.
Job = Callable[[int], Any]


class Countdown:
    """A count of the finished jobs of one batch, or of several that follow each other."""

    def __init__(self, stage: str, total: int) -> None:
        self.stage, self.total = stage, total
        self.done = 0
        self._skipped = 0
        self._began = self._told = time.monotonic()

    def skip(self, jobs: int) -> None:
        """Count jobs that were done before, and so say nothing of the pace."""
        self._skipped += jobs
        self.done += jobs
        advance(self.stage, self.done, self.total)

    def step(self) -> None:
        self.done += 1
        advance(self.stage, self.done, self.total)
        now = time.monotonic()
        if self.done < self.total and now - self._told >= _QUIET_SECONDS:
            self._told = now
            left = (now - self._began) / (self.done - self._skipped) * (self.total - self.done)
            done = f"{self.done:,} of {self.total:,}"
            notices.info("%s: %s done, about %s left.", self.stage, done, _duration(left))


def _duration(seconds: float) -> str:
    if seconds < 90:
        return "a minute" if seconds > 45 else "half a minute"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.1f} hours"


@dataclass(frozen=True)
class Failure:
    reason: str

    def warn(self, name: str) -> None:
        notices.warning("%s failed: %s", name, self.reason)


def as_finished(
    jobs: Mapping[str, Job], workers: Workers, stage: str | Countdown
) -> Generator[tuple[str, Any], None, None]:
    """Each job's name with its result, or with a Failure. Close the iterator to stop the rest."""
    if not jobs:
        return
    countdown = stage if isinstance(stage, Countdown) else Countdown(stage, len(jobs))
    countdown.skip(0)
    with workers.start(len(jobs)) as (executor, cores):
        names = {executor.submit(_attempt, job, cores): name for name, job in jobs.items()}
        try:
            for future in as_completed(names):
                name = names.pop(future)
                try:
                    result = future.result()
                except Exception as error:  # of the worker, and not of the job
                    result = _failure(error)
                countdown.step()
                yield name, result
        finally:
            for future in names:
                future.cancel()


def _attempt(job: Job, cores: int) -> Any:
    try:
        return on_a_main_thread(_without_blas_threads, job, cores)
    except Exception as error:
        return _failure(error)


def _without_blas_threads(job: Job, cores: int) -> Any:
    with threadpool_limits(1):  # sums are then rounded alike on every worker
        return job(cores)


def _failure(error: Exception) -> Failure:
    if isinstance(error, BrokenExecutor):
        return Failure("Its process ended early, perhaps for lack of memory. Use fewer workers.")
    known = isinstance(error, PandalusError)
    return Failure(str(error) if known else f"{type(error).__name__}: {error}")


def run_batch(
    jobs: Mapping[str, tuple[str, Job]],
    workers: Workers,
    stage: str | Countdown,
    folder: ResultsFolder | Path | None = None,
) -> dict[str, Any]:
    """Run jobs that return what JSON can hold, and give their results by name.

    Each job comes with a key, which must cover all that its result depends on. Results are kept in
    the folder under their keys, and those found there are not computed again. Batches that
    follow each other can share one Countdown.
    """
    folder = ResultsFolder.at(folder) if isinstance(folder, Path) else folder
    files = {name: f"{digest(key)}.json" for name, (key, _) in jobs.items()}
    results = {
        name: unsealed(folder.read(files[name]), key) for name, (key, _) in jobs.items() if folder
    }
    waiting = {name: job for name, (_, job) in jobs.items() if results.get(name) is None}
    before = len(jobs) - len(waiting)
    if isinstance(stage, Countdown):
        stage.skip(before)
    elif before:
        notices.info("%d of %d fits were done before.", before, len(jobs))
    with closing(as_finished(waiting, workers, stage)) as finished:
        for name, result in finished:
            if isinstance(result, Failure):
                result.warn(name)
            else:
                result = json.loads(json.dumps(result))  # as it will be when it is read again
                if folder:
                    folder.write({files[name]: sealed(result, jobs[name][0])})
            results[name] = result
    return {name: results[name] for name in jobs}


def sealed(result: Any, key: str) -> str:
    """A result as JSON, with a digest that ties it to its key."""
    return json.dumps({"seal": digest(key, result), "result": result})


def unsealed(content: bytes | None, key: str) -> Any:
    """The result in a file. None if that is missing, damaged, or was written under another key."""
    try:
        saved = json.loads(content or b"")
        return saved["result"] if saved["seal"] == digest(key, saved["result"]) else None
    except (ValueError, KeyError, TypeError, RecursionError):
        return None


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


def input_key(model: Model[Any]) -> str:
    """A digest of the model's data, and of the settings that bear on its fit."""
    tables = {name: csv_text(table) for name, table in sorted(model.tables.items())}
    return digest(model.settings.model_dump(mode="json", exclude=set(BESIDE_THE_FIT)), tables)


def fit_key(model: Model[Any]) -> str:
    """A digest of all that decides a fit: the inputs, the Stan program and the versions."""
    versions = [importlib.metadata.version(name) for name in ("pandalus", "stanli")]
    return digest(input_key(model), render(model), versions)
