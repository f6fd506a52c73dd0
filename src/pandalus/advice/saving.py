"""The advice's place in the run folder."""

import json

import pandas as pd

from pandalus.advice.advice import Advice, compute_advice
from pandalus.advice.request import AdviceRequest
from pandalus.errors import InputError
from pandalus.runs import atomic
from pandalus.runs.run import Run
from pandalus.runs.storage import save_table

_FILE = "advice.json"
_TABLES = ("options", "risk", "projections")


def save_advice(run: Run, advice: Advice) -> None:
    if run.folder is None:
        return
    warned = {"warning": advice.warning} if advice.warning else {}
    save_table(run, "risk.csv", advice.risk)
    save_table(run, "catch_options.csv", advice.options.assign(**warned))
    tables = {name: getattr(advice, name).to_dict("list") for name in _TABLES}
    atomic.write_file(run.folder / _FILE, json.dumps({**vars(advice), **tables}))


def latest_advice(run: Run) -> Advice | None:
    """The advice last given on this run, or else the default options, if the model has any."""
    if run.folder is None or not (run.folder / _FILE).is_file():
        return compute_advice(run, AdviceRequest()) if run.model.gives_advice else None
    try:
        saved = json.loads((run.folder / _FILE).read_text(encoding="utf-8"))
        return Advice(**{**saved, **{name: pd.DataFrame(saved[name]) for name in _TABLES}})
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{run.folder / _FILE} is damaged. Run `pandalus advise` again.") from None
