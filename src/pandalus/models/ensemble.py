"""Several fitted models as one. Each pooled draw keeps its own model and reference points."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.errors import InputError
from pandalus.models.base import Model, ResultTable
from pandalus.models.covariates import Covariates
from pandalus.models.draws import Draws, Quantity, select
from pandalus.models.drivers import NO_DRIVERS, Driver, Drivers
from pandalus.models.dynamics import Dynamics, Step
from pandalus.models.observations import Series, indices_among
from pandalus.models.status import MSY_INDICATORS, Indicator, MsyReferencePoints, ReferencePoint
from pandalus.models.wording import listing, percent

FOLDER = "members"  # in an ensemble's folder, with a copy of each member under its number
# Among the pooled quantities: each draw's member, counted from 1, and its place in that member.
MEMBER, PLACE = "member", "member_draw"
_IN_ANY_MODEL = ("biomass", "MSY")  # Bmsy need not be a member's basis, and F differs in kind


@dataclass(frozen=True)
class Member:
    name: str
    weight: float  # those of an ensemble sum to one
    model: Model[Any]
    draws: Draws

    @property
    def count(self) -> int:
        return len(next(iter(self.draws.values())).values)

    @property
    def indices(self) -> dict[str, Series]:
        return {s.name: s for s in indices_among(self.model.observations(select(self.draws, [0])))}

    def shared_indices(self, other: "Member") -> set[str]:
        """The indices that both fitted with the same last value, and so on the same scale."""
        last = {name: index.observed[-1] for name, index in other.indices.items()}
        own = self.indices.items()
        return {n for n, s in own if np.isclose(s.observed[-1], last.get(n, np.nan), atol=0)}


class EnsembleModel(Model[Any]):
    """Its settings and tables are those of its first member."""

    name = "ensemble"
    description = "An ensemble of runs, pooled by weight"
    gives_advice = True

    def __init__(self, members: Sequence[Member]) -> None:
        self.members, self.first = members, members[0].model
        super().__init__(self.first.settings.replace(variants={}, ensemble={}), self.first.tables)

    def with_models(self, models: Iterable[Model[Any]]) -> Self:
        pairs = zip(self.members, models, strict=True)
        return type(self)([replace(member, model=model) for member, model in pairs])

    def _refuse_a_fit(*_: Any) -> NoReturn:
        raise InputError("An ensemble is not fitted. Fit its members, and pool them again.")

    read = stan_data = initial_values = label = _refuse_a_fit  # type: ignore[assignment]
    parameters = ()

    def pooled_draws(self) -> Draws:
        """Draws of equal weight. A member's are repeated, or thinned, to fill its share."""
        unthinned = round(max(member.count / member.weight for member in self.members))
        total = min(unthinned, 2 * sum(member.count for member in self.members))
        counts = apportion(total, self.weights.values())
        places = [np.arange(n) * m.count // n for m, n in zip(self.members, counts, strict=True)]
        parts = [select(m.draws, chosen) for m, chosen in zip(self.members, places, strict=True)]
        names = [i.quantity for i in self.indicators] + [p.quantity for p in self.reference_points]
        is_one_model = len({member.model.name for member in self.members}) == 1
        names += parts[0] if is_one_model else _IN_ANY_MODEL
        pooled = {name: _joined([part.get(name) for part in parts]) for name in names}
        return {name: quantity for name, quantity in pooled.items() if quantity} | {
            MEMBER: Quantity(np.repeat(np.arange(1.0, len(counts) + 1), counts)),
            PLACE: Quantity(np.concatenate(places).astype(float)),
        }

    @property
    def weights(self) -> dict[str, float]:
        return {member.name: member.weight for member in self.members}

    @property
    def unit(self) -> str:
        return next(filter(None, (member.model.unit for member in self.members)), "")

    @property
    def last_year(self) -> int:
        return self.first.last_year

    @property
    def last_catch_year(self) -> int:
        return min(member.model.last_catch_year for member in self.members)

    @property
    def yearly_catch(self) -> pd.Series:
        return self.first.yearly_catch

    @property
    def index_timing(self) -> dict[str, float]:
        return self.first.index_timing

    def observations(self, draws: Draws) -> Sequence[Series]:
        """For a harvest rule: the indices that all members have, under one draw of the first."""
        shared = set.intersection(*map(self.members[0].shared_indices, self.members))
        return [index for name, index in self.members[0].indices.items() if name in shared]

    @property
    def indicators(self) -> Sequence[Indicator]:
        return _common([m.model.indicators for m in self.members], "quantity", MSY_INDICATORS)

    @property
    def reference_points(self) -> Sequence[ReferencePoint]:
        each = [member.model.reference_points for member in self.members]
        return _common(each, "name", MsyReferencePoints().points())

    @property
    def covariates(self) -> Covariates:
        each = [member.model.covariates for member in self.members]
        tables = [own.table for own in each if own.table is not None]
        table = pd.concat(tables).groupby("year", as_index=False).first() if tables else None
        return Covariates({n: s for own in each[::-1] for n, s in own.sections.items()}, table)

    @property
    def drivers(self) -> Mapping[str, Driver]:
        drivers: dict[str, _MemberDrivers] = {}
        for member in self.members:
            for name, own in member.model.drivers.items():
                drivers.setdefault(name, _MemberDrivers(**vars(own))).each[member.name] = own
        return drivers

    def dynamics(self, draws: Draws) -> "EnsembleDynamics":
        return EnsembleDynamics(self.members, draws)

    def notes(self, draws: Draws) -> list[str]:
        shares = listing(f"{m.name} ({percent(m.weight)})" for m in self.members)
        notes = [f"This ensemble pools {shares}. Each draw keeps its model and reference points."]
        bases = [_basis(member.model) for member in self.members]
        unlike = {
            k for one in bases for other in bases for k in one if other.get(k, one[k]) != one[k]
        }
        if unlike:
            each = "; ".join(
                f"{member.name} has {listing(text for k, text in basis.items() if k in unlike)}"
                for member, basis in zip(self.members, bases, strict=True)
            )
            notes.append(f"The members' bases differ, and each ratio is on its own: {each}.")
        return notes

    def result_tables(self, draws: Draws) -> list[ResultTable]:
        rows = [
            (member.name, member.model.name, member.weight, f"{FOLDER}/{number}")
            for number, member in enumerate(self.members, 1)
        ]
        frame = pd.DataFrame(rows, columns=["member", "model", "weight", "folder"])
        caption = "Each folder is a whole run, which `pandalus report` and `pandalus check` take."
        return [ResultTable("members", "The members", caption, frame)]


@dataclass(frozen=True)
class _MemberDrivers(Driver):
    """It acts as one value for each member that has it, since their lags and data may differ."""

    each: dict[str, Driver] = field(default_factory=dict)

    def acting_in(self, year: int, given: Sequence[float] = (), first_given: int = 0) -> Any:
        return {name: own.acting_in(year, given, first_given) for name, own in self.each.items()}


class EnsembleDynamics(Dynamics[list[Any]]):
    """Hands each member its share of the draws, which come in the order of the members."""

    def __init__(self, members: Sequence[Member], draws: Draws) -> None:
        self.parts: dict[str, Dynamics[Any]] = {}
        self._rows: list[IntArray] = []
        for number, member in enumerate(members, 1):
            if len(rows := np.flatnonzero(draws[MEMBER].values == number)):
                own = select(member.draws, draws[PLACE].values[rows].astype(int))
                self.parts[member.name] = member.model.dynamics(own)
                self._rows.append(rows)
        self._first, *_ = parts = list(self.parts.values())
        self.first_year, self.recent_catch = self._first.first_year, self._first.recent_catch
        self.start, self.has_fmsy = [p.start for p in parts], all(p.has_fmsy for p in parts)
        self.assumptions = attributed({name: p.assumptions for name, p in self.parts.items()})

    def stock(self, state: list[Any]) -> dict[str, Array]:
        return stacked([p.stock(own) for p, own in zip(self.parts.values(), state, strict=True)])

    def step(
        self, state: list[Any], catch: Array, drivers: Drivers, rng: np.random.Generator
    ) -> Step[list[Any]]:
        steps = self._each("step", state, catch, drivers, rng)
        taken = np.concatenate([step.catch for step in steps])
        return Step([step.state for step in steps], taken, stacked([s.during for s in steps]))

    def catch_at(self, state: list[Any], f_fmsy: float, drivers: Drivers = NO_DRIVERS) -> Array:
        return np.concatenate(self._each("catch_at", state, f_fmsy, drivers))

    def catch_at_recent_f(
        self, state: list[Any], multiple: float, drivers: Drivers = NO_DRIVERS
    ) -> Array:
        return np.concatenate(self._each("catch_at_recent_f", state, multiple, drivers))

    @property
    def recent_f_year(self) -> int:
        return self._first.recent_f_year

    def catchability(self, name: str, years: IntArray) -> Array:
        return self._first.catchability(name, years)

    def _each(self, method: str, state: list[Any], value: Any, drivers: Any, *rest: Any) -> Any:
        """Call a method of each member, with its own state, part of the value, and drivers."""
        return [
            getattr(part, method)(
                own,
                value[rows] if np.ndim(value) else value,
                {key: acting[name] for key, acting in drivers.items() if name in acting},
                *rest,
            )
            for (name, part), rows, own in zip(self.parts.items(), self._rows, state, strict=True)
        ]


def apportion(total: int, weights: Iterable[float]) -> list[int]:
    """Whole numbers in proportion to weights that sum to one."""
    return list(map(int, np.diff(np.round(total * np.cumsum([0, *weights])))))


def stacked(parts: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    """The quantities that all the members have, with their draws end to end."""
    names = [name for name in parts[0] if all(name in part for part in parts)]
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def attributed(sentences: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    """The members' sentences, each once. One that does not hold for all names its members."""
    holders = {
        s: [n for n in sentences if s in sentences[n]] for v in sentences.values() for s in v
    }
    return tuple(
        sentence if len(names) == len(sentences) else f"For {listing(names)}: {sentence}"
        for sentence, names in holders.items()
    )


def _joined(given: Sequence[Quantity | None]) -> Quantity | None:
    """Over the years that all have. None if one lacks the quantity, or has it by other labels."""
    parts = [part for part in given if part]
    shapes = {str({k: k == "year" or list(v) for k, v in part.axes.items()}) for part in parts}
    if len(parts) < len(given) or len(shapes) > 1:
        return None
    axes, values = dict(parts[0].axes), [part.values for part in parts]
    if "year" in axes:
        axes["year"] = np.array(sorted(set.intersection(*(set(part.years) for part in parts))))
        values = [part.values[:, np.isin(part.years, axes["year"])] for part in parts]
    return Quantity(np.concatenate(values), axes) if all(map(len, axes.values())) else None


def _common(each: Sequence[Sequence[Any]], key: str, usual: Sequence[Any]) -> list[Any]:
    """The indicators or points that all members have. If their labels differ, the usual stands."""
    labels, common = {getattr(item, key): item.label for item in usual}, []
    for item in each[0]:
        name = getattr(item, key)
        found = [other.label for own in each for other in own if getattr(other, key) == name]
        if len(found) == len(each):
            label = item.label if len(set(found)) == 1 else labels.get(name, item.label)
            common.append(replace(item, label=label))
    return common


def _basis(model: Model[Any]) -> dict[str, str]:
    """What a model's ratios are to: their labels, and the settings beside its limits."""
    section = model.settings.model_dump(exclude_none=True).get("reference_points", {})
    limits = {point.name for point in model.reference_points}
    settings = {key: f"{key} = {value}" for key, value in section.items() if key not in limits}
    return {i.quantity: i.label for i in model.indicators} | settings
