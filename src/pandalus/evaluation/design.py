"""What a request leaves open: the rules, the manager's assessment and the replicates."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from pandalus.advice.naming import catch_name, option_name
from pandalus.batches.workers import Workers
from pandalus.errors import InputError
from pandalus.evaluation.manager import Assessor, TrueState
from pandalus.evaluation.plans import AssessmentPlan, FixedPlan, IndexPlan, OwnPlan, Plan
from pandalus.evaluation.refit import Refits, Refitter
from pandalus.evaluation.request import RULES, Assessment, EvaluationRequest
from pandalus.evaluation.truth import Truth
from pandalus.evaluation.update import Updater
from pandalus.models.draws import select
from pandalus.models.status import MsyReferencePoints, ReferencePoint
from pandalus.runs.run import Run

_REPLICATES = 1000
_REPLICATES_WITH_REFITS = 100


class Design:
    def __init__(
        self,
        run: Run,
        request: EvaluationRequest,
        workers: Workers,
        fits: Path | None,
        stack: ExitStack,
    ) -> None:
        self.notes: list[str] = []
        recent = run.model.dynamics(select(run.quantities, [0]))
        self.assessment = _assessment(run, request.assessment)
        if not (request.rule or request.catch):
            request = self._with_default_rules(request, recent.has_fmsy, recent.recent_catch)
        may_assess = any(name != "index" for name in request.rule)
        self.may_refit = may_assess and self.assessment == "refit"
        _refuse_idle(request, self.may_refit)
        replicates = _REPLICATES_WITH_REFITS if self.may_refit else _REPLICATES
        self.request, self.truth = request, Truth(run, request, request.replicates or replicates)
        self.refits = Refits(self.truth, workers, fits, stack)
        first = self.truth.years[0]
        self.plans: dict[str, Plan] = {catch_name(c): FixedPlan(c, first) for c in request.catch}
        searched = {name: self._plan(name) for name in request.rule}
        if request.max_risk and not request.rule:
            catch = FixedPlan([recent.recent_catch or 1.0], first)
            searched[option_name("max-risk", request.max_risk)] = catch
        self.plans |= searched
        self.to_tune = set(searched) if request.max_risk else set()

    def assessor(self) -> Assessor:
        if self.assessment == "refit":
            return Refitter(self.refits)
        return Updater(self.truth) if self.assessment == "update" else TrueState(self.truth)

    def _plan(self, name: str) -> Plan:
        if function := self.request.rule[name]:
            return OwnPlan(name, function, self._btrigger)
        if name == "index":
            return IndexPlan.of(self.request.index, self.truth)
        points = self._assessed_points()
        return AssessmentPlan(getattr(self.request, name).with_limits(points), points)

    def _assessed_points(self) -> Sequence[ReferencePoint]:
        model = self.refits.assessed.model if self.assessment == "refit" else self.truth.model
        return model.reference_points

    def _btrigger(self) -> float:
        levels = {point.name: point.level for point in self._assessed_points()}
        return levels.get("btrigger", MsyReferencePoints().btrigger)

    def _with_default_rules(
        self, request: EvaluationRequest, has_fmsy: bool, recent_catch: float
    ) -> EvaluationRequest:
        """Hours of refits are begun only when they are asked for."""
        if request.assessment == "refit" or (self.assessment != "refit" and has_fmsy):
            return request.replace(rule=dict.fromkeys(RULES))
        self.notes.append(
            "On this run the ICES and NAFO rules need refits, which take long. Ask for them with "
            "--rule ices,nafo."
        )
        return request.replace(rule={"index": None}, catch=[[float(f"{recent_catch:.3g}")]])


def _assessment(run: Run, asked: Assessment | None) -> Assessment:
    """By default the quickest sound one. `true` is never sound."""
    if asked in ("refit", "true"):
        return asked
    try:
        run.model.filter(select(run.quantities, [0]))
    except InputError as reason:
        if asked:
            raise InputError(f"{reason} Use --assessment refit.") from None
        return "refit"
    return "update"


def _refuse_idle(request: EvaluationRequest, may_refit: bool) -> None:
    try:
        request.refuse_idle_settings(RULES, request.rule)
    except ValueError as error:
        raise InputError(str(error)) from None
    if request.refit_settings and not may_refit:
        raise InputError(
            "There are settings for refits, but nothing is refitted. Add --assessment refit and a "
            "rule that reads an assessment."
        )
