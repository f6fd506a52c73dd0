"""A management procedure, which is a rule with an estimation method, and the loop that tests it."""

from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pandalus.advice.knowledge import Estimate, Knowledge, KnownState
from pandalus.advice.projection import Projection
from pandalus.advice.rules import Rule, checked_catch
from pandalus.arrays import Array, BoolArray
from pandalus.evaluation.operating_model import OperatingModel, YearData
from pandalus.models.dynamics import Step
from pandalus.progress import advance


class EstimationMethod(ABC):
    """Assesses every replicate, through the years of one rule."""

    needs_data = True
    shows_progress = False

    def __init__(self, operating: OperatingModel, assessor: OperatingModel | None = None) -> None:
        """In an ensemble, the member that assesses need not be the one that is true."""
        self.operating, self.assessor = operating, assessor or operating
        self.failed: BoolArray = np.zeros(operating.replicates, dtype=bool)  # when last assessed

    @abstractmethod
    def estimate(
        self, year: int, new: Sequence[YearData], awaited: Sequence[YearData], state: Any
    ) -> Estimate:
        """The assessment of a year.

        `new` are the years whose data have come in since the last assessment. Of the later ones,
        `awaited`, only the catch is known so far. Only `TrueState` may look at the state.
        """

    def diagnostics(self) -> dict[str, float]:
        """How the assessments went, as columns of performance.csv."""
        return {}


class TrueState(EstimationMethod):
    needs_data = False

    def estimate(
        self, year: int, new: Sequence[YearData], awaited: Sequence[YearData], state: Any
    ) -> Estimate:
        return KnownState(self.operating.dynamics, state, self.operating.drivers(year))


class ManagementProcedure:
    """The manager's side of the loop: the data so far, their assessment, and the advice."""

    def __init__(self, name: str, rule: Rule, method: EstimationMethod) -> None:
        self.name, self.rule, self.method, self._operating = name, rule, method, method.operating
        self.is_assessed = False
        self._request = self._operating.request
        recent = self._operating.whole.dynamics.recent_catch
        self._advice = np.full(self._operating.replicates, recent, dtype=float)
        self._indices: dict[str, list[tuple[int, Array]]] = defaultdict(list)
        self._awaited: deque[YearData] = deque()
        self._unassessed: list[YearData] = []
        self._states: deque[Any] = deque(maxlen=self._request.data_lag + 1)

    def advise(self, year: int, state: Any) -> Array:
        """The catch of each replicate. Between assessments, and where one fails, it stands."""
        self._states.append(state)
        if self.rule.reads_data and (year - self._operating.years[0]) % self._request.assess_every:
            return self._advice
        surveys = self._operating.whole.surveys
        seen = Knowledge(year, self._advice, lambda: self._assess(year), surveys, self._indices)
        renewed = self.rule(seen)
        advice = np.where(self.method.failed & seen.is_assessed, self._advice, renewed)
        self._advice = checked_catch(self.name, year, advice)
        return self._advice

    def record(self, data: YearData) -> None:
        """Collect a year's data, which reach the manager once the lag has passed."""
        self._awaited.append(data)
        if len(self._awaited) > self._request.data_lag:
            data = self._awaited.popleft()
            for name, values in data.observed.values.items():
                self._indices[name].append((data.year, values))
            if self.rule.may_assess and self.method.needs_data:
                self._unassessed.append(data)

    def _assess(self, year: int) -> Estimate:
        if self.method.needs_data:
            self._operating.whole.surveys.require_ongoing()
        new, self._unassessed, self.is_assessed = self._unassessed, [], True
        awaited = [data.catch_only() for data in self._awaited]
        return self.method.estimate(year, new, awaited, self._states[0])


@dataclass(frozen=True)
class Outcome:
    """What became of every replicate under one management procedure."""

    futures: Projection
    advice: Array  # (replicate, year)
    is_assessed: bool
    diagnostics: dict[str, float]  # of the estimation method


def run_loop(operating: OperatingModel, procedure: ManagementProcedure) -> Outcome:
    """Each year the procedure sets a catch, the stock is fished, and data come in."""
    rule, method, advice = procedure.rule, procedure.method, []

    def steps() -> Iterator[tuple[Array, Step[Any]]]:
        state = operating.dynamics.start
        for elapsed, year in enumerate(operating.years):
            if not (rule.may_assess and method.shows_progress):
                advance(f"Testing {procedure.name}", elapsed, len(operating.years))
            advice.append(procedure.advise(year, state))
            sought, step = operating.fish(year, state, advice[-1])
            if rule.reads_data:
                procedure.record(operating.observe(year, step))
            yield sought, step
            state = step.state

    futures = Projection.of(operating.dynamics, steps())
    return Outcome(futures, np.column_stack(advice), procedure.is_assessed, method.diagnostics())
