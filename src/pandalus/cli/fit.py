"""The commands that fit a model, one for each, and `examples`."""

import itertools
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pandalus.cli import terminal
from pandalus.errors import InputError

if TYPE_CHECKING:
    from pandalus.runs.run import Run

UNFIT_FOR_ADVICE = 3
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a run that is there.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Skip the report.")]


def fit_command(model: str) -> Callable[..., None]:
    def command(
        source: Annotated[
            str,
            typer.Argument(
                metavar="INPUT", help="An assessment file, a table or an example's name."
            ),
        ],
        out: Annotated[
            Path | None, typer.Option(metavar="DIR", help="The run folder. Default: INPUT-run.")
        ] = None,
        overwrite: Overwrite = False,
        engine: Annotated[
            str | None, typer.Option(metavar="auto|cmdstan|embedded", help="Default: auto.")
        ] = None,
        seed: Annotated[int | None, typer.Option(help="Default: 1.")] = None,
        chains: Annotated[int | None, typer.Option(help="Default: 4.")] = None,
        draws: Annotated[
            int | None, typer.Option(help="Per chain. Default: as many as convergence takes.")
        ] = None,
        no_report: NoReport = False,
        show_data: Annotated[
            bool, typer.Option("--show-data", help="Print the data as understood; do not fit.")
        ] = False,
        show_stan: Annotated[
            bool, typer.Option("--show-stan", help="Print the Stan program; do not fit.")
        ] = False,
        plain: Annotated[
            bool, typer.Option("--plain", help="With --show-stan: the model as in its paper.")
        ] = False,
    ) -> None:
        from pandalus.api import fitting
        from pandalus.inputs.writing import csv_text
        from pandalus.sampling.render import render

        if plain and not show_stan:
            raise InputError("--plain chooses the program that --show-stan prints. Give both.")
        if show_data or show_stan:
            prepared = fitting.prepare(
                source, model=model, engine=engine, seed=seed, chains=chains, draws=draws
            )
            texts = [csv_text(table) for table in prepared.tables.values()] if show_data else []
            sys.stdout.write("\n".join(texts + ([render(prepared, plain)] if show_stan else [])))
            return
        folder = out or _default_folder(source, overwrite)
        with terminal.showing_progress():
            run = fitting.fit(
                source,
                model=model,
                out=folder,
                engine=engine,
                seed=seed,
                chains=chains,
                draws=draws,
                report=not no_report,
                overwrite=overwrite,
            )
        conclude(run, has_report=not no_report)

    return command


def conclude(run: "Run", has_report: bool) -> None:
    """Say where a new run is saved and what it found, and end as its convergence demands."""
    assert run.folder is not None
    folder = terminal.short(run.folder)
    page = f"; open {folder / 'report.html'}" if has_report else "."
    terminal.tell(f"Saved in {folder}{page}")
    terminal.say(f"\n{run!r}")
    if not run.convergence.fit_for_advice:
        raise typer.Exit(UNFIT_FOR_ADVICE)


def _default_folder(source: str, overwrite: bool) -> Path:
    """NAME-run, or the first of NAME-run-2, NAME-run-3 and so on that is free."""
    path = Path(source).absolute()
    name = f"{(path.parent.name if path.stem == 'assessment' else path.stem)[:100]}-run"
    numbered = (Path(name if n == 1 else f"{name}-{n}") for n in itertools.count(1))
    return next(folder for folder in numbered if overwrite or not folder.exists())


def examples(
    name: Annotated[str | None, typer.Argument(help="The example to copy.")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to put it.")] = None,
) -> None:
    """List the examples, or copy one to edit."""
    from pandalus.api import fitting

    if name is None:
        terminal.say_table(fitting.examples(), left=3)
    elif folder is None:
        raise InputError(f"Say where to copy it, as in: pandalus examples {name} my-stock")
    else:
        terminal.say(str(fitting.copy_example(name, folder)))
