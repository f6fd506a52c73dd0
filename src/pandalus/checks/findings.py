"""The outcome of one check on one subject, and what to do about each check that can fail."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Final, Literal

import pandas as pd

from pandalus.models.base import Model

# The gravest first. With these the draws are not the posterior, or not of a model that fits.
GRAVE = {
    "rival_mode": "Give firmer priors that decide between the modes, or advise from the worse one.",
    "chains_agree": "Leave the number of draws unset; if the chains still differ, give firmer "
    "priors to what the data cannot determine.",
    "divergences": "Leave the number of draws unset, and give firmer priors to what the data "
    "cannot determine.",
    "effective_draws": "Leave the number of draws unset, or ask for more.",
    "contrast": "Add earlier years of catch and index, or a prior on the stock's depletion that "
    "you can defend, and until then do not raise the catch on this fit.",
    "index_conflict": "Find whose catchability has changed, most often a fishery's, then fit "
    "with each index alone and compare.",
    "composition_bias": "Free the growth or the selectivity that shapes those lengths, and compare "
    "the fits.",
}
# A model's own caveats rank between the two.
LESSER = {
    "status_span": "Add data, or priors that you can defend.",
    "production_shape": "Constrain what shapes the curve.",
    "mohn_rho": "Look for a change in catchability, natural mortality or the reporting of "
    "catches, and allow for the bias in the advice.",
    "peels_within": "Find which of the last years' data revise it, and check them.",
    "one_step_bias": "Look for a change in productivity or catchability, or for unreported "
    "catch, and compare a fit to the later years alone.",
    "residual_trend": "Its catchability, or that of another index, may be drifting: correct the "
    "series for it, or fit without it and compare.",
    "one_step_autocorrelation": "Look for a change in productivity or catchability, or for an "
    "index that was smoothed, and take the intervals as too narrow.",
    "runs_test": "Look for a change of catchability, gear or area; then split or shorten the "
    "series, and compare the fits.",
    "predictive_p": "Check it for a slip; if it is right, fit without it or with a larger error, "
    "and compare.",
    "peel_converged": "Lean little on the retrospective, or give firmer priors and check again.",
    "mase": "Few years make this a weak test: try more peels, and until then lean little on "
    "short-term forecasts.",
}
REMEDIES = GRAVE | LESSER
# These blame the index that the fit does not follow, which in a conflict may be the sound one.
SYMPTOMS = ("one_step_bias", "residual_trend", "one_step_autocorrelation", "runs_test")
FOR_A_SYMPTOM = "Settle the conflict first: this does not tell which of the indices is at fault."

# warn: it bears on how the results are read. fail: mend it, or explain it to the reviewers.
# not tested: with these data it could not have failed.
Verdict = Literal["not tested", "pass", "warn", "fail"]
NOT_TESTED: Final = "not tested"
VERDICTS: tuple[Verdict, ...] = (NOT_TESTED, "pass", "warn", "fail")


def remedies_for(model: Model[Any]) -> dict[str, str]:
    return REMEDIES | dict(model.remedies)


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
