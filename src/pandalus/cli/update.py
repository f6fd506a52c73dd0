"""The command for the yearly update."""

from pathlib import Path
from typing import Annotated

import typer

from pandalus.cli import terminal
from pandalus.cli.fit import NoReport, Overwrite, conclude


def update(
    folder: Annotated[Path, typer.Argument(metavar="RUN", help="The last assessment's folder.")],
    source: Annotated[
        str,
        typer.Argument(metavar="INPUT", help="A table, a folder of tables or an assessment file."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder of the new run.")],
    new_defaults: Annotated[
        bool, typer.Option("--new-defaults", help="Take today's defaults, as one more step.")
    ] = False,
    overwrite: Overwrite = False,
    engine: Annotated[
        str | None, typer.Option(metavar="auto|cmdstan|embedded", help="Default: as in RUN.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Default: as in RUN.")] = None,
    chains: Annotated[int | None, typer.Option(help="Default: as in RUN.")] = None,
    draws: Annotated[int | None, typer.Option(help="Per chain. Default: as in RUN.")] = None,
    no_report: NoReport = False,
) -> None:
    """Update a run with this year's data, and say what changed and why."""
    from pandalus.api import fitting

    with terminal.showing_progress():
        run = fitting.update(
            folder,
            source,
            out=out,
            new_defaults=new_defaults,
            engine=engine,
            seed=seed,
            chains=chains,
            draws=draws,
            report=not no_report,
            overwrite=overwrite,
        )
    conclude(run, has_report=not no_report)
