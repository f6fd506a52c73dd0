"""What a request leaves open: the rules, the estimation method, the replicates and the cost."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from contextvars import ContextVar

from pandalus.advice.naming import catch_name, option_name
from pandalus.advice.request import USUAL_RULES
from pandalus.advice.rules import FixedCatch, Rule, Stock
from pandalus.batches.workers import Workers
from pandalus.errors import InputError, PandalusError
from pandalus.evaluation.ensemble import Pooled, joined
from pandalus.evaluation.operating_model import OperatingModel
from pandalus.evaluation.performance import TYPICAL_TRIALS
from pandalus.evaluation.procedure import (
    EstimationMethod,
    ManagementProcedure,
    Outcome,
    TrueState,
    run_loop,
)
from pandalus.evaluation.refit import Refits, Refitter
from pandalus.evaluation.request import Assessment, EvaluationRequest
from pandalus.evaluation.update import Updater
from pandalus.models.draws import select
from pandalus.models.status import ReferencePoint
from pandalus.progress import notices
from pandalus.runs.results_folder import ResultsFolder
from pandalus.runs.run import Run

# Says whether a job of over an hour may begin. The command line asks its user, at a terminal.
may_begin: ContextVar[Callable[[], bool]] = ContextVar("may_begin", default=lambda: True)
_REPLICATES = 1000
_REPLICATES_WITH_REFITS = 100
_REFIT_SECONDS = 2.0  # of CPU, for the surplus model where the run gives no time of its own
_HOUR = 3600


class Design:
    def __init__(
        self,
        run: Run,
        request: EvaluationRequest,
        workers: Workers,
        fits: ResultsFolder | None,
        stack: ExitStack,
    ) -> None:
        self.notes: list[str] = []
        recent = run.model.dynamics(select(run.quantities, [0]))
        request.check_dates(recent.first_year)
        self.methods = _methods([*run.members.values()] or [run], request.assessment)
        self.assessment = "refit" if "refit" in self.methods else self.methods[0]
        if not (request.rule or request.catch):
            request = self._with_default_rules(request, recent.has_fmsy, recent.recent_catch)
        request.refuse_idle_settings()
        self.may_refit = self.assessment == "refit" and any(n != "index" for n in request.rule)
        if request.refit_settings and not self.may_refit:
            raise InputError(
                "There are settings for refits, but nothing is refitted. Add --assessment refit "
                "and a rule that reads an assessment."
            )
        replicates = _REPLICATES_WITH_REFITS if self.may_refit else _REPLICATES
        self.request, self._workers = request, workers
        self.operating = OperatingModel(run, request, request.replicates or replicates)
        self.refits = {
            member: Refits(member, workers, fits, stack)
            for member, method in zip(self.operating.members, self.methods, strict=True)
            if method == "refit"
        }
        self.stock = Stock(self.operating.surveys, self._assessed_points)
        if (
            request.rule
            and self.assessment != "true"
            and run.members
            and not self.operating.surveys.fitted
        ):
            raise InputError(
                "The members have no index in common, so one cannot assess the data of another. "
                "Give catches, or use --assessment true, or evaluate each member alone."
            )
        searched = request.rules(self.stock)
        if searched and run.settings.sampling.prior_only and self.assessment != "true":
            raise InputError(
                "This run shows the priors alone, so its indices say nothing of its stock, and no "
                "rule can follow them. Fit the data, or give catches, or use --assessment true."
            )
        if request.max_risk and not request.rule:
            start = FixedCatch(target=recent.recent_catch or 1.0)
            searched[option_name("max-risk", request.max_risk)] = start
        fixed = {catch_name(c): FixedCatch.of(c, recent.first_year) for c in request.catch}
        self.rules: dict[str, Rule] = {**fixed, **searched}
        self.to_tune = set(searched) if request.max_risk else set()

    def simulate(self, name: str, rule: Rule) -> Outcome:
        """Run one rule, under any cap, through the closed loop."""
        capped = self.request.cap_on_change.around(rule)
        operating_models = [member for member in self.operating.members if member.replicates]
        procedures = (
            ManagementProcedure(name, capped, self._method(operating))
            for operating in operating_models
        )
        return joined([run_loop(own.method.operating, own) for own in procedures])

    def announce(self) -> None:
        """Say how long any refits will take and what is cheaper, before they begin."""
        if not self.may_refit:
            if self._workers != Workers():
                notices.info("Nothing is refitted, so no workers are needed.")
            return
        import loky

        operating, workers = self.operating, self._workers
        operating.surveys.require_ongoing()
        assessed = [name for name, rule in self.rules.items() if rule.may_assess]
        loops = sum(TYPICAL_TRIALS if name in self.to_tune else 1 for name in assessed)
        years = len(operating.years[:: self.request.assess_every]) - 1
        each, seconds = loops * years * operating.replicates, 0.0
        for member, refits in self.refits.items():
            refits.countdown.total = each
            own = member.model.quick_to_fit and member.run.info.get("sampling_cpu_seconds")
            seconds += each * (own or _REFIT_SECONDS)
        cores = min(workers.count or loky.cpu_count(), loky.cpu_count(), operating.replicates)
        count, where = each * len(self.refits), "of CPU time"
        if workers.scheduler is None:
            seconds, where = seconds / cores, f"on {cores} core{'s' * (cores > 1)}"
        time = f"{seconds / _HOUR:,.1f} hours" if seconds > _HOUR else f"{seconds / 60:.1f} minutes"
        notices.info("This takes about %s refits, or roughly %s %s.", f"{count:,}", time, where)
        cheaper = ["--assess-every 3", "fewer --replicates or --years", "--rule index"]
        if not any(_obstacle(member.run) for member in operating.members):
            cheaper.insert(0, "--assessment update")
        elif operating.dynamics.has_fmsy:
            cheaper.append("--assessment true, which leaves out the error of the assessment")
        notices.info("Cheaper choices: %s.", "; ".join(cheaper))
        if seconds > _HOUR and not may_begin.get()():
            raise PandalusError("The refits were not begun, and nothing was changed.")

    def _method(self, operating: OperatingModel) -> EstimationMethod:
        if self.assessment == "true":
            return TrueState(operating)
        methods = [
            Refitter(operating, self.refits[member])
            if member in self.refits
            else Updater(operating, member)
            for member in self.operating.members
        ]
        if len(methods) == 1:
            return methods[0]
        return Pooled(operating, methods, None if self.refits else self.operating.posterior)

    def _assessed_points(self) -> Sequence[ReferencePoint]:
        if set(self.methods) == {"refit"}:
            return self.refits[self.operating.members[0]].assessed.model.reference_points
        return self.operating.model.reference_points

    def _with_default_rules(
        self, request: EvaluationRequest, has_fmsy: bool, recent_catch: float
    ) -> EvaluationRequest:
        """Hours of refits are begun only when they are asked for."""
        if request.assessment == "refit" or (self.assessment != "refit" and has_fmsy):
            return request.replace(rule=dict.fromkeys(USUAL_RULES))
        self.notes.append(
            "On this run the ICES and NAFO rules need refits, which take long. Ask for them with "
            "--rule ices,nafo."
        )
        return request.replace(rule={"index": None}, catch=[[float(f"{recent_catch:.3g}")]])


def _methods(runs: Sequence[Run], asked: Assessment | None) -> list[Assessment]:
    """The estimation method of each run. The default is the quickest sound one, never `true`."""
    if asked in ("refit", "true"):
        return [asked] * len(runs)
    obstacles = [_obstacle(run) for run in runs]
    if asked and all(obstacles):
        raise InputError(f"{obstacles[0]} Use --assessment refit.")
    return ["refit" if obstacle else "update" for obstacle in obstacles]


def _obstacle(run: Run) -> str:
    """Why `update` cannot follow a run. Empty if it can."""
    try:
        run.model.filter(select(run.quantities, [0]))
    except InputError as reason:
        return str(reason)
    return ""
