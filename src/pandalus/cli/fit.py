"""The commands that make a new run, and those that prepare its input."""

import itertools
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pandalus.cli import options, terminal
from pandalus.cli.options import arguments, option
from pandalus.errors import InputError
from pandalus.progress import show_result

if TYPE_CHECKING:
    from pandalus.runs.run import Run

UNFIT_FOR_ADVICE = 3


def fit_command(model: str) -> Callable[..., None]:
    def command(
        data: Annotated[
            str,
            typer.Argument(
                metavar="INPUT", help="An assessment file, a table or an example's name."
            ),
        ],
        out: Annotated[Path | None, option("The run folder. Default: INPUT-run.", "DIR")] = None,
        overwrite: options.Overwrite = False,
        engine: options.Engine = None,
        seed: options.Seed = None,
        chains: options.Chains = None,
        draws: options.Draws = None,
        no_report: options.NoReport = False,
        show_data: Annotated[
            bool, option("Print the data as understood; do not fit.", flag="--show-data")
        ] = False,
        show_stan: Annotated[
            bool, option("Print the Stan program; do not fit.", flag="--show-stan")
        ] = False,
        plain: Annotated[
            bool,
            option(
                "With --show-stan: the model in its own variables, without the reparameterisation.",
                flag="--plain",
            ),
        ] = False,
    ) -> None:
        given = arguments(
            locals(), "out", "overwrite", "no_report", "show_data", "show_stan", "plain"
        )
        given["model"] = model
        from pandalus.api import fitting
        from pandalus.inputs.writing import csv_text
        from pandalus.sampling.render import render

        if plain and not show_stan:
            raise InputError("--plain chooses the program that --show-stan prints. Give both.")
        if show_data or show_stan:
            prepared = fitting.prepare(**given)
            texts = [csv_text(table) for table in prepared.tables.values()] if show_data else []
            sys.stdout.write("\n".join(texts + ([render(prepared, plain)] if show_stan else [])))
        else:
            folder = out or _default_folder(data, overwrite)
            _make_run(fitting.fit, **given, out=folder, overwrite=overwrite, report=not no_report)

    return command


def update(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The last assessment's folder.")],
    data: Annotated[
        str,
        typer.Argument(metavar="INPUT", help="A table, a folder of tables or an assessment file."),
    ],
    out: options.NewFolder,
    new_defaults: Annotated[
        bool, option("Take today's defaults, as one more step.", flag="--new-defaults")
    ] = False,
    overwrite: options.Overwrite = False,
    engine: Annotated[str | None, option("Default: as in RUN.", "auto|cmdstan|embedded")] = None,
    seed: Annotated[int | None, option("Default: as in RUN.")] = None,
    chains: Annotated[int | None, option("Default: as in RUN.")] = None,
    draws: Annotated[int | None, option("Per chain. Default: as in RUN.")] = None,
    no_report: options.NoReport = False,
) -> None:
    """Update a run with this year's data, and say what changed and why."""
    given = arguments(locals())
    from pandalus.api import fitting

    _make_run(fitting.update, **given)


def rebase(
    run: options.RunFolder,
    out: options.NewFolder,
    reference_points: Annotated[
        options.Texts, option("Change a key of [reference_points].", "blim=0.5", "--set")
    ] = None,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Save a run's draws under other reference points, with no new fit."""
    given: dict[str, Any] = {"reference_points": {}} | arguments(locals())
    from pandalus.api import fitting

    _make_run(fitting.rebase, **given)


def ensemble(
    runs: options.RunFolders,
    out: options.NewFolder,
    weights: options.Weights = None,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Pool saved runs by weight into one run, for one advice."""
    given = arguments(locals())
    from pandalus.api import ensembles

    _make_run(ensembles.ensemble, **given)


def _make_run(call: Callable[..., "Run"], **given: Any) -> None:
    """Make a new run, print its status before its report is drawn, and end as it converged."""
    with ExitStack() as stack, ExitStack() as bar:

        def show(run: object) -> None:
            bar.close()
            terminal.say(f"\n{run!r}")
            bar.enter_context(terminal.showing_progress())

        stack.callback(show_result.reset, show_result.set(show))
        bar.enter_context(terminal.showing_progress())
        run = call(**given)
    assert run.folder is not None
    folder = terminal.short(run.folder)
    page = f"; open {folder / 'report.html'}" if given["report"] else "."
    terminal.tell(f"Saved in {folder}{page}")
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


def init(
    table: Annotated[str, typer.Argument(metavar="TABLE", help="Yearly catches and indices.")],
    model: Annotated[str | None, option("Default: surplus.", "NAME")] = None,
    out: Annotated[Path | None, option("Default: TABLE.toml, beside the table.", "FILE")] = None,
) -> None:
    """Write an assessment file for a table, with each column's role, ready to edit."""
    from pandalus.api import starting

    terminal.say(str(starting.init(table, model=model, out=out)))
