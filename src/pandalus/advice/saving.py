"""The advice's place in the run folder."""

import json

import pandas as pd

from pandalus.advice.advice import Advice, compute_advice, limits_of
from pandalus.advice.request import AdviceRequest
from pandalus.checks.doubts import doubt_names, find_doubts
from pandalus.errors import InputError
from pandalus.runs import atomic
from pandalus.runs.run import Run
from pandalus.runs.storage import save_table

_FILE = "advice.json"
_TABLES = ("options", "risk", "projections")


def save_advice(run: Run, advice: Advice) -> None:
    if run.folder is None:
        return
    options = advice.options.copy()
    if advice.warning:  # where release 0.1 has it
        last = "catch_biomass" if "catch_biomass" in options else "share_cut"
        options.insert(list(options).index(last) + 1, "warning", advice.warning)
    save_table(run, "risk.csv", advice.risk)
    save_table(run, "catch_options.csv", options)
    tables = {name: getattr(advice, name).to_dict("list") for name in _TABLES}
    saved = {"year": advice.year, "notes": advice.notes, "warning": advice.warning, **tables}
    atomic.write_file(run.folder / _FILE, json.dumps(saved))


def latest_advice(run: Run) -> Advice | None:
    """The advice last given on this run, or else the default options, if the model has any."""
    if advice := _saved_advice(run):
        return advice
    return compute_advice(run, AdviceRequest()) if run.model.gives_advice else None


def refresh_doubts(run: Run) -> None:
    """After a check, whose peels may have raised doubts that the saved options lack."""
    if advice := _saved_advice(run):
        save_advice(run, advice)


def _saved_advice(run: Run) -> Advice | None:
    """With the doubts as they now stand."""
    if run.folder is None or not (run.folder / _FILE).is_file():
        return None
    doubts = find_doubts(run)
    try:
        saved = json.loads((run.folder / _FILE).read_text(encoding="utf-8"))
        tables = {name: pd.DataFrame(saved[name]) for name in _TABLES}
        if "limits" not in tables["options"]:  # release 0.1 held every row to the run's
            levels, words = limits_of(run.model, run.model.reference_points)
            tables["risk"] = tables["risk"].assign(**levels)
            tables["options"] = tables["options"].assign(**levels, limits=words)
        tables["options"]["doubts"] = doubt_names(doubts)
        return Advice(**{**saved, **tables}, doubts=doubts)
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{run.folder / _FILE} is damaged. Run `pandalus advise` again.") from None
