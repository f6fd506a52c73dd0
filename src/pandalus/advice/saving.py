"""The advice's place in the run folder."""

import json
from dataclasses import replace

import pandas as pd

from pandalus.advice.advice import Advice, compute_advice, limits_of
from pandalus.advice.projection import with_projection
from pandalus.advice.settings import requested
from pandalus.checks.doubts import doubt_names, doubts_under
from pandalus.errors import InputError
from pandalus.runs.results_folder import ResultsFolder
from pandalus.runs.run import Run

_FILE = "advice.json"
_TABLES = ("options", "risk", "projections", "final_risk")


def save_advice(run: Run, advice: Advice, folder: ResultsFolder | None = None) -> Advice:
    """Write the tables in this folder, or else in the run's if it has one."""
    if (folder := folder or ResultsFolder.of(run)) is None:
        return advice
    options = advice.options.copy()
    if advice.warning:  # where release 0.1 has it
        last = "catch_biomass" if "catch_biomass" in options else "share_cut"
        options.insert(list(options).index(last) + 1, "warning", advice.warning)
    tables = {name: getattr(advice, name).to_dict("list") for name in _TABLES}
    saved = {"year": advice.year, "notes": advice.notes, "warning": advice.warning, **tables}
    text = json.dumps({**saved, "projection": advice.projection, "labels": advice.labels})
    folder.write({"risk.csv": advice.risk, "catch_options.csv": options, _FILE: text})
    return replace(advice, folder=folder.path)


def latest_advice(run: Run) -> Advice | None:
    """The advice last given on this run, or else that of a plain `advise`, if it has any."""
    if advice := _saved_advice(run):
        return advice
    return compute_advice(run, requested(run.model, {})) if run.model.gives_advice else None


def refresh_doubts(run: Run) -> None:
    """After a check, whose peels may have raised doubts that the saved options lack."""
    if advice := _saved_advice(run):
        save_advice(run, advice)


def _saved_advice(run: Run) -> Advice | None:
    """The advice in the run's folder, with the doubts as they now stand."""
    folder = ResultsFolder.of(run)
    if folder is None or (content := folder.read(_FILE)) is None:
        return None
    try:
        saved = json.loads(content)
        tables = {name: pd.DataFrame(saved[name]) for name in _TABLES if name in saved}
        doubts = doubts_under(run, with_projection(run.model, saved.get("projection", {})))
        if "limits" not in tables["options"]:  # release 0.1 held every row to the run's
            levels, words = limits_of(run.model, run.model.reference_points)
            tables["risk"] = tables["risk"].assign(**levels)
            tables["options"] = tables["options"].assign(**levels, limits=words)
        tables["options"]["doubts"] = doubt_names(doubts)
        return Advice(**{**saved, **tables}, doubts=doubts)
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder.path / _FILE} is damaged. Run `pandalus advise` again."
        ) from None
