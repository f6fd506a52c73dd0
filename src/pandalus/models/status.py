"""How a model says where its stock stands: ratios, and the reference points they may cross."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self

from pydantic import model_validator

from pandalus.arrays import Array, BoolArray
from pandalus.inputs.settings import Positive, Section


@dataclass(frozen=True)
class Indicator:
    """A yearly quantity whose median is a column of status.csv."""

    quantity: str  # "b_bmsy"
    label: str  # "B/Bmsy"
    kind: Literal["stock", "pressure"]  # at the start of a year, or during it


@dataclass(frozen=True)
class ReferencePoint:
    """A level of a yearly quantity. The share of draws beyond it is a column of status.csv."""

    name: str  # "blim"
    label: str  # "Blim"
    quantity: str
    side: Literal["below", "above"]
    level: float

    @property
    def column(self) -> str:
        return f"p_{self.side}_{self.name}"

    @property
    def heading(self) -> str:
        return f"{'<' if self.side == 'below' else '>'}{self.label}"

    def crossed(self, values: Array) -> BoolArray:
        """A draw for which the quantity does not exist counts as beyond the reference point."""
        margin = 1e-6 * abs(self.level)  # so that fishing at Fmsy is not above it by rounding
        if self.side == "below":
            return ~(values >= self.level - margin)
        return ~(values <= self.level + margin)


def limit_levels(
    points: Iterable[ReferencePoint], indicators: Iterable[Indicator]
) -> dict[str, str]:
    """By the name of each limit, its level in words: "0.3 Bmsy". Bmsy itself needs none."""
    labels = {indicator.quantity: indicator.label for indicator in indicators}
    levels = {}
    for point in points:
        label = labels.get(point.quantity, "")
        unit = label.partition("/")[2]
        if label and unit != point.label:
            levels[point.name] = f"{point.level:,.10g} {unit or f'in {label.lower()}'}"
    return levels


MSY_INDICATORS = (Indicator("b_bmsy", "B/Bmsy", "stock"), Indicator("f_fmsy", "F/Fmsy", "pressure"))


class MsyReferencePoints(Section):
    """As ratios to Bmsy and Fmsy."""

    blim: Positive = 0.3
    btrigger: Positive = 0.5
    flim: Positive = 1.7

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.blim > self.btrigger:
            raise ValueError(
                f"blim ({self.blim:g}) must not be above btrigger ({self.btrigger:g}). "
                "Both are ratios to Bmsy."
            )
        return self

    def points(self, bmsy: str = "Bmsy", fmsy: str = "Fmsy") -> list[ReferencePoint]:
        return [
            ReferencePoint("blim", "Blim", "b_bmsy", "below", self.blim),
            ReferencePoint("btrigger", "Btrigger", "b_bmsy", "below", self.btrigger),
            ReferencePoint("bmsy", bmsy, "b_bmsy", "below", 1.0),
            ReferencePoint("fmsy", fmsy, "f_fmsy", "above", 1.0),
            ReferencePoint("flim", "Flim", "f_fmsy", "above", self.flim),
        ]


@dataclass(frozen=True)
class Caveat:
    """A model's own doubt. Raise one only where it bears on the status or the advice."""

    name: str  # as a check's: lower case and underscores
    sentence: str
    remedy: str  # one sentence, which names the setting if there is one
