"""From several runs, or the variants of an assessment, to their ensemble."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pydantic import Field

from pandalus.api.arguments import PathLike, named_runs, output_path
from pandalus.api.run import Run
from pandalus.checks.peels import keep_peels, kept_peels
from pandalus.comparison.pooling import checked_weights
from pandalus.errors import InputError, require_flags, suggest
from pandalus.inputs.settings import Number, Section, Settings
from pandalus.models.ensemble import FOLDER
from pandalus.models.loading import BASE
from pandalus.models.wording import listing
from pandalus.progress import notices, show_result
from pandalus.runs import run as saved
from pandalus.runs.ensemble import WEIGHTS, pool
from pandalus.runs.folder import RUN_ID, check_destination
from pandalus.runs.results_folder import ResultsFolder, save_new_run
from pandalus.runs.storage import load_run


class _EnsembleTable(Section):
    weights: dict[str, Annotated[Number, Field(ge=0, lt=1e100)]]


def ensemble(
    runs: Iterable[saved.Run | PathLike] | Mapping[str, saved.Run | PathLike],
    *,
    weights: Sequence[float] | None = None,
    out: PathLike | None = None,
    report: bool = True,
    overwrite: bool = False,
) -> Run:
    """Pool the draws of several runs, which must agree in their units, last years and limits.

    Parameters
    ----------
    runs, weights
        Runs or their folders, as a list or by name, and their weights, which are equal by default.
    out, report, overwrite
        As for `fit`.

    Returns
    -------
    Run
        A run that gives advice like any other, with the pooled runs by name in `members`.

    Examples
    --------
    >>> pandalus.ensemble(["run", "shapes/fox"], weights=[2, 1]).status
    """
    require_flags(report=report, overwrite=overwrite)
    named = named_runs(runs)
    if not named:
        raise InputError("An ensemble needs runs to pool. Give their folders.")
    if folder := output_path(out):
        check_destination(folder, overwrite)
    members, shares = {}, {}
    for name, weight in checked_weights(weights, list(named)).items():
        if not weight:
            notices.info("%s has no weight, so it is left out.", name)
            continue
        # An ensemble among the runs gives its own members, which share its weight.
        for inner, run in (named[name].members or {"": named[name]}).items():
            key = f"{name}/{inner}" if inner else name
            members[key] = replace(run, folder=None)
            shares[key] = weight * named[name].info.get(WEIGHTS, {}).get(inner, 1)
            keep_peels(members[key], kept_peels(run))
    pooled = Run.of(pool(members, shares))
    if folder:
        save_new_run(pooled, folder, overwrite)
        for number, member in enumerate(members.values(), 1):
            if peels := kept_peels(member):
                checks = ResultsFolder(Path(FOLDER, str(number), "checks"), pooled)
                checks.write(keep_peels(member, peels))
        show_result.get()(pooled)
        if report:
            from pandalus.report.contents import write_page

            write_page(pooled)
    return pooled


def ensemble_weights(settings: Settings) -> dict[str, float]:
    """The weights above zero under [ensemble], the base first. Empty if there is no such table."""
    if not settings.ensemble:
        return {}
    weights = _EnsembleTable.parse(settings.ensemble, "Under [ensemble]").weights
    known = [BASE, *settings.variants]
    for name in weights:
        if name not in known:
            raise InputError(f"Under [ensemble]: '{name}' is no variant. {suggest(name, known)}")
    if not any(weights.values()):
        raise InputError("Under [ensemble]: no weight is above zero. Give one, as in base = 1.")
    return {name: weights[name] for name in known if weights.get(name)}


def ensemble_of_variants(runs: Mapping[str, saved.Run], report: bool = True) -> Run | None:
    """The ensemble that the base's settings ask for, if any. It is saved in the base's folder."""
    base = runs[BASE]
    if not (weights := ensemble_weights(base.settings)):
        return None
    if failed := listing(name for name in weights if name not in runs):
        raise InputError(
            f"The ensemble lacks {failed}, which could not be fitted. Mend that, or take it out of "
            "the weights under [ensemble]."
        )
    members, given = {name: runs[name] for name in weights}, [*weights.values()]
    out = base.folder / "ensemble" if base.folder else None
    with suppress(InputError):  # one that still holds keeps its advice and its evaluation
        if out and _state(earlier := load_run(out)) == _state(ensemble(members, weights=given)):
            return Run.of(earlier)
    return ensemble(members, weights=given, out=out, report=report, overwrite=True)


def _state(run: saved.Run) -> object:
    peels = [len(kept_peels(member)) for member in run.members.values()]
    return run.info | {RUN_ID: None}, run.settings, peels
