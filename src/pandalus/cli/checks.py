"""The commands that judge saved runs: `check` and `compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pandalus.cli import terminal
from pandalus.cli.advise import NoReport, RunFolder, parse_numbers

if TYPE_CHECKING:
    import pandas as pd


def check(
    folder: RunFolder,
    peels: Annotated[
        int | None, typer.Option(help="Refits, each with one more year dropped. Default: 5.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Processes on this machine. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Fit the peels on this Dask cluster.")
    ] = None,
    no_report: NoReport = False,
) -> None:
    """Check a saved run: residuals, priors, retrospective and hindcasts."""
    from pandalus.api import checking, fitting, reporting
    from pandalus.checks.doubts import find_doubts
    from pandalus.checks.findings import NOT_TESTED
    from pandalus.models.wording import listing, number

    run = fitting.load(folder)
    with terminal.showing_progress():
        checks = checking.check(run, peels=peels, workers=workers, scheduler=scheduler)
    _show("Acceptance checklist", checks.checklist, left=3)
    summary = checks.summary
    from_peels = summary[summary["check"].isin(["mohn_rho", "mase"])]
    _show("Retrospective and hindcasts", from_peels[["check", "subject", "verdict", "value"]], 3)
    for row in checks.doubts.itertuples():
        value = f" ({number(row.value)})".replace(" ()", "")
        terminal.say(f"{row.verdict.upper()} {row.check}, {row.subject}{value}: {row.comment}")
    idle = summary[summary["verdict"] == NOT_TESTED]
    for comment, rows in idle.groupby("comment", sort=False):
        names = (listing(rows[column].unique()) for column in ("check", "subject"))
        terminal.say(f"NOT TESTED {', of '.join(names)}: {comment}")
    for sentence in (*checks.notes, checks.tally):
        terminal.say(sentence)
    terminal.say_doubts(find_doubts(run))
    assert run.folder is not None
    terminal.tell(f"The tables are in {terminal.short(run.folder / 'checks')}")
    if not no_report and (run.folder / "report.html").exists():
        with terminal.showing_progress():
            reporting.write_report(run)


def compare(
    folders: Annotated[
        list[Path], typer.Argument(metavar="RUN RUN...", help="Folders that fits wrote.")
    ],
    weights: Annotated[
        list[str] | None, typer.Option(metavar="2,1", help="Of the runs. Default: equal.")
    ] = None,
    catch: Annotated[
        list[str] | None,
        typer.Option(metavar="80,90", help="Constant catches, in the first run's unit."),
    ] = None,
    years: Annotated[int | None, typer.Option(help="How many to project. Default: 1.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save the tables and figures here.")
    ] = None,
) -> None:
    """Set saved runs side by side, and pool their risks."""
    from pandalus.advice.naming import readable_name
    from pandalus.api import checking
    from pandalus.comparison.differences import in_brief
    from pandalus.comparison.pooling import POOLED

    result = checking.compare(
        folders,
        weights=parse_numbers("--weights", weights) or None,
        catch=parse_numbers("--catch", catch) or None,
        years=years,
        out=out,
    )
    risk = result.risk
    options = result.options.assign(scenario=result.options["scenario"].map(readable_name))
    # Of the years that all runs have, the last with every risk, and the next with the stock's.
    last = risk.groupby("run")["year"].max().min()
    pooled = options[options["run"] == POOLED].drop(columns="run").dropna(axis=1, how="all")
    _show("Runs", result.runs, left=2)
    for name, rows in result.differences.groupby("run", sort=False):
        brief = in_brief(rows.rename(columns={"first": "old", "value": "new"}))
        brief.columns = ["table", "year", "column", f"in {result.runs['run'][0]}", f"in {name}"]
        _show(f"Where {name} differs", brief, left=5)
    _show("Status", result.status.drop(columns="quantity").rename(columns={"label": "status"}), 2)
    _show("Reference points", result.reference_points, left=3)
    _show("Leave-one-out prediction (LOO): higher is better", result.loo)
    _show("Risk", risk[risk["year"].isin([last - 1, last])].sort_values("year", kind="stable"))
    _show(
        f"{'Pooled risk' if len(pooled) else 'Risk'} by catch: mortality during the year, and the "
        "stock that is left after it",
        (pooled if len(pooled) else options).drop(columns="catch"),
    )
    for note in result.notes:
        terminal.say(note)
    terminal.say_doubts(result.doubts)
    if out is not None:
        terminal.tell(f"The tables and figures are in {out}")
    else:
        terminal.tell("Add --out DIR to save these tables, the trajectories and the figures.")


def _show(title: str, table: "pd.DataFrame", left: int = 1) -> None:
    from pandalus.models.wording import number, percent

    if table.empty:
        return
    texts = {
        name: column.map(percent if name.startswith("p_") else number)
        for name, column in table.select_dtypes(float).items()
    }
    terminal.say(title)
    terminal.say_table(table.assign(**texts), left)
    terminal.say()
