"""The doubts that stand beside a run's status and advice: failed checks, and a model's caveats."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from pandalus.checks.findings import FOR_A_SYMPTOM, GRAVE, LESSER, SYMPTOMS, Finding, remedies_for
from pandalus.checks.peels import keep_peels, kept_peels
from pandalus.checks.results import deciding_findings
from pandalus.inputs.names import quote
from pandalus.models.base import Model
from pandalus.models.ensemble import EnsembleModel
from pandalus.models.status import Caveat
from pandalus.models.wording import listing
from pandalus.runs.run import Run

HEADING = "Doubts"
COLUMNS = ["check", "sentence", "remedy"]
_MAX_NAMED = 3  # of the further subjects that fail a check


def find_doubts(run: Run) -> pd.DataFrame:
    """A row for each doubt, the gravest first. The peels of the last `check` count."""
    if isinstance(run.model, EnsembleModel):
        return _members_doubts(run, run.model)
    try:
        rows = _doubts(run)
    except Exception as error:  # it must cost neither a fit nor its advice, and must not go unsaid
        sentence = f"The checks could not be made ({type(error).__name__}: {error})."
        rows = [("unchecked", sentence, "Run `pandalus check`; if that fails, report it as a bug.")]
    return pd.DataFrame(rows, columns=COLUMNS)


def doubts_under(run: Run, model: Model[Any]) -> pd.DataFrame:
    """The run's doubts, given its model with any other [projection], which may answer one."""
    if model is run.model:
        return find_doubts(run)
    changed = replace(run, model=model, folder=None)
    keep_peels(changed, kept_peels(run))
    return find_doubts(changed)


def _members_doubts(run: Run, model: EnsembleModel) -> pd.DataFrame:
    """An ensemble's doubts: each failed check, in the words of the first member to fail it."""
    each = {m.name: doubts_under(run.members[m.name], m.model) for m in model.members}
    found, rows = pd.concat(each, names=["member"]).reset_index("member"), []
    for check, group in found.groupby("check", sort=False):
        (first, *others), doubt = group["member"].unique(), group.iloc[0]
        also = f" The same doubt holds for {listing(others)}." if others else ""
        rows.append((check, f"In {first}: {doubt['sentence']}{also}", doubt["remedy"]))
    rows.sort(key=lambda row: (row[0] not in GRAVE, row[0] in LESSER))
    return pd.DataFrame(rows, columns=COLUMNS)


def doubt_names(doubts: pd.DataFrame) -> str:
    """The names of the doubts, joined for one cell of a CSV file."""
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
    in_conflict = {name for finding in failed.get("index_conflict", []) for name in finding.pair}
    for check in failed.keys() & SYMPTOMS:
        if all(finding.subject in in_conflict for finding in failed[check]):
            remedies[check] = FOR_A_SYMPTOM
    labels = {indicator.quantity: indicator.label for indicator in model.indicators}
    grave, lesser = (
        [
            (check, _sentence(failed[check], labels), remedies[check])
            for check in rank
            if check in failed
        ]
        for rank in (GRAVE, LESSER)
    )
    has_data = not model.settings.sampling.prior_only
    caveats = [*_guessed_indices(run), *model.caveats(run.quantities)] if has_data else []
    return [*grave, *((c.name, c.sentence, c.remedy) for c in caveats), *lesser]


def _guessed_indices(run: Run) -> list[Caveat]:
    indices = run.settings.model_dump(include={"indices"}).get("indices", {})
    if not (names := [quote(name) for name, index in indices.items() if index.get("guessed")]):
        return []
    sentence = f"The fit takes {listing(names)} to measure the stock, though nothing says so."
    remedy = (
        "List each true index under [indices] in an assessment file, with no line "
        "`guessed = true`, and fit that: the other columns are then left out."
    )
    return [Caveat("guessed_index", sentence, remedy)]


def _sentence(failed: Sequence[Finding], labels: Mapping[str, str]) -> str:
    """The one sentence for a failed check, however many subjects fail it."""
    first, *others = failed
    subjects = [labels.get(finding.subject, finding.subject) for finding in others]
    if not subjects:
        return first.sentence
    if len(subjects) > _MAX_NAMED:
        subjects[_MAX_NAMED - 1 :] = [f"{len(subjects) - _MAX_NAMED + 1} more"]
    are_pairs = any(finding.pair for finding in others)
    named = ", for ".join(subjects) if are_pairs else listing(subjects)
    return f"{first.sentence.removesuffix('.')} (this also fails for {named})."
