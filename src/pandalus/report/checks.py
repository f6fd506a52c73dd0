"""The checks' part of the report."""

import pandas as pd

from pandalus.checks.findings import NOT_TESTED
from pandalus.checks.results import Checks, latest_checks
from pandalus.report.check_figures import check_figures
from pandalus.report.section import Section, Table
from pandalus.runs.run import Run


def check_sections(run: Run) -> list[Section]:
    checks = latest_checks(run)
    opening = f"{checks.tally} A warning bears on how the results are read. A failure is for you "
    opening += "to mend, or to explain to the reviewers."
    notes = list(checks.notes)
    if checks.peels.empty and not run.model.settings.sampling.prior_only:
        notes.append("The retrospective and the hindcasts need refits: `pandalus check` adds them.")
    tables = [table for table in _tables(checks) if len(table.frame)]
    return [Section("Checks", [opening], tables, notes, check_figures(run, checks))]


def _tables(checks: Checks) -> list[Table]:
    summary = checks.summary
    passed, idle = (summary["verdict"] == verdict for verdict in ("pass", NOT_TESTED))
    from_peels = summary["check"].isin(["mohn_rho", "mase"])
    return [
        Table("The acceptance checklist.", _headed(checks.checklist)),
        Table("Checks that did not pass, and what to do.", checks.doubts),
        Table("Checks that these data cannot test.", summary[idle].drop(columns="value")),
        Table("Mohn's rho and MASE that passed.", summary[passed & from_peels]),
        Table("The other checks that passed", summary[passed & ~from_peels], folded=True),
        Table(
            "Each observation: its residual, log(observed / fitted); the chance of a higher "
            "replicate; and its log CPO, by the harmonic mean and by PSIS-LOO",
            _headed(checks.residuals),
            folded=True,
        ),
        Table(
            "Tests as SPiCT, JABBA and ss3diags define them, for comparison. They raise no doubt",
            checks.peer_tests,
            folded=True,
        ),
        Table("One-step-ahead residuals", checks.one_step_residuals, folded=True),
        Table(
            "Each prior against its posterior, and the share by which the data narrow it",
            _headed(checks.priors.drop(columns=["prior", "conflict", "bound"])),
            folded=True,
        ),
        Table(
            "The final median under a weaker and a stronger prior, and the largest shift in a risk",
            _headed(checks.sensitivity),
            folded=True,
        ),
    ]


def _headed(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=lambda name: name.replace("_", " "))
