"""The `pandalus` command. Heavy imports wait inside the commands, so that help is instant."""

import atexit
import gc
import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from pandalus.cli import advise, checks, cmdstan, fit, terminal
from pandalus.errors import InputError, PandalusError
from pandalus.models.registry import model_summaries


def _show_version(asked: bool) -> None:
    if asked:
        import importlib.metadata

        terminal.say(f"pandalus {importlib.metadata.version('pandalus')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Bayesian stock assessment: from a table to a converged fit, a risk table and a report."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for name, summary in model_summaries().items():
        app.command(name, help=summary)(fit.fit_command(name))
    for command in (
        *(advise.advise, advise.evaluate, checks.check, checks.compare, fit.ensemble, fit.update),
        *(fit.rebase, checks.report, advise.sheet, advise.assess, checks.draws, fit.init),
        fit.examples,
    ):
        app.command()(command)
    app.add_typer(cmdstan.app, name="cmdstan")
    return app


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    # The libraries make millions of lasting objects, which the collector would keep revisiting.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Piped output is UTF-8 like the run's files, whatever the Windows code page.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        with terminal.showing_notices():
            build_app()(args=argv, prog_name="pandalus")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1
    except PandalusError as error:
        terminal.tell(f"Error: {error}")
        return 2 if isinstance(error, InputError) else 1
    return 0
