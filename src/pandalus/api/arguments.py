"""The arguments that several Python calls take alike."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pandalus.checks.peels import kept_peels
from pandalus.comparison.comparison import name_runs
from pandalus.errors import as_path, require_type
from pandalus.inputs.settings import Settings
from pandalus.runs.results_folder import require_in_place
from pandalus.runs.run import Run
from pandalus.runs.storage import load_run

PathLike = str | os.PathLike[str]
Overrides = Settings | Mapping[str, Any] | None


def opened(run: Run | PathLike) -> Run:
    """The run that an argument is or names."""
    if isinstance(run, Run):
        require_in_place(run)
    else:
        run = load_run(as_path(run, "run", "a Run or the path of its folder"))
    kept_peels(run)  # read now, so that their doubts outlast the loss of the folder
    return run


def named_runs(runs: Iterable[Run | PathLike] | Mapping[str, Run | PathLike]) -> dict[str, Run]:
    """The runs of a list or a dictionary, opened, by their names."""
    require_type(runs, Iterable | Run | os.PathLike, "runs", "a list or a dictionary of runs")
    if isinstance(runs, Mapping):
        return {str(name): opened(run) for name, run in runs.items()}
    given = [runs] if isinstance(runs, Run | str | os.PathLike) else runs
    return name_runs([opened(run) for run in given])


def output_path(out: PathLike | None) -> Path | None:
    """The argument `out` as a path, if it is given."""
    return None if out is None else as_path(out, "out")


def without_none(given: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in given.items() if value is not None}
