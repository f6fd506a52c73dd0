"""The estimation method `refit`: a real fit to the old and the new data of each replicate."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from pandalus.advice.knowledge import Estimate, KnownState, Posterior
from pandalus.advice.projection import process_errors
from pandalus.arrays import Array
from pandalus.batches.batch import Countdown, Failure, digest, fit_key, input_key, run_batch
from pandalus.batches.workers import Workers
from pandalus.errors import InputError
from pandalus.evaluation.operating_model import OperatingModel, YearData
from pandalus.evaluation.procedure import EstimationMethod
from pandalus.models.base import Model
from pandalus.models.drivers import Drivers
from pandalus.models.loading import open_model
from pandalus.models.observations import Rows
from pandalus.models.simulation import joined, year_rows
from pandalus.runs.results_folder import ResultsFolder
from pandalus.runs.run import fit_model
from pandalus.sampling.warm_start import WarmStart

_LEVELS = np.arange(1, 100)
_CATCH_GRID = np.linspace(0, 2, len(_LEVELS)) ** 3  # in median catches at Fmsy, finest near zero
# The rows of a fit's summary. The last is the median B/Bmsy that each catch of the grid leaves,
# and the others are percentiles.
_ROWS = ("b_bmsy", "catch_at_fmsy", "current_catch", "fmsy_over_current_f", "left")
_FAILED = np.full((len(_ROWS), len(_LEVELS)), np.nan)


@dataclass(frozen=True)
class _Summaries(Estimate):
    """Fits of a production model, in which the catch is in proportion to F."""

    table: Array  # (fit, row, level)

    def b_bmsy(self, percentile: float) -> Array:
        return self._read("b_bmsy", percentile)

    def catch_at(self, f_fmsy: Array | float, percentile: float) -> Array:
        return f_fmsy * self._read("catch_at_fmsy", percentile)

    def catch_at_scaled_f(
        self, f_fmsy: Array | float, percentile: float, f_percentile: float
    ) -> Array:
        factor = f_fmsy * self._read("fmsy_over_current_f", f_percentile)
        return np.asarray(factor * self._read("current_catch", percentile))

    def catch_leaving(self, b_bmsy: float, at_most: Array) -> Array:
        multiples = [np.interp(-b_bmsy, -left, _CATCH_GRID) for left in self.table[:, -1]]
        return np.minimum(self.catch_at(np.array(multiples), 50), at_most)

    def _read(self, row: str, percentile: float) -> Array:
        rows = self.table[:, _ROWS.index(row)]
        return np.array([np.interp(percentile, _LEVELS, values) for values in rows])


def _summary(posterior: Posterior) -> Array:
    """What a harvest rule can read from a fit, in a table that is small enough to keep."""
    draws = posterior.draws
    at_fmsy, current = draws.catch_at(1.0), draws.catch_at_current_f(1.0)
    current = current if current.all() else np.ones_like(current)  # as in `Posterior`
    rows = np.percentile([draws.b_bmsy(), at_fmsy, current, at_fmsy / current], _LEVELS, axis=1).T
    left = [np.median(draws.left_by(catch)) for catch in np.median(at_fmsy) * _CATCH_GRID]
    return np.vstack([rows, left])


class AssessedModel:
    """The model that is refitted: the run's own if that is quick, or else the surplus model.

    It keeps its priors as the data grow, even those that follow from the data.
    """

    def __init__(self, operating: OperatingModel) -> None:
        self._operating, self.notes = operating, list[str]()
        own, given = operating.model, operating.request.refit_settings
        self.is_the_run = own.quick_to_fit and not given
        # As many draws as convergence takes, however many the run has.
        sampling = own.settings.sampling.replace(draws=None)
        if own.quick_to_fit:
            settings = own.settings.replace(sampling=sampling)
            self.model = type(own)(settings, own.tables)
            if given:
                self.model = open_model(own.input_tables, None, settings, given)
        else:
            self.model = self._from_totals(
                {"sampling": {"seed": sampling.seed, "engine": sampling.engine}}
            )
        if not self.model.quick_to_fit:
            raise InputError(f"The {self.model.name} model is too slow to be refitted in a loop.")

    def extended(self, model: Model[Any], years: Sequence[YearData], replicate: int) -> Model[Any]:
        return model.extend(joined([self._rows(data, replicate) for data in years]))

    def _rows(self, data: YearData, replicate: int) -> Rows:
        own, rows = self._operating.model, {"series": pd.DataFrame({"year": [data.year]})}
        if own.quick_to_fit and data.blank:
            rows = year_rows(own, data.year, data.blank, data.drivers)
        elif own.quick_to_fit:
            return year_rows(own, data.year, data.observed, data.drivers, replicate)
        cells = {**data.observed.values, "catch": data.catch}
        row = {name: values[replicate] for name, values in cells.items()}
        return rows | {"series": rows["series"].assign(**row)}

    def _from_totals(self, *settings: dict[str, Any]) -> Model[Any]:
        """The default model, on the catches and the indices alone."""
        operating, own = self._operating, self._operating.model
        known = own.yearly_catch.dropna()
        if known.empty:
            raise InputError("This run has no year with a whole catch, so it cannot be refitted.")
        catch = known.reindex(range(known.index[0], operating.years[0]))
        if missing := int(catch.isna().sum()):
            self.notes.append(f"For the refits, {missing} unknown catches were interpolated.")
        table = pd.DataFrame({"catch": catch.interpolate(), **operating.surveys.fitted})
        table = table.loc[known.index[0] : operating.years[0]].dropna(axis=1, how="all")
        indices = {name: {"timing": own.index_timing.get(name, 0.0)} for name in list(table)[1:]}
        data = {"indices": indices, "data": {"unit": own.unit or None}}
        frame = table.rename_axis("year").reset_index()
        return open_model(frame, None, data, *settings, operating.request.refit_settings)


class Refits:
    """What the refits of all rules share: the workers, the first fit and the countdown."""

    def __init__(
        self,
        operating: OperatingModel,
        workers: Workers,
        folder: ResultsFolder | None,
        stack: ExitStack,
    ) -> None:
        """Results are kept in the folder. The stack closes the workers."""
        self.operating, self._given, self._folder, self._stack = operating, workers, folder, stack
        self.countdown = Countdown("Refitting", 0)

    @cached_property
    def assessed(self) -> AssessedModel:
        return AssessedModel(self.operating)

    @cached_property
    def first(self) -> tuple[Array, WarmStart | None]:
        """The summary of the data as they stand, and where later fits start from."""
        operating = self.operating
        if self.assessed.is_the_run:
            return _summary(operating.posterior), operating.run.warm_start
        model, name = self.assessed.model, "The first assessment"
        drivers = operating.drivers(operating.years[0])
        key = digest(fit_key(model), dict(drivers), _ROWS)
        job = key, partial(_refit, model, drivers, None, True)
        result = run_batch({name: job}, self._workers, name, self._folder)[name]
        table = _table(result)
        return table, None if table is _FAILED else WarmStart(**result["start"])

    def fit(self, models: list[Model[Any]], year: int) -> Array:
        start, drivers = self.first[1], self.operating.drivers(year)
        shared = digest(self._key, dict(drivers))
        jobs = {
            f"The refit of replicate {number} for {year}": (
                digest(shared, input_key(model)),
                partial(_refit, model, drivers, start, False),
            )
            for number, model in enumerate(models, 1)
        }
        results = run_batch(jobs, self._workers, self.countdown, self._folder)
        return np.array([_table(result) for result in results.values()])

    @cached_property
    def _key(self) -> str:
        start = self.first[1]
        return digest(fit_key(self.assessed.model), start and vars(start), _ROWS)

    @cached_property
    def _workers(self) -> Workers:
        """The workers, started once and not for every year."""
        executor, _ = self._stack.enter_context(self._given.start(self.operating.whole.replicates))
        return Workers(executor)


class Refitter(EstimationMethod):
    shows_progress = True

    def __init__(self, operating: OperatingModel, refits: Refits) -> None:
        super().__init__(operating, refits.operating)
        self._refits = refits
        self._models: list[Model[Any]] = []
        self._count = self._failures = 0

    def estimate(
        self, year: int, new: Sequence[YearData], awaited: Sequence[YearData], state: Any
    ) -> Estimate:
        replicates = self.operating.replicates
        if year == self.operating.years[0]:
            table = np.array([self._refits.first[0]] * replicates)
        else:
            self._models = self._with(
                self._models or [self._refits.assessed.model] * replicates, new
            )
            table = self._refits.fit(self._with(self._models, awaited), year)
        self.failed = np.isnan(table[:, 0, 0])
        self._count += replicates
        self._failures += int(self.failed.sum())
        return _Summaries(table)

    def diagnostics(self) -> dict[str, float]:
        return {"refits": self._count, "failed_refits": self._failures} if self._count else {}

    def _with(self, models: list[Model[Any]], years: Sequence[YearData]) -> list[Model[Any]]:
        extended = self._refits.assessed.extended
        return [extended(m, years, place) for place, m in enumerate(models)] if years else models


def _refit(
    model: Model[Any], drivers: Drivers, start: WarmStart | None, keep_start: bool, cores: int
) -> dict[str, Any]:
    """A fit that is unfit for advice gives no summary."""
    run = fit_model(model, cores, start=start, precise=False)
    if not run.convergence.fit_for_advice:
        return {"verdict": run.convergence.verdict}
    dynamics, errors = (
        run.model.dynamics(run.quantities),
        partial(process_errors, run.info["seed"], 0),
    )
    result = {
        "summary": _summary(
            Posterior(KnownState(dynamics, dynamics.start, drivers, errors))
        ).tolist()
    }
    return result | ({"start": vars(run.warm_start)} if keep_start else {})


def _table(result: Any) -> Array:
    if isinstance(result, Failure) or "summary" not in result:
        return _FAILED
    return np.array(result["summary"])
