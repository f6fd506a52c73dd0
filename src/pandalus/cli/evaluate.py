"""The command that tests harvest rules on a saved run."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from pandalus.cli import terminal
from pandalus.cli.advise import (
    Cap,
    CapDown,
    Catches,
    CatchesByYear,
    Covariates,
    Predator,
    Rules,
    RunFolder,
    Settings,
    future_options,
    parse_settings,
)


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=text)


def evaluate(
    folder: RunFolder,
    rule: Rules = None,
    catch: Catches = None,
    catch_by_year: CatchesByYear = None,
    settings: Settings = None,
    years: Annotated[int | None, _option("How many to simulate. Default: 30.")] = None,
    replicates: Annotated[int | None, _option("Default: 1000, or 100 with refits.")] = None,
    assessment: Annotated[
        str | None, _option("How the manager sees the stock.", "update|refit|true")
    ] = None,
    assess_every: Annotated[int | None, _option("Years that an advice stands. Default: 1.")] = None,
    survey_every: Annotated[
        int | None, _option("Years from one survey to the next. Default: as in the data.")
    ] = None,
    data_lag: Annotated[
        int | None, _option("Years by which new indices reach the manager late. Default: 0.")
    ] = None,
    refit_settings: Annotated[
        Path | None, _option("Priors and other settings for the refits.", "FILE.toml")
    ] = None,
    cap: Cap = None,
    cap_down: CapDown = None,
    productivity: Annotated[float | None, _option("Multiplies the true productivity.")] = None,
    implementation_sd: Annotated[
        float | None, _option("Log-scale SD of the catch around the advice.")
    ] = None,
    implementation_bias: Annotated[
        float | None, _option("The mean catch over the advice, as 1.1.")
    ] = None,
    survey_drift: Annotated[
        float | None, _option("Unseen yearly change of log catchability, as 0.02.")
    ] = None,
    predator: Predator = None,
    covariate: Covariates = None,
    max_risk: Annotated[
        float | None, _option("Find each rule's highest target with less risk than this.")
    ] = None,
    workers: Annotated[
        int | None, _option("Processes for the refits. Default: one for each core.")
    ] = None,
    scheduler: Annotated[str | None, _option("Refit on this Dask cluster.", "ADDRESS")] = None,
    out: Annotated[Path | None, _option("Default: evaluation/ in the run.", "DIR")] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write no page.")] = False,
) -> None:
    """Test harvest rules over decades, with a new assessment each year."""
    from pandalus.api import evaluating, fitting
    from pandalus.evaluation import design, wording

    options = {
        **future_options(catch, catch_by_year, rule, predator, covariate),
        **parse_settings(settings),
    }
    run = fitting.load(folder)
    design.may_begin.set(_ask)
    with terminal.showing_progress():
        evaluation = evaluating.evaluate(
            run,
            years=years,
            replicates=replicates,
            assessment=assessment,
            assess_every=assess_every,
            survey_every=survey_every,
            data_lag=data_lag,
            refit_settings=refit_settings,
            cap=cap,
            cap_down=cap_down,
            productivity=productivity,
            implementation_sd=implementation_sd,
            implementation_bias=implementation_bias,
            survey_drift=survey_drift,
            max_risk=max_risk,
            workers=workers,
            scheduler=scheduler,
            out=out,
            report=not no_report,
            **options,
        )
    if evaluation.warning:
        terminal.say(f"WARNING: {evaluation.warning}\n")
    for sentence in (wording.criterion(evaluation), *wording.verdicts(evaluation)):
        terminal.say(sentence)
    terminal.say(f"\n{wording.performance_caption(evaluation)}")
    terminal.say_table(wording.readable_performance(evaluation))
    for note in evaluation.notes:
        terminal.say(note)
    terminal.say_doubts(evaluation.doubts)
    written = "tables are" if no_report else "tables and the page, report.html, are"
    assert evaluation.folder
    terminal.tell(f"The {written} in {terminal.short(evaluation.folder)}")


def _ask() -> bool:
    """Whether to begin a long job. A script, which cannot answer, goes on."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return True
    terminal.tell("Begin the refits? [y/N]")
    return sys.stdin.readline().strip().lower() in ("y", "yes")
