"""The command that starts an assessment file."""

from pathlib import Path
from typing import Annotated

import typer

from pandalus.cli import terminal


def init(
    table: Annotated[str, typer.Argument(metavar="TABLE", help="Yearly catches and indices.")],
    model: Annotated[str | None, typer.Option(metavar="NAME", help="Default: surplus.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: TABLE.toml, beside the table.")
    ] = None,
) -> None:
    """Write an assessment file for a table, with each column's role, ready to edit."""
    from pandalus.api import starting

    terminal.say(str(starting.init(table, model=model, out=out)))
