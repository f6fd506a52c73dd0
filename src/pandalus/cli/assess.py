"""The commands that end in an advice sheet: `sheet` and `assess`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pandalus.cli import terminal
from pandalus.cli.advise import RunFolder
from pandalus.cli.fit import UNFIT_FOR_ADVICE

if TYPE_CHECKING:
    from pandalus.sheets.tables import Sheet

Level = Annotated[float, typer.Option(help="The share of the posterior that an interval holds.")]


def sheet(
    folder: RunFolder,
    level: Level = 0.95,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: RUN/sheet.")] = None,
) -> None:
    """Write the advice sheet of a run or an ensemble, for Word and as a page."""
    from pandalus.api import assessing

    with terminal.showing_progress():
        made = assessing.sheet(folder, level=level, out=out)
    _show(made)


def assess(
    source: Annotated[
        str, typer.Argument(metavar="FILE", help="An assessment file, or an example's name.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for all results.")],
    previous: Annotated[
        Path | None, typer.Option(metavar="RUN", help="The last assessment, to update.")
    ] = None,
    peels: Annotated[int | None, typer.Option(help="For the retrospective. Default: 5.")] = None,
    level: Level = 0.95,
    engine: Annotated[
        str | None, typer.Option(metavar="auto|cmdstan|embedded", help="Default: auto.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Default: 1.")] = None,
    chains: Annotated[int | None, typer.Option(help="Default: 4.")] = None,
    draws: Annotated[int | None, typer.Option(help="Per chain. Default: as needed.")] = None,
    workers: Annotated[int | None, typer.Option(help="Default: one for each core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Fit on this Dask cluster.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Also replace runs that were not made from FILE.")
    ] = False,
) -> None:
    """Do the year's work: the fits, checks, advice, report and advice sheet."""
    options = {name: value for name, value in locals().items() if name != "source"}
    from pandalus.api import assessing

    with terminal.showing_progress():
        result = assessing.assess(source, **options)
    run = result.ensemble or result.run
    assert run.folder is not None
    terminal.tell(f"The report is {terminal.short(run.folder / 'report.html')}")
    if result.sheet:
        _show(result.sheet)
    else:
        terminal.say(repr(run))
    if not run.convergence.fit_for_advice:
        raise typer.Exit(UNFIT_FOR_ADVICE)


def _show(made: "Sheet") -> None:
    from pandalus.sheets.contents import headline, scenario_table

    assert made.folder is not None
    if made.advice.warning:
        terminal.say(f"WARNING: {made.advice.warning}")
    terminal.say(f"\n{headline(made)}\n")
    terminal.say_table(scenario_table(made).frame)
    terminal.say_doubts(made.advice.doubts)
    if made.run.settings.sag:
        terminal.tell(
            "ICES has not screened the format of sag.xml. Screen it before you upload it."
        )
    terminal.tell(f"The advice sheet is {terminal.short(made.folder / 'advice.docx')}")
