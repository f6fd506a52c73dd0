"""A run's indices as a manager sees them: their values so far, and when the next ones come."""

import math
import sys
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pandalus.arrays import Array
from pandalus.errors import InputError, suggest
from pandalus.models.base import Model
from pandalus.models.draws import Draws, select
from pandalus.models.dynamics import Dynamics, is_ongoing, usual_interval
from pandalus.models.observations import Observed, Series
from pandalus.models.wording import listing


class Surveys:
    def __init__(
        self, model: Model[Any], draws: Draws, dynamics: Dynamics[Any], every: int | None = None
    ) -> None:
        """`every` is the years between values of all indices, in place of their own schedules."""
        self.model, self._draws, self._dynamics, self._every = model, draws, dynamics, every

    @cached_property
    def fitted(self) -> dict[str, pd.Series]:
        """Each index by year. Of those that end together, a rule's default is the first."""
        indices = {s.name: pd.Series(s.observed, s.years) for s in self._sources if s.is_index}
        order = [*self.model.index_timing, *indices]
        return {name: indices[name] for name in order if name in indices}

    @cached_property
    def schedule(self) -> dict[str, range]:
        """The coming years in which each source is collected. One that has ended is left out."""
        first, years = self._dynamics.first_year, {s.name: s.years for s in self._sources}
        last_survey = max((int(years[name].max()) for name in self.fitted), default=0)
        going = [name for name in years if is_ongoing(years[name], max(last_survey, first - 1))]
        if self._every and not set(going) & set(self.fitted):
            going += [name for name in self.fitted if is_ongoing(years[name], last_survey)]
        schedule = {}
        for name in going:
            last, step = int(years[name].max()), usual_interval(years[name])
            start = last + step * max(math.ceil((first - last) / step), 1)
            if self._every and name in self.fitted:
                start, step = max(last + self._every, first), self._every
            schedule[name] = range(start, sys.maxsize, step)
        return schedule

    def collected(self, observed: Observed, year: int) -> Observed:
        """Only those data of a coming year that are due in it, and that the run does not have."""
        names = (source.name for source in self._sources if source.name in observed.values)
        return observed.without([n for n in names if year not in self.schedule.get(n, ())])

    def require_ongoing(self) -> list[str]:
        """The names of the indices that are still collected."""
        if not self.fitted:
            raise InputError("This run has no index that a rule could follow. Give catches.")
        if not (names := [name for name in self.fitted if name in self.schedule]):
            last = max(values.index.max() for values in self.fitted.values())
            raise InputError(
                f"The last value of any index is for {last}, so every survey counts as ended, and "
                "the rule would have none to follow. Give catches; or, in `evaluate`, resume the "
                "survey with --survey-every 1."
            )
        return names

    def choose(self, name: str | None) -> str:
        """The name of an index that is still collected: by default, the most recent."""
        ongoing = self.require_ongoing()
        if name is not None and name not in ongoing:
            cause = "is no longer collected" if name in self.fitted else "is not in this run"
            raise InputError(f"The index '{name}' {cause}. {suggest(name, ongoing)}")
        return name or max(ongoing, key=lambda each: self.fitted[each].index.max())

    def level(self, name: str, count: int, new: Sequence[tuple[int, Array]] = ()) -> Array:
        """The mean of an index's last values, new ones included, over its mean in the fitted years.

        All are first put on one scale, by the shifts and creep of catchability in the fit.
        """
        fitted = self._rescaled[name]
        added = [values / self._catchability(name, [year])[0] for year, values in new[-count:]]
        recent = [*fitted, *added][-count:]
        return np.asarray(sum(recent) / len(recent) / fitted.mean())

    def is_rescaled(self, name: str) -> bool:
        """Whether the catchability of this index changes over the fitted years."""
        return not np.allclose(self._rescaled[name], self.fitted[name])

    def mean_catch(self, name: str) -> float:
        """The mean of the known catches in the years in which this index was fitted."""
        mean = self.model.yearly_catch.reindex(self.fitted[name].index).mean()
        if not mean > 0:
            raise InputError(
                f"No catch is known in the years of the index '{name}', so the index rule has no "
                "scale. Set index.name to another, or give catches."
            )
        return float(mean)

    def describe(self) -> str:
        """The schedule of the indices, in a sentence."""
        groups: dict[str, list[str]] = {}
        for name, values in self.fitted.items():
            when = f"no more after {values.index.max()}"
            if years := self.schedule.get(name):
                often = "every year" if years.step == 1 else f"every {years.step} years"
                when = f"{often} from {years[0]}"
            groups.setdefault(when, []).append(name)
        basis = "as asked" if self._every else "on the schedule of the data"
        parts = "; ".join(f"{listing(names)} {when}" for when, names in groups.items())
        return f"The indices are observed {basis}: {parts}."

    @cached_property
    def _sources(self) -> list[Series]:
        """The indices, and a predator's consumption. The catch is reported every year."""
        sources = self.model.observations(select(self._draws, [0]))
        return [s for s in sources if isinstance(s, Series) and s.name != "catch"]

    @cached_property
    def _rescaled(self) -> dict[str, Array]:
        return {
            name: values.to_numpy() / self._catchability(name, values.index.tolist())
            for name, values in self.fitted.items()
        }

    def _catchability(self, name: str, years: Sequence[int]) -> Array:
        """The posterior median of its ratio to that of the index's last fitted year."""
        q = self._dynamics.catchability(name, np.array([*years, self.fitted[name].index.max()]))
        return np.asarray(np.median(q[:, :-1] / q[:, -1:], axis=0))
