"""All the checks of a run, and their place in the run folder."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from weakref import WeakKeyDictionary

import pandas as pd

from pandalus.batches.batch import input_key, read_result, write_result
from pandalus.batches.workers import Workers
from pandalus.checks import acceptance, priors, residuals, retrospective, sensitivity
from pandalus.checks.findings import findings_table
from pandalus.checks.peels import Peel, fit_peels, peel_count
from pandalus.models.wording import listing
from pandalus.progress import notices
from pandalus.runs.run import Run
from pandalus.runs.storage import save_table

_PEELS_FILE = "checks/peels.json"
_QUICK_TABLES = ("residuals", "priors", "sensitivity", "correlations", "checklist")
_PEEL_TABLES = ("peels", "retrospective", "hindcasts")


@dataclass(frozen=True, eq=False, repr=False)
class Checks:
    """What `pandalus.check` returns. docs/checks.md explains each table."""

    summary: pd.DataFrame  # check, subject, value, verdict, comment
    residuals: pd.DataFrame
    priors: pd.DataFrame
    sensitivity: pd.DataFrame
    correlations: pd.DataFrame
    peels: pd.DataFrame
    retrospective: pd.DataFrame
    hindcasts: pd.DataFrame
    notes: Sequence[str]  # on what could not be tested

    @property
    def checklist(self) -> pd.DataFrame:
        return acceptance.checklist(self.summary)

    @property
    def doubts(self) -> pd.DataFrame:
        """The checks that did not pass, failures first."""
        return self.summary[self.summary["verdict"] != "pass"].sort_values("verdict", kind="stable")

    @property
    def tally(self) -> str:
        count = self.summary["verdict"].tolist().count
        return f"Checks: {count('pass')} pass, {count('warn')} warn, {count('fail')} fail."

    def __repr__(self) -> str:
        return f"{self.tally}\n{self.checklist.to_string(index=False)}"


_quick: WeakKeyDictionary[Run, Checks] = WeakKeyDictionary()  # a fit and its report both ask
_latest: WeakKeyDictionary[Run, Checks] = WeakKeyDictionary()  # for a run that has no folder


def quick_checks(run: Run) -> Checks:
    """Those that need no refit."""
    if run not in _quick:
        _quick[run] = _compute_quick(run)
    return _quick[run]


def check_run(run: Run, peels: int | None, workers: Workers) -> Checks:
    """Fit the peels, and save everything if the run has a folder."""
    count = peel_count(run, peels)
    if count:
        notices.info("Fitting %d peel%s.", count, "s" * (count > 1))
    fitted = fit_peels(run, count, workers) if count else []
    checks = _latest[run] = _with_peels(run, fitted)
    if run.folder is not None:
        write_result(run.folder / _PEELS_FILE, input_key(run.model), list(map(asdict, fitted)))
    _save(run, checks, _PEEL_TABLES)
    return checks


def latest_checks(run: Run) -> Checks:
    """The quick checks, with the peels of the last `check` of this run."""
    if run.folder is None or not (run.folder / _PEELS_FILE).exists():
        return _latest.get(run) or quick_checks(run)
    saved = read_result(run.folder / _PEELS_FILE, input_key(run.model))
    if saved is None:
        notices.warning("The saved peels do not fit this run. Run `pandalus check` again.")
    return _with_peels(run, [Peel(**peel) for peel in saved or []])


def save_quick_checks(run: Run) -> None:
    """After a fit has been saved. Nothing that goes wrong here may cost the user that fit."""
    try:
        _save(run, quick_checks(run))
    except Exception as error:
        notices.warning(
            "The checks could not be made (%s: %s). The draws are safe in %s; `pandalus check` "
            "tries again.",
            *(type(error).__name__, error, run.folder),
        )


def _save(run: Run, checks: Checks, further: Sequence[str] = ()) -> None:
    for name in (*_QUICK_TABLES, *further):
        save_table(run, f"checks/{name}.csv", getattr(checks, name))
    save_table(run, "checks/summary.csv", checks.summary.drop(columns="comment"))


def _compute_quick(run: Run) -> Checks:
    has_data = not run.model.settings.sampling.prior_only
    fits = residuals.residual_table(run.observations if has_data else [])
    narrowed, correlations = priors.prior_table(run), priors.correlation_table(run)
    shifts = sensitivity.sensitivity_table(run)
    findings = [
        *acceptance.convergence_findings(run),
        *residuals.residual_findings(fits, run.observations),
    ]
    notes = []
    if has_data:
        labels = {indicator.quantity: indicator.label for indicator in run.model.indicators}
        findings += [
            *acceptance.status_findings(run),
            *priors.prior_findings(narrowed),
            *sensitivity.sensitivity_findings(shifts, labels),
            *priors.correlation_findings(correlations),
        ]
    else:
        notes.append("This run fitted no observation, so only its convergence is checked.")
    tested = {finding.subject for finding in findings if finding.check == "runs_test"}
    if short := [s for s in fits.dropna(subset="observed")["series"].unique() if s not in tested]:
        notes.append(f"The runs test needs four residuals, so it leaves out {listing(short)}.")
    no_peels = _peel_tables(run, [])
    return Checks(findings_table(findings), fits, narrowed, shifts, correlations, *no_peels, notes)


def _peel_tables(
    run: Run, peels: Sequence[Peel]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    return (
        retrospective.peel_table(peels),
        retrospective.retrospective_table(run, peels),
        retrospective.hindcast_table(run.observations, peels),
    )


def _with_peels(run: Run, peels: Sequence[Peel]) -> Checks:
    quick = quick_checks(run)
    if not peels:
        return quick
    tables = _peel_tables(run, peels)
    found = findings_table(retrospective.peel_findings(*tables))
    summary = pd.concat([quick.summary, found], ignore_index=True)
    return replace(quick, summary=summary, **dict(zip(_PEEL_TABLES, tables, strict=True)))
