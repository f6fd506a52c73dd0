"""From an assessment file to the advice sheet."""

import json
import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pandalus.advice.advice import compute_advice, save_advice
from pandalus.advice.settings import stated_request
from pandalus.api.advising import results_folder
from pandalus.api.arguments import PathLike, opened, output_path, without_none
from pandalus.api.checking import check
from pandalus.api.ensembles import ensemble, ensemble_of_variants, ensemble_weights
from pandalus.api.fitting import fit_assessment
from pandalus.api.run import Run
from pandalus.batches import variants
from pandalus.batches.workers import Workers
from pandalus.errors import InputError, as_path, require_flags
from pandalus.models.base import Model
from pandalus.models.loading import BASE, locate, open_assessment, quietly
from pandalus.models.wording import listing
from pandalus.progress import notices
from pandalus.report.contents import write_page
from pandalus.runs import run as saved
from pandalus.runs.folder import RUN_ID, check_destination, read_info
from pandalus.runs.results_folder import ResultsFolder
from pandalus.sheets.sag import sag_settings
from pandalus.sheets.saving import FOLDER, keep_edited, save_sheet
from pandalus.sheets.tables import Sheet, check_level, compute_sheet

_RECORD = "assess.json"  # the assessment file, and the ids of the runs that were made from it


@dataclass(frozen=True, eq=False)
class Assessed:
    """What `pandalus.assess` returns."""

    run: Run  # the base
    variants: Mapping[str, Run]
    ensemble: Run | None
    sheet: Sheet | None  # None for a model that gives no advice


def sheet(run: saved.Run | PathLike, *, level: float = 0.95, out: PathLike | None = None) -> Sheet:
    """Write the advice sheet, with the catch options under `[advice]`.

    Parameters
    ----------
    run
        A run, or its folder. One with weights under `[ensemble]` gives that ensemble's sheet.
    level
        The share of the posterior that the intervals hold.
    out
        The folder for the sheet. Default: `sheet/` in the run's folder.

    Returns
    -------
    Sheet
        The DataFrames `summary` and `scenarios`, and `folder`.

    Examples
    --------
    >>> pandalus.sheet("run", level=0.9).scenarios
    """
    check_level(level)
    source = opened(run)
    folder = results_folder(source, output_path(out)) or ResultsFolder.of(source, FOLDER)
    if source.settings.ensemble and not source.members:
        source = _pooled(source)
    made = compute_sheet(source, level)
    if made.advice.warning:
        notices.warning(made.advice.warning)
    return save_sheet(made, folder) if folder else made


def assess(
    file: PathLike,
    *,
    out: PathLike,
    previous: saved.Run | PathLike | None = None,
    peels: int | None = None,
    level: float = 0.95,
    engine: str | None = None,
    seed: int | None = None,
    chains: int | None = None,
    draws: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
) -> Assessed:
    """Fit a file and its variants, check the base, and write the advice, report and sheet.

    Parameters
    ----------
    file
        An assessment file, or an example's name.
    out
        The folder for all results. A second call fits only what has changed.
    previous
        The last assessment's run, or its folder. The base is then an `update` of it.
    peels, workers, scheduler, level, engine, seed, chains, draws
        As for `check`, `sheet` and `fit`.
    overwrite
        Whether also to replace runs that `assess` did not make from this file.

    Returns
    -------
    Assessed
        The base as `run`, the `variants` by name, and the `ensemble` and the `sheet` or None.

    Examples
    --------
    >>> pandalus.assess("skagerrak-advice", out="2012", peels=2).sheet.scenarios
    """
    require_flags(overwrite=overwrite)
    check_level(level)
    folder, earlier = as_path(out, "out"), None if previous is None else opened(previous)
    if earlier and earlier.folder and earlier.folder.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{folder} holds the previous run. Give --out a new folder.")
    sampling = without_none({"engine": engine, "seed": seed, "chains": chains, "draws": draws})
    source = locate(file)
    given = open_assessment(source, None, {"sampling": sampling})
    with quietly(logging.WARNING):  # the fit reads it again
        model = given.read()
        if any("advice" in changes for changes in model.settings.variants.values()):
            for variant in given.read_variants({}).values():
                stated_request(variant)
    _check_tables(model, peels)
    places = [folder, *(folder / variants.FOLDER / name for name in model.settings.variants)]
    places += [folder / "ensemble"] if model.settings.ensemble else []
    keep_edited(folder / FOLDER)

    with _owning(source, places, overwrite) as may_replace:
        if model.settings.ensemble:
            check_destination(places[-1], may_replace)
        runs = fit_assessment(given, folder, Workers(scheduler, workers), may_replace, earlier)
        base = runs[BASE]
        check(base, peels=peels, workers=workers, scheduler=scheduler)
        pooled = ensemble_of_variants(runs, report=False)
    notices.info("Writing the results.")
    for run in filter(None, (base, pooled)):
        if model.gives_advice:
            save_advice(run, compute_advice(run, stated_request(run.model)))
        write_page(run)
    made = None
    if model.gives_advice:
        made = sheet(pooled or base, level=level, out=base.folder and base.folder / FOLDER)
    return Assessed(base, {name: run for name, run in runs.items() if name != BASE}, pooled, made)


def _check_tables(model: Model[Any], peels: int | None) -> None:
    """Refuse, before any sampling, what would stop the last steps."""
    ensemble_weights(model.settings)
    if model.gives_advice or model.settings.advice or model.settings.sag:
        stated_request(model)
    if (sag := sag_settings(model)) and sag.needs_retrospective and peels == 0:
        raise InputError(f"Under [sag]: category {sag.category} needs a retrospective. Add peels.")


@contextmanager
def _owning(source: Path, places: list[Path], overwrite: bool) -> Iterator[bool]:
    """Say whether the runs in these places may be replaced, and then record the new ones."""
    folder = ResultsFolder.at(places[0])
    name = str(source.resolve())
    with suppress(ValueError):  # on Windows, two drives have no relative path
        name = Path(os.path.relpath(name, folder.path.resolve())).as_posix()

    def ids() -> set[str]:
        """A run of release 0.1 or 0.2 has no id, and is never recorded."""
        return {info.get(RUN_ID, "") for place in places if (info := read_info(place))}

    own, before = set(), ids()
    with suppress(ValueError, LookupError, TypeError):
        own = set(json.loads(folder.read(_RECORD) or "")[name])
    try:
        yield overwrite or (bool(before) and before <= own)
        before = set() if overwrite else before  # what was reused is taken over too
    finally:
        if made := ids() - before - {""}:
            folder.write({_RECORD: json.dumps({name: sorted(own | made)})})


def _pooled(base: saved.Run) -> Run:
    """The ensemble that a run's [ensemble] asks for, from the variants in its folder."""
    weights, runs = ensemble_weights(base.settings), {BASE: base, **variants.saved_variants(base)}
    if missing := listing(name for name in weights if name not in runs):
        raise InputError(
            f"By [ensemble] the advice rests on {missing} too, which was not fitted with this run. "
            "Run `pandalus assess` on the assessment file."
        )
    return ensemble({name: runs[name] for name in weights}, weights=[*weights.values()])
