"""The same draws under other reference points."""

import uuid
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pandalus.errors import InputError
from pandalus.models.opening import open_model
from pandalus.runs.folder import RUN_ID
from pandalus.runs.run import Run


def rebased(run: Run, changes: Mapping[str, Any]) -> Run:
    """An unsaved run. No reference point enters a Stan program, so the draws stand as they are."""
    old = run.model
    if "reference_points" not in type(old.settings).model_fields:
        raise InputError(f"The {old.name} model has no reference points to change.")
    if not (isinstance(changes, Mapping) and changes):
        raise InputError('Say what to change, as in --set blim=0.5, or {"blim": 0.5} in Python.')
    settings = old.settings.model_dump(exclude_none=True)
    kept = settings["reference_points"]
    if changes.get("basis", kept.get("basis")) != kept.get("basis"):
        # Limits that mean something else on another basis go back to their defaults.
        for key in getattr(dict(old.settings)["reference_points"], "tied_to_basis", ()):
            kept.pop(key, None)
    kept.update(changes)
    # Reading again checks the new values against the data, and fills in their defaults.
    read = open_model(old.input_tables, old.name, settings)
    points = {"reference_points": read.settings.reference_points}
    model = type(old)(old.settings.replace(**points), old.tables)
    stale = old.derive(run.quantities)
    draws = {name: quantity for name, quantity in run.quantities.items() if name not in stale}
    info = {**run.info, RUN_ID: uuid.uuid4().hex}
    return replace(run, model=model, quantities=draws | model.derive(draws), info=info, folder=None)
