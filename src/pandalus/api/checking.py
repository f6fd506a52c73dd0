"""Checks of a run, and comparisons of several."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pandalus.advice.advice import refresh_doubts
from pandalus.advice.request import AdviceRequest
from pandalus.api.arguments import PathLike, named_runs, opened, output_path, without_none
from pandalus.batches.workers import Workers
from pandalus.checks.results import Checks, check_run
from pandalus.comparison.comparison import Comparison, compare_runs
from pandalus.errors import InputError
from pandalus.runs.results_folder import ResultsFolder
from pandalus.runs.run import Run


def check(
    run: Run | PathLike,
    *,
    peels: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Checks:
    """Check a run, and save the tables in its folder. `peels=0` refits nothing; the default is 5.

    The peels are fitted by `workers` processes, by default one for each core, or on `scheduler`:
    a Dask scheduler's address, a Dask client, or any `concurrent.futures.Executor`.
    """
    fitted = opened(run)
    checks = check_run(fitted, peels, Workers(scheduler, workers))
    refresh_doubts(fitted)
    return checks


def compare(
    runs: Iterable[Run | PathLike] | Mapping[str, Run | PathLike],
    *,
    weights: Sequence[float] | None = None,
    catch: float | Iterable[float | Iterable[float]] | None = None,
    years: int | None = None,
    out: PathLike | None = None,
) -> Comparison:
    """Set runs side by side, and pool their risks by `weights`, which are in the runs' order.

    Each item of `catch` is a constant catch or a list by year, in the unit of the first run.
    `out` is a folder for the results.
    """
    options = catch if isinstance(catch, list | tuple) else [catch]
    if any(isinstance(option, Mapping | bytes) for option in options):
        raise InputError(
            f"catch must be a number, or a list of numbers or of lists by year, not {catch!r}."
        )
    folder = output_path(out)
    request = AdviceRequest.parse(without_none({"catch": catch, "years": years}), "In the options")
    named = named_runs(runs)
    comparison = compare_runs(named, weights, request)
    if folder:
        from pandalus.report.comparison import save_comparison

        save_comparison(comparison, ResultsFolder.at(folder, *named.values()))
    return comparison
