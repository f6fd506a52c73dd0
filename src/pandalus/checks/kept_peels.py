"""The peels of a run's last `check`, kept for its later doubts and reports."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
import pandas as pd

from pandalus.batches.batch import digest, sealed, unsealed
from pandalus.checks.peels import LEVELS, Peel, trajectory_rows
from pandalus.inputs.writing import csv_text
from pandalus.progress import notices
from pandalus.runs.results_folder import ResultsFolder
from pandalus.runs.run import Run

_FILE = "peels.json"
# For a run that has no folder, or loses it.
_in_memory: WeakKeyDictionary[Run, list[Peel]] = WeakKeyDictionary()
_warned: WeakSet[Run] = WeakSet()


def keep_peels(run: Run, peels: Sequence[Peel]) -> dict[str, str]:
    """Remember a run's peels, and return the file that keeps them among its checks."""
    _in_memory[run] = list(peels)
    return {_FILE: sealed({"peels": list(map(asdict, peels))}, _key(run))}


def kept_peels(run: Run) -> list[Peel]:
    folder = ResultsFolder.of(run, "checks")
    if folder and (content := folder.read(_FILE)) is not None:
        saved = unsealed(content, _key(run))
        peels = saved["peels"] if saved else _of_first_release(run, content, folder.path)
        if peels is None and run not in _warned:
            _warned.add(run)
            notices.warning("The saved peels do not fit this run. Run `pandalus check` again.")
        _in_memory[run] = [Peel(**peel) for peel in peels or []]
    return _in_memory.get(run, [])


def _key(run: Run) -> str:
    """The data and the results. Settings would not do: a later release adds to them."""
    tables = {name: csv_text(table) for name, table in sorted(run.model.tables.items())}
    status = [[f"{v:.6g}" for v in row[2:]] for row in trajectory_rows(run.model, run.quantities)]
    return digest(tables, status)


def _of_first_release(run: Run, content: bytes, folder: Path) -> list[dict[str, Any]] | None:
    """Release 0.1 saved a bare list. It is this run's if the full run beside it is this one."""
    try:
        peels = json.loads(content)["result"]
        if not isinstance(peels, list):
            return None
        if peels:
            saved = pd.read_csv(folder / "retrospective.csv").query("peel == 0")
            columns = ["quantity", "year", *LEVELS]
            ours = pd.DataFrame(trajectory_rows(run.model, run.quantities), columns=columns)
            both = saved.merge(ours, on=["quantity", "year"])
            if both.empty or not np.allclose(both["q50_x"], both["q50_y"], 1e-4, equal_nan=True):
                return None
        return [asdict(Peel(**peel)) for peel in peels]
    except (OSError, ValueError, KeyError, TypeError, NameError):
        return None
