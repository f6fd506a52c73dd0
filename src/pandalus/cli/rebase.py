"""The command that gives a saved run other reference points."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from pandalus.cli.advise import RunFolder
from pandalus.cli.fit import NoReport, Overwrite, conclude
from pandalus.cli.terminal import showing_progress
from pandalus.errors import InputError


def rebase(
    folder: RunFolder,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder of the new run.")],
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="blim=0.5", help="Change a key of [reference_points]."),
    ] = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
) -> None:
    """Save a run's draws under other reference points, with no new fit."""
    from pandalus.api import fitting

    points = dict(_key_and_value(text) for text in changes or [])
    with showing_progress():
        run = fitting.rebase(folder, points, out=out, report=not no_report, overwrite=overwrite)
    conclude(run, has_report=not no_report)


def _key_and_value(text: str) -> tuple[str, Any]:
    """A value is written as in an assessment file, but a word needs no quotes."""
    key, _, value = (part.strip() for part in text.partition("="))
    if not key or not value:
        raise InputError(f"--set {text}: write KEY=VALUE, as in blim=0.5 or basis=b0.")
    key = key.removeprefix("reference_points.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return key, value
