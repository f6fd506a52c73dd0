"""The outcome of one check on one subject: a row of checks/summary.csv."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Final, Literal

import pandas as pd

from pandalus.checks.remedies import REMEDIES

# warn: it bears on how the results are read. fail: mend it, or explain it to the reviewers.
# not tested: with these data it could not have failed.
Verdict = Literal["not tested", "pass", "warn", "fail"]
NOT_TESTED: Final = "not tested"
VERDICTS: tuple[Verdict, ...] = (NOT_TESTED, "pass", "warn", "fail")


@dataclass(frozen=True)
class Finding:
    check: str
    subject: str
    value: float
    verdict: Verdict
    # What was found. A failure's is one sentence that can stand alone, since it becomes a doubt.
    sentence: str
    aside: str = ""  # what else a reader of the checks should know
    # The two indices or parameters that the subject names, if it is a pair.
    pair: tuple[str, ...] = field(default=(), kw_only=True)

    def comment(self, remedies: Mapping[str, str] = REMEDIES) -> str:
        remedy = remedies[self.check] if self.verdict == "fail" else ""
        return " ".join(filter(None, [self.sentence, self.aside, remedy]))


def findings_table(findings: Iterable[Finding], remedies: Mapping[str, str]) -> pd.DataFrame:
    rows = [(f.check, f.subject, f.value, f.verdict, f.comment(remedies)) for f in findings]
    columns = ["check", "subject", "value", "verdict", "comment"]
    return pd.DataFrame(rows, columns=columns).astype({"value": float})


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=VERDICTS.index, default=NOT_TESTED)
