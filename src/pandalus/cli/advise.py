"""The commands that give advice: `advise`, `evaluate`, `sheet` and `assess`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pandalus.cli import options, terminal
from pandalus.cli.checks import refresh_report
from pandalus.cli.fit import UNFIT_FOR_ADVICE
from pandalus.cli.options import Texts, arguments, option

if TYPE_CHECKING:
    from pandalus.sheets.tables import Sheet


def advise(
    run: options.RunFolder,
    catch: options.Catches = None,
    catch_by_year: options.CatchesByYear = None,
    f: Annotated[Texts, option("Multiples of Fmsy.", "0.5,1", "--f")] = None,
    f_current: Annotated[Texts, option("Multiples of the last year's F.", "0.5,1")] = None,
    rule: options.Rules = None,
    cap: options.Cap = None,
    cap_down: options.CapDown = None,
    settings: options.Settings = None,
    years: Annotated[int | None, option("How many to project. Default: 3.")] = None,
    max_risk: Annotated[
        float | None, option("Find the largest catch with less risk of being below Blim.")
    ] = None,
    target_biomass: Annotated[
        Texts, option("Find the largest catch that reaches this B/Bmsy.", "1")
    ] = None,
    target_year: Annotated[
        int | None, option("By the start of this year. Default: after one catch.")
    ] = None,
    target_probability: Annotated[
        float | None, option("With this probability. Default: 0.5.")
    ] = None,
    interim_catch: Annotated[
        Texts, option("The catch of each year between data and advice.", "95,90")
    ] = None,
    interim_f: Annotated[
        Texts, option("Further such years, as multiples of the last year's F.", "1,1")
    ] = None,
    predator: options.Predator = None,
    covariate: options.Covariates = None,
    out: Annotated[Path | None, option("Save here, and leave the run's advice.", "DIR")] = None,
    no_report: options.NoReport = False,
) -> None:
    """Give the risk that each catch carries, from a saved run."""
    given = arguments(locals(), "run", "no_report")
    from pandalus.advice.wording import options_caption, readable_options
    from pandalus.api import advising, fitting

    fitted = fitting.load(run)
    advice = advising.advise(fitted, **given)
    if advice.warning:
        terminal.say(f"WARNING: {advice.warning}\n")
    terminal.say(options_caption(advice))
    terminal.say_table(readable_options(fitted.model, advice))
    for note in advice.notes:
        terminal.say(note)
    terminal.say_doubts(advice.doubts)
    if advice.folder is None:
        return
    terminal.tell(f"The risks by year are in {terminal.short(advice.folder / 'risk.csv')}")
    if not no_report and advice.folder == fitted.folder:
        refresh_report(fitted)


def evaluate(
    run: options.RunFolder,
    rule: options.Rules = None,
    catch: options.Catches = None,
    catch_by_year: options.CatchesByYear = None,
    settings: options.Settings = None,
    years: Annotated[int | None, option("How many to simulate. Default: 30.")] = None,
    replicates: Annotated[int | None, option("Default: 1000, or 100 with refits.")] = None,
    assessment: Annotated[
        str | None, option("How the manager sees the stock.", "update|refit|true")
    ] = None,
    assess_every: Annotated[int | None, option("Years that an advice stands. Default: 1.")] = None,
    survey_every: Annotated[
        int | None, option("Years from one survey to the next. Default: as in the data.")
    ] = None,
    data_lag: Annotated[
        int | None, option("Years by which new indices reach the manager late. Default: 0.")
    ] = None,
    refit_settings: Annotated[
        Path | None, option("Priors and other settings for the refits.", "FILE.toml")
    ] = None,
    cap: options.Cap = None,
    cap_down: options.CapDown = None,
    productivity: Annotated[float | None, option("Multiplies the true productivity.")] = None,
    implementation_sd: Annotated[
        float | None, option("Log-scale SD of the catch around the advice.")
    ] = None,
    implementation_bias: Annotated[
        float | None, option("The mean catch over the advice, as 1.1.")
    ] = None,
    survey_drift: Annotated[
        float | None, option("Unseen yearly change of log catchability, as 0.02.")
    ] = None,
    predator: options.Predator = None,
    covariate: options.Covariates = None,
    max_risk: Annotated[
        float | None, option("Find each rule's highest target with less risk than this.")
    ] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: Annotated[Path | None, option("Default: evaluation/ in the run.", "DIR")] = None,
    no_report: options.NoReport = False,
) -> None:
    """Test harvest rules over decades, with a new assessment each year."""
    given = arguments(locals())
    from pandalus.api import advising
    from pandalus.evaluation import design, wording

    design.may_begin.set(_ask)
    with terminal.showing_progress():
        evaluation = advising.evaluate(**given)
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


def sheet(
    run: options.RunFolder,
    level: options.Level = 0.95,
    out: Annotated[Path | None, option("Default: RUN/sheet.", "DIR")] = None,
) -> None:
    """Write the advice sheet of a run or an ensemble, for Word and as a page."""
    from pandalus.api import assessing

    with terminal.showing_progress():
        made = assessing.sheet(run, level=level, out=out)
    _show(made)


def assess(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="An assessment file, or an example's name.")
    ],
    out: Annotated[Path, option("The folder for all results.", "DIR")],
    previous: Annotated[Path | None, option("The last assessment, to update.", "RUN")] = None,
    peels: options.Peels = None,
    level: options.Level = 0.95,
    engine: options.Engine = None,
    seed: options.Seed = None,
    chains: options.Chains = None,
    draws: options.Draws = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    overwrite: Annotated[
        bool, option("Also replace runs that were not made from FILE.", flag="--overwrite")
    ] = False,
) -> None:
    """Do the year's work: the fits, checks, advice, report and advice sheet."""
    given = arguments(locals())
    from pandalus.api import assessing
    from pandalus.runs.summaries import status_sentences

    with terminal.showing_progress():
        result = assessing.assess(**given)
    run = result.ensemble or result.run
    assert run.folder is not None
    terminal.tell(f"The report is {terminal.short(run.folder / 'report.html')}")
    if result.sheet:
        for sentence in (
            *status_sentences(run.model, run.quantities),
            *result.run.update_sentences,
        ):
            terminal.say(sentence)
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
