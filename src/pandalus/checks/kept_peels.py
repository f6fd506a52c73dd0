"""The peels of a run's last `check`, kept for its later doubts and reports."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
import pandas as pd

from pandalus.batches.batch import digest, read_result, write_result
from pandalus.checks.peels import LEVELS, Peel, trajectory_rows
from pandalus.inputs.writing import csv_text
from pandalus.progress import notices
from pandalus.runs.run import Run

_FILE = "checks/peels.json"
_in_memory: WeakKeyDictionary[Run, list[Peel]] = WeakKeyDictionary()  # for a run with no folder
_warned: WeakSet[Run] = WeakSet()


def keep_peels(run: Run, peels: Sequence[Peel]) -> None:
    _in_memory[run] = list(peels)
    if run.folder is not None:
        write_result(run.folder / _FILE, _key(run), {"peels": list(map(asdict, peels))})


def kept_peels(run: Run) -> list[Peel]:
    if run.folder is None or not (run.folder / _FILE).exists():
        return _in_memory.get(run, [])
    saved = read_result(run.folder / _FILE, _key(run))
    peels = saved["peels"] if saved else _of_first_release(run, run.folder)
    if peels is None and run not in _warned:
        _warned.add(run)
        notices.warning("The saved peels do not fit this run. Run `pandalus check` again.")
    return [Peel(**peel) for peel in peels or []]


def _key(run: Run) -> str:
    """The data and the results. Settings would not do: a later release adds to them."""
    tables = {name: csv_text(table) for name, table in sorted(run.model.tables.items())}
    status = [[f"{v:.6g}" for v in row[2:]] for row in trajectory_rows(run.model, run.quantities)]
    return digest(tables, status)


def _of_first_release(run: Run, folder: Path) -> list[dict[str, Any]] | None:
    """Release 0.1 saved a bare list. It is this run's if the full run beside it is this one."""
    try:
        peels = json.loads((folder / _FILE).read_text(encoding="utf-8"))["result"]
        if not isinstance(peels, list):
            return None
        if peels:
            saved = pd.read_csv(folder / "checks" / "retrospective.csv").query("peel == 0")
            columns = ["quantity", "year", *LEVELS]
            ours = pd.DataFrame(trajectory_rows(run.model, run.quantities), columns=columns)
            both = saved.merge(ours, on=["quantity", "year"])
            if both.empty or not np.allclose(both["q50_x"], both["q50_y"], 1e-4, equal_nan=True):
                return None
        return [asdict(Peel(**peel)) for peel in peels]
    except (OSError, ValueError, KeyError, TypeError, NameError):
        return None
