"""What the Python calls take alike."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pandalus.inputs.settings import Settings
from pandalus.runs.results_folder import require_in_place
from pandalus.runs.run import Run
from pandalus.runs.storage import load_run

PathLike = str | os.PathLike[str]
Overrides = Settings | Mapping[str, Any] | None


def opened(run: Run | PathLike) -> Run:
    if not isinstance(run, Run):
        return load_run(Path(run))
    require_in_place(run)
    return run


def without_none(given: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in given.items() if value is not None}
