"""Length samples in both structured models: their sizes, bins and weights, and their fit."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
import pandas as pd

from pandalus.arrays import Array, IntArray
from pandalus.errors import InputError, suggest
from pandalus.inputs.compositions import refuse_row
from pandalus.inputs.length_bins import BinSettings, explained, for_source
from pandalus.inputs.settings import Positive
from pandalus.models.base import Model, ResultTable
from pandalus.models.draws import Draws, draws_of, select
from pandalus.models.error_families import CompositionFamily
from pandalus.models.observations import LENGTHS, Samples
from pandalus.models.parameters import Parameter
from pandalus.models.status import Caveat
from pandalus.models.wording import interval, listing, number
from pandalus.progress import notices

M = TypeVar("M", bound=Model[Any])
_FEWEST_FOR_FRANCIS = 3  # samples of a source
_DRAWS_FOR_FRANCIS = 100
_HIGHEST_CATCHABILITY = 2
_Weight = Positive | dict[str, Positive] | Literal["francis"]


class SampleSettings(BinSettings):
    """The table [samples]."""

    weight: Annotated[_Weight, explained('a number above zero or "francis"')] = 1
    francis: dict[str, Positive] | None = None  # in a saved run: the weights that the method gave

    def weight_of(self, source: str) -> float:
        weights = self.francis if self.weight == "francis" else self.weight
        return for_source(weights, source) or 1.0

    def check_sources(self, sampled: Collection[str]) -> None:
        for key in ("weight", *BinSettings.model_fields):
            given = getattr(self, key)
            if not sampled and given not in (None, 1):
                raise InputError(f"key 'samples.{key}': there are no length samples. Remove it.")
            if isinstance(given, dict) and (odd := [name for name in given if name not in sampled]):
                raise InputError(
                    f"key 'samples.{key}': '{odd[0]}' has no length samples. "
                    f"{suggest(odd[0], sorted(sampled))}"
                )


def scaled_to_sizes(rows: pd.DataFrame, sample: list[str]) -> pd.DataFrame:
    """Counts may be raised to the catch, or be shares: only the number measured carries weight.

    `sample` names the columns that tell samples apart. One with no animals is left out.
    """
    total = rows.groupby(sample)["count"].transform("sum")
    size = rows["sample_size"].fillna(total)
    if len(odd := rows[(total > 0) & (size < 1.5)]):
        refuse_row(
            odd,
            "this sample has lengths, but a size of one shrimp or less. Give the number measured "
            "as sample_size, or leave the sample out.",
            "sample_size",
        )
    if not total.any():
        refuse_row(rows, "no sample has any counts. Fill them in.")
    gap = (total - size).abs()
    if (gap > 0.01 * size).any():
        notices.info("The counts of each length sample are scaled to its sample_size.")
    count = rows["count"].mask(gap > 1e-9 * size, rows["count"] * size / total)
    return rows.assign(count=count, sample_size=size)[total > 0]


@dataclass(frozen=True)
class Weighted(CompositionFamily):
    """An error family for samples that count as `weight` times the animals measured."""

    family: CompositionFamily
    weight: float

    def log_density(self, counts: Array, shares: Array) -> Array:
        return self.family.log_density(self.weight * counts, shares)

    def draw(self, size: int, shares: Array, draw: int, rng: np.random.Generator) -> Array:
        """A sample that is as noisy as its weight says, raised to the number measured."""
        counted = max(round(self.weight * size), 1)
        return self.family.draw(counted, shares, draw, rng) * (size / counted)

    def effective_size(self, size: Array) -> Array:
        return self.family.effective_size(self.weight * size)


@dataclass(frozen=True)
class FittedSamples(Samples):
    """Samples with the residual of each one's mean length, in SEs of the number measured."""

    mean_length_residuals: Sequence[float] = ()


