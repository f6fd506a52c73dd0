"""All the checks of a run, and their place in the run folder."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import pandas as pd

from pandalus.batches.workers import Workers
from pandalus.checks import acceptance, compositions, peers, priors, residuals
from pandalus.checks.findings import NOT_TESTED, Finding, findings_table, remedies_for
from pandalus.checks.peels import (
    Peel,
    fit_peels,
    hindcast_table,
    keep_peels,
    kept_peels,
    peel_count,
    peel_findings,
    peel_table,
    retrospective_table,
)
from pandalus.models.observations import indices_among
from pandalus.models.wording import listing
from pandalus.progress import notices
from pandalus.runs.results_folder import Content, ResultsFolder
from pandalus.runs.run import Run, require_one_fit

_QUICK_TABLES = ("residuals", "priors", "sensitivity", "correlations", "checklist", "peer_tests")
_WHERE_ANY = ("one_step_residuals", "compositions")  # not every model has them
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
    one_step_residuals: pd.DataFrame
    compositions: pd.DataFrame
    peer_tests: pd.DataFrame  # peer, test, subject, value, verdict

    @property
    def checklist(self) -> pd.DataFrame:
        return acceptance.checklist(self.summary)

    @property
    def doubts(self) -> pd.DataFrame:
        """Every failure, and then every warning. A run's own `doubts` are the graver few."""
        doubtful = self.summary["verdict"].isin(["fail", "warn"])
        return self.summary[doubtful].sort_values("verdict", kind="stable")

    @property
    def tally(self) -> str:
        count = self.summary["verdict"].tolist().count
        idle = f", {count(NOT_TESTED)} {NOT_TESTED}" if count(NOT_TESTED) else ""
        return f"Checks: {count('pass')} pass, {count('warn')} warn, {count('fail')} fail{idle}."

    def __repr__(self) -> str:
        return f"{self.tally}\n{self.checklist.to_string(index=False)}"


@dataclass(frozen=True)
class _Deciding:
    """The quick checks that can fail. They are cheap, since every doubt waits for them."""

    findings: list[Finding]
    tables: dict[str, pd.DataFrame]


# A fit, its advice and its report all ask.
_deciding: WeakKeyDictionary[Run, _Deciding] = WeakKeyDictionary()
_quick: WeakKeyDictionary[Run, Checks] = WeakKeyDictionary()


def quick_checks(run: Run) -> Checks:
    """The checks that need no refit."""
    if run not in _quick:
        _quick[run] = _compute_quick(run)
    return _quick[run]


def check_run(run: Run, peels: int | None, workers: Workers) -> Checks:
    """Fit the peels, and save everything if the run has a folder."""
    require_one_fit(run, "check")
    count = peel_count(run, peels)
    if count:
        notices.info("Fitting %d peel%s.", count, "s" * (count > 1))
    fitted = fit_peels(run, count, workers) if count else []
    checks = _with_peels(run, fitted)
    tables = {f"{name}.csv": getattr(checks, name) for name in _PEEL_TABLES}
    _save(run, checks, tables | keep_peels(run, fitted))
    return checks


def latest_checks(run: Run) -> Checks:
    """The quick checks, with the peels of the last `check` of this run."""
    return _with_peels(run, kept_peels(run))


def deciding_findings(run: Run) -> list[Finding]:
    """The findings of the checks that can fail, from which a run's doubts follow."""
    return [*_decided(run).findings, *_from_peels(run, kept_peels(run))[0]]


def save_quick_checks(run: Run) -> None:
    """Add the quick checks to a saved run. A failure only warns, so that the fit is not lost."""
    try:
        _save(run, quick_checks(run), {})
    except Exception as error:
        notices.warning(
            "The checks could not be made (%s: %s). The draws are safe in %s; `pandalus check` "
            "tries again.",
            *(type(error).__name__, error, run.folder),
        )


