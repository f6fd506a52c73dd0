"""Sensitivity runs: whole fits of several variants of an assessment, as one batch."""

import re
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from pandalus.batches.batch import Failure, as_finished, input_key
from pandalus.batches.workers import Workers
from pandalus.errors import InputError
from pandalus.models.base import Model
from pandalus.progress import notices
from pandalus.runs.folder import check_destination
from pandalus.runs.results_folder import save_new_run
from pandalus.runs.run import Run, fit_model
from pandalus.runs.storage import load_run


def fit_variants(
    models: Mapping[str, Model[Any]],
    workers: Workers,
    out: Path | None,
    overwrite: bool,
    after_saving: Callable[[Run], None],
) -> dict[str, Run]:
    """Fit the variants that are not in `out` already, and save each run as it arrives."""
    runs: dict[str, Run] = {}
    if out is not None:
        _check_names(list(models))
        for name, model in models.items():
            if run := _fitted_before(out / name, model):
                runs[name] = run
            else:
                check_destination(out / name, overwrite)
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


def _check_names(names: list[str]) -> None:
    folded = [str(name).casefold() for name in names]  # as Windows and macOS see them
    for name in names:
        is_plain = isinstance(name, str) and re.fullmatch(r"\w([\w .=+-]{0,98}\w)?", name)
        if not is_plain or folded.count(name.casefold()) > 1:
            raise InputError(
                f"{name!r} cannot name a variant's folder. Give each its own name, of letters, "
                "digits and hyphens."
            )


def _fitted_before(folder: Path, model: Model[Any]) -> Run | None:
    try:
        run = load_run(folder)
    except InputError:
        return None
    sampling = model.settings.sampling
    if sampling.engine == "auto":  # a saved run names the engine that it used
        sampling = sampling.replace(engine=run.model.settings.sampling.engine)
    wanted = type(model)(model.settings.replace(sampling=sampling), model.tables)
    return run if input_key(run.model) == input_key(wanted) else None
