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
    """Run the diagnostics, the retrospective and the hindcasts, and save their tables.

    Parameters
    ----------
    run
        A run, or its folder.
    peels
        The number of refits, each with one year fewer. Default: 5. With 0, nothing is refitted.
    workers
        The number of processes. Default: one for each core.
    scheduler
        In their place, a Dask scheduler's address, a Dask client or a
        `concurrent.futures.Executor`.

    Returns
    -------
    Checks
        DataFrames such as `summary`, `checklist`, `residuals`, `retrospective` and `hindcasts`.

    Examples
    --------
    >>> pandalus.check("run", peels=3).checklist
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
    """Set runs side by side, and pool their risks.

    Parameters
    ----------
    runs, weights
        Runs or their folders, as a list or by name, and their weights in the same order.
    catch, years
        Catch options to project for so many years, in the unit of the first run. Each is a constant
        catch or a list by year.
    out
        A folder for the tables and the report. Without it, nothing is saved.

    Returns
    -------
    Comparison
        DataFrames such as `status`, `reference_points`, `risk`, `options` and `differences`.

    Examples
    --------
    >>> pandalus.compare(["run", "shapes/fox"], catch=[6, 8]).status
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
