"""Sensitivity runs: whole fits of several variants of an assessment, as one batch."""

import json
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

from pandalus.batches.batch import Failure, as_finished, input_key
from pandalus.batches.workers import Workers
from pandalus.errors import InputError
from pandalus.inputs.assessment import FILE_NAME
from pandalus.inputs.settings import BESIDE_THE_FIT
from pandalus.models.base import Model
from pandalus.progress import notices
from pandalus.runs.folder import AS_FITTED, RUN_ID, VARIANTS, check_destination
from pandalus.runs.results_folder import ResultsFolder, save_new_run
from pandalus.runs.run import Run, fit_model, input_files
from pandalus.runs.storage import load_run

FOLDER = "variants"  # in the folder of the base


def fit_variants(
    models: Mapping[str, Model[Any]],
    workers: Workers,
    out: Path | None,
    overwrite: bool,
    after_saving: Callable[[Run], None],
) -> dict[str, Run]:
    """Fit the variants that are not in `out` already, and save each run as it arrives."""
    runs = finished_variants(models, out, overwrite) if out else {}
    if runs:
        notices.info("%d of %d fits were done before.", len(runs), len(models))
    jobs = {name: partial(fit_model, model) for name, model in models.items() if name not in runs}
    with closing(as_finished(jobs, workers, "Fitting")) as finished:
        for name, result in finished:
            if isinstance(result, Failure):
                result.warn(name)
                continue
            runs[name] = result
            if out is not None:
                save_new_run(result, out / name, overwrite)
                after_saving(result)
    return {name: runs[name] for name in models if name in runs}


def finished_variants(
    models: Mapping[str, Model[Any]], out: Path, overwrite: bool
) -> dict[str, Run]:
    """The variants that are in `out` already. Each of the others must have room there."""
    runs = {}
    for name, model in models.items():
        if run := fitted_before(out / name, model):
            runs[name] = run
        else:
            check_destination(out / name, overwrite)
    return runs


def fitted_before(folder: Path, model: Model[Any]) -> Run | None:
    """The run in a folder, if it is this model's fit. It takes on the tables beside the fit."""
    try:
        run = load_run(folder)
    except InputError:
        return None
    sampling = model.settings.sampling
    if sampling.engine == "auto":  # a saved run names the engine that it used
        sampling = sampling.replace(engine=run.model.settings.sampling.engine)
    settings = model.settings.replace(sampling=sampling)
    samples, saved = (dict(each).get("samples") for each in (settings, run.settings))
    if samples and saved and samples.francis is None:  # and the weights that its fit worked out
        settings = settings.replace(samples=samples.replace(francis=saved.francis))
    wanted = type(model)(settings, model.tables)
    if input_key(run.model) != input_key(wanted):
        return None
    if any(getattr(run.settings, key) != getattr(wanted.settings, key) for key in BESIDE_THE_FIT):
        run.model = wanted
        files = input_files(wanted)
        ResultsFolder(Path(), run).write({name: files[name] for name in (FILE_NAME, AS_FITTED)})
    return run


def record_variants(base: Run, runs: Mapping[str, Run]) -> None:
    """Note which runs belong with the base, so that its report shows none of an earlier fit's."""
    if (folder := ResultsFolder.of(base)) and (runs or folder.read(VARIANTS)):
        folder.write({VARIANTS: json.dumps({n: run.info.get(RUN_ID) for n, run in runs.items()})})


def saved_variants(base: Run) -> dict[str, Run]:
    """Those of the base's variants that were fitted with it, and are still in its folder."""
    runs = {}
    if folder := ResultsFolder.of(base):
        for name in base.settings.variants:
            with suppress(ValueError, LookupError, TypeError):
                fitted = json.loads(folder.read(VARIANTS) or "{}")[name]
                if (run := load_run(folder.path / FOLDER / name)).info.get(RUN_ID) == fitted:
                    runs[name] = run
    return runs