def _save(run: Run, checks: Checks, further: Mapping[str, Content]) -> None:
    present = [name for name in _WHERE_ANY if len(getattr(checks, name))]
    tables = {f"{name}.csv": getattr(checks, name) for name in (*_QUICK_TABLES, *present)}
    if folder := ResultsFolder.of(run, "checks"):
        folder.write({**tables, **further, "summary.csv": checks.summary.drop(columns="comment")})


def _decided(run: Run) -> _Deciding:
    if run in _deciding:
        return _deciding[run]
    has_data = not run.model.settings.sampling.prior_only
    sources = run.observations if has_data else []
    fits, ahead = residuals.residual_table(sources), residuals.one_step_table(run)
    cells = compositions.composition_cells(sources)
    findings = list(acceptance.convergence_findings(run))
    if has_data:
        indices = [index.name for index in indices_among(sources)]
        findings += [
            *acceptance.mode_findings(run),
            *acceptance.contrast_findings(run),
            *residuals.conflict_findings(fits[fits["series"].isin(indices)]),
            *residuals.residual_findings(fits, sources),
            *residuals.one_step_findings(ahead),
            *compositions.composition_findings(cells),
            *acceptance.status_findings(run),
        ]
        if ahead.empty and run.model.quick_to_fit:
            why = "One-step residuals need a Gaussian filter, which follows only lognormal errors."
            findings.append(Finding("one_step_bias", "indices", math.nan, NOT_TESTED, why))
    shares = compositions.composition_table(cells)
    tables = {"residuals": fits, "one_step_residuals": ahead, "compositions": shares}
    _deciding[run] = _Deciding(findings, tables)
    return _deciding[run]


def _compute_quick(run: Run) -> Checks:
    has_data = not run.model.settings.sampling.prior_only
    findings, tables = list(_decided(run).findings), dict(_decided(run).tables)
    fits = tables["residuals"].join(residuals.loo_table(run.observations if has_data else []))
    tables |= {
        "residuals": fits,
        "priors": priors.prior_table(run),
        "correlations": priors.correlation_table(run),
        "sensitivity": priors.sensitivity_table(run),
        **_from_peels(run, [])[1],
    }
    tables["peer_tests"] = peers.peer_table(
        run, fits, tables["one_step_residuals"], tables["hindcasts"]
    )
    notes = []
    if has_data:
        labels = {indicator.quantity: indicator.label for indicator in run.model.indicators}
        findings += [
            *residuals.error_findings(run.observations),
            *([residuals.loo_finding(fits)] if len(fits) else []),
            *priors.prior_findings(tables["priors"]),
            *priors.sensitivity_findings(tables["sensitivity"], labels),
            *priors.correlation_findings(tables["correlations"]),
        ]
    else:
        notes.append("This run fitted no observation, so only its convergence is checked.")
    tested = {finding.subject for finding in findings if finding.check == "runs_test"}
    if short := [s for s in fits.dropna(subset="observed")["series"].unique() if s not in tested]:
        notes.append(f"The runs test needs four residuals, so it leaves out {listing(short)}.")
    return Checks(findings_table(findings, remedies_for(run.model)), notes=notes, **tables)


def _from_peels(run: Run, peels: Sequence[Peel]) -> tuple[list[Finding], dict[str, pd.DataFrame]]:
    tables = (
        peel_table(peels),
        retrospective_table(run, peels),
        hindcast_table(run.observations, peels),
    )
    findings = peel_findings(*tables, run)
    return list(findings), dict(zip(_PEEL_TABLES, tables, strict=True))


def _with_peels(run: Run, peels: Sequence[Peel]) -> Checks:
    quick = quick_checks(run)
    if not peels:
        return quick
    findings, tables = _from_peels(run, peels)
    tables["peer_tests"] = peers.peer_table(
        run, quick.residuals, quick.one_step_residuals, tables["hindcasts"]
    )
    found = findings_table(findings, remedies_for(run.model))
    return replace(quick, summary=pd.concat([quick.summary, found], ignore_index=True), **tables)
