"""The commands that examine saved runs: `check`, `compare`, `report` and `draws`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pandalus.cli import options, terminal
from pandalus.cli.options import arguments, option

if TYPE_CHECKING:
    import pandas as pd

    from pandalus.runs.run import Run


def check(
    folder: options.RunFolder,
    peels: options.Peels = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    no_report: options.NoReport = False,
) -> None:
    """Check a saved run: residuals, priors, retrospective and hindcasts."""
    from pandalus.api import checking, fitting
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
    if not no_report:
        refresh_report(run)


def refresh_report(run: "Run") -> None:
    """Write a run's report again, if it has one."""
    if run.folder and (run.folder / "report.html").exists():
        from pandalus.report.contents import write_page

        with terminal.showing_progress():
            write_page(run)


def compare(
    runs: options.RunFolders,
    weights: options.Weights = None,
    catch: Annotated[
        options.Texts, option("Constant catches, in the first run's unit.", "80,90")
    ] = None,
    years: Annotated[int | None, option("How many to project. Default: 1.")] = None,
    out: Annotated[Path | None, option("Save the tables and figures here.", "DIR")] = None,
) -> None:
    """Set saved runs side by side, and pool their risks."""
    given = arguments(locals())
    from pandalus.advice.naming import readable_name
    from pandalus.api import checking
    from pandalus.comparison.differences import in_brief
    from pandalus.comparison.pooling import POOLED

    result = checking.compare(**given)
    risk = result.risk
    by_catch = result.options.assign(scenario=result.options["scenario"].map(readable_name))
    # Of the years that all runs have, the last with every risk, and the next with the stock's.
    last = risk.groupby("run")["year"].max().min()
    pooled = by_catch[by_catch["run"] == POOLED].drop(columns="run").dropna(axis=1, how="all")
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
        (pooled if len(pooled) else by_catch).drop(columns="catch"),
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


def report(folder: options.RunFolder) -> None:
    """Write a run's report again, with its latest advice and checks."""
    from pandalus.api import reporting

    with terminal.showing_progress():
        page = reporting.write_report(folder)
    terminal.say(str(page))


def draws(
    folder: options.RunFolder,
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Quantities. Default: all.")
    ] = None,
    out: Annotated[Path | None, option("Default: RUN/draws.csv.", "FILE")] = None,
) -> None:
    """Save a run's draws as a CSV file, as for R."""
    from pandalus.api import reporting

    out = out or folder / "draws.csv"
    reporting.draws(folder, names or (), out=out)
    terminal.say(str(out))