@dataclass(frozen=True)
class LengthSamples:
    """One source's samples on the model's classes. Each sample's bins are runs of classes."""

    counts: Array  # (sample, class); a bin's animals may stand in any of its classes
    bins: IntArray  # (sample, class): the number of each class's bin, rising through all samples

    @cached_property
    def _is_first(self) -> Any:
        return (np.diff(self.bins.ravel(), prepend=-1) > 0).reshape(self.bins.shape)

    def _totals(self, values: Array) -> Array:
        """Each class with the sum over its bin. The last two axes are sample and class."""
        if self._is_first.all():
            return values
        flat = values.reshape(*values.shape[:-2], -1)
        sums = np.add.reduceat(flat, np.flatnonzero(self._is_first), axis=-1)
        return sums[..., self._is_first.cumsum() - 1].reshape(values.shape)

    def _spread(self, values: Array) -> Array:
        """Each bin's sum shared equally among its classes, as a histogram would show it."""
        return self._totals(values) / self._totals(np.ones_like(self.counts))

    def for_stan(self, weight: float, with_empty: bool = False) -> tuple[IntArray, Array, IntArray]:
        """The places of the classes in bins with animals, those bins' counts, and their edges.

        Places run through the samples end to end, and edges count from 1 along those places.
        """
        totals = self._totals(self.counts).ravel()
        cells = np.flatnonzero((totals > 0) | with_empty)
        firsts = np.flatnonzero(self._is_first.ravel()[cells])
        return cells, weight * totals[cells[firsts]], np.append(firsts, len(cells)) + 1

    def observations(
        self,
        name: str,
        source: str,
        years: IntArray,
        lengths: Array,
        shares: Array,
        family: CompositionFamily,
    ) -> FittedSamples:
        """The samples beside the expected shares by draw, sample and class."""
        counts, binned = (self._totals(values) * self._is_first for values in (self.counts, shares))
        found = FittedSamples.of(name, source, years, lengths, counts, binned, family)
        midpoints = self._spread(np.broadcast_to(lengths, counts.shape))
        mean = np.vecdot(found.fitted, midpoints)
        variance = np.vecdot(found.fitted, (midpoints - mean[:, None]) ** 2) / counts.sum(axis=1)
        residuals = (np.vecdot(found.observed, midpoints) - mean) / np.sqrt(variance + 1e-12)
        return replace(
            found,
            observed=self._spread(found.observed),
            fitted=self._spread(found.fitted),
            expected=[
                replace(e, shares=s) for e, s in zip(found.expected, shares[0].copy(), strict=True)
            ],
            mean_length_residuals=residuals.tolist(),
        )

    def fit_table(
        self, years: IntArray, lengths: Array, shares: Array, family: CompositionFamily
    ) -> pd.DataFrame:
        """The samples beside their fit, as `plotting.compositions` draws them.

        The residual is Pearson's, for a whole bin, at its mean fitted share and effective size.
        """
        size = self.counts.sum(axis=1, keepdims=True)
        observed, fitted = self.counts / size, self._totals(shares.mean(axis=0))
        variance = np.maximum(fitted * (1 - fitted) / family.effective_size(size), 1e-300)
        q05, q50, q95 = np.quantile(self._spread(shares), [0.05, 0.5, 0.95], axis=0)
        columns = {"observed": self._spread(observed), "q05": q05, "q50": q50, "q95": q95}
        columns["residual"] = (self._totals(observed) - fitted) / np.sqrt(variance)
        cells = pd.MultiIndex.from_product([years, lengths], names=["year", "length"])
        return pd.DataFrame({name: v.ravel() for name, v in columns.items()}, cells).reset_index()


def francis_weights(model: Model[Any], draws: Draws) -> dict[str, float]:
    """By source, the factor on the numbers measured that method TA1.8 of Francis (2011) gives.

    It is the inverse variance of the standardised residuals of mean length.
    """
    if LENGTHS not in model.tables or model.settings.sampling.prior_only:
        return {}
    count = len(next(iter(draws.values())).values)
    residuals: dict[str, list[float]] = {}
    for each in model.observations(
        select(draws, np.arange(0, count, count // _DRAWS_FOR_FRANCIS + 1))
    ):
        if isinstance(each, FittedSamples):
            residuals.setdefault(each.source, []).extend(each.mean_length_residuals)
    return {
        source: float(f"{1 / (np.var(values, ddof=1) + 1e-12):.3g}")
        for source, values in residuals.items()
        if len(values) >= _FEWEST_FOR_FRANCIS
    }


def with_francis_weights(model: M, pilot: Callable[[M], Draws]) -> M:
    """The model with its weights worked out from a pilot fit, if its settings ask for that."""
    samples: SampleSettings = model.settings.samples
    if samples.weight != "francis" or samples.francis is not None:
        return model
    notices.info("A short fit with weights of 1 comes first, to work out Francis's weights.")
    # No sample counts for more animals than were measured.
    weights = {name: min(w, 1.0) for name, w in francis_weights(model, pilot(model)).items()}
    settings = model.settings.replace(samples=samples.replace(francis=weights))
    return type(model)(settings, model.tables)


def weight_tables(model: Model[Any], draws: Draws) -> list[ResultTable]:
    found = francis_weights(model, draws)
    rows = [(name, model.settings.samples.weight_of(name), w) for name, w in found.items()]
    frame = pd.DataFrame(rows, columns=["source", "weight", "francis_weight"])
    caption = (
        "The factor on each source's sample sizes in this fit, and the factor that the scatter of "
        "its mean lengths about the fit calls for, by method TA1.8 of Francis (2011)."
    )
    return [ResultTable("sample_weights", "Weights of the length samples", caption, frame)][
        : len(rows)
    ]


def weight_notes(model: Model[Any], draws: Draws) -> list[str]:
    parts = [
        f"{number(weight, 2)} for {name} (fitted with {model.settings.samples.weight_of(name):g})"
        for name, weight in francis_weights(model, draws).items()
    ]
    return [f"Francis's weight for the length samples is {listing(parts)}."] if parts else []


def catchability_caveats(catchabilities: Sequence[Parameter], draws: Draws) -> list[Caveat]:
    """A survey cannot find far more than is there. A prior above 1 marks a relative index."""
    high = [
        f"{q.label} is {interval(draws_of(q, draws))}"
        for q in catchabilities
        if q.prior.is_proper
        and q.quantile(0.5) < 1.001
        and np.median(draws_of(q, draws)) > _HIGHEST_CATCHABILITY
    ]
    sentence = (
        f"{listing(high)}: the survey would find far more shrimp than the fitted stock holds."
    )
    remedy = (
        "Check the survey's unit. If it is right, lower weight under [samples], or give the "
        "catchability a firmer prior."
    )
    return [Caveat("high_catchability", sentence, remedy)] if high else []
