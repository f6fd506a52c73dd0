"""The doubts that stand beside a run's status and advice: failed checks, and a model's caveats."""

from collections.abc import Sequence

import pandas as pd

from pandalus.checks.findings import Finding
from pandalus.checks.remedies import GRAVE, LESSER, remedies_for
from pandalus.checks.results import deciding_findings
from pandalus.models.wording import listing
from pandalus.runs.run import Run

HEADING = "Doubts"
COLUMNS = ["check", "sentence", "remedy"]


def find_doubts(run: Run) -> pd.DataFrame:
    """A row for each doubt, the gravest first. The peels of the last `check` count."""
    try:
        rows = _doubts(run)
    except Exception as error:  # it must cost neither a fit nor its advice, and must not go unsaid
        sentence = f"The checks could not be made ({type(error).__name__}: {error})."
        rows = [("unchecked", sentence, "Run `pandalus check`; if that fails, report it as a bug.")]
    return pd.DataFrame(rows, columns=COLUMNS)


def doubt_names(doubts: pd.DataFrame) -> str:
    """As in a cell of a CSV file."""
    return ";".join(doubts["check"])


def doubts_text(doubts: pd.DataFrame) -> str:
    """The block for a terminal; empty if there is no doubt. A column `run` names each one's run."""
    lines = []
    for doubt in doubts.to_dict("records"):
        label = ", ".join(doubt[key] for key in ("run", "check") if key in doubt)
        lines += [f"- {label}: {doubt['sentence']}", f"  Remedy: {doubt['remedy']}"]
    return "\n".join([HEADING, *lines]) if lines else ""


def _doubts(run: Run) -> list[tuple[str, str, str]]:
    model, remedies = run.model, remedies_for(run.model)
    failed: dict[str, list[Finding]] = {}
    for finding in deciding_findings(run):
        if finding.verdict == "fail":
            failed.setdefault(finding.check, []).append(finding)
    grave, lesser = (
        [(check, _sentence(failed[check]), remedies[check]) for check in rank if check in failed]
        for rank in (GRAVE, LESSER)
    )
    caveats = [] if model.settings.sampling.prior_only else model.caveats(run.quantities)
    return [*grave, *((c.name, c.sentence, c.remedy) for c in caveats), *lesser]


def _sentence(failed: Sequence[Finding]) -> str:
    """A check is one doubt, however many subjects fail it."""
    first, *others = failed
    if not others:
        return first.sentence
    subjects = [finding.subject for finding in others]
    if any(" and " in subject for subject in subjects):  # pairs
        subjects = ["; ".join(subjects)]
    return f"{first.sentence.removesuffix('.')} (the check also fails for {listing(subjects)})."
