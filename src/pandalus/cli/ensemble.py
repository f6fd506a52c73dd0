"""The command that pools saved runs."""

from pathlib import Path
from typing import Annotated

import typer

from pandalus.cli.advise import parse_numbers
from pandalus.cli.fit import NoReport, Overwrite, conclude
from pandalus.cli.terminal import showing_progress


def ensemble(
    folders: Annotated[
        list[Path], typer.Argument(metavar="RUN RUN...", help="Folders that fits wrote.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder of the ensemble.")],
    weights: Annotated[
        list[str] | None, typer.Option(metavar="2,1", help="Of the runs. Default: equal.")
    ] = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
) -> None:
    """Pool saved runs by weight into one run, for one advice."""
    from pandalus.api import ensembles

    given = parse_numbers("--weights", weights) or None
    with showing_progress():
        run = ensembles.ensemble(
            folders, weights=given, out=out, report=not no_report, overwrite=overwrite
        )
    conclude(run, has_report=not no_report)
