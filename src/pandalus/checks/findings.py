"""The outcome of one check on one subject: a row of checks/summary.csv."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields
from typing import Literal

import pandas as pd

# warn: it bears on how the results are read. fail: mend it, or explain it to the reviewers.
Verdict = Literal["pass", "warn", "fail"]
VERDICTS: tuple[Verdict, ...] = ("pass", "warn", "fail")


@dataclass(frozen=True)
class Finding:
    check: str
    subject: str
    value: float
    verdict: Verdict
    comment: str  # what was found and, unless it passed, what to do


def findings_table(findings: Iterable[Finding]) -> pd.DataFrame:
    columns = [field.name for field in fields(Finding)]
    return pd.DataFrame(map(astuple, findings), columns=columns).astype({"value": float})


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=VERDICTS.index)
