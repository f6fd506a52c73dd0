"""A rule that sets the catch from the recent survey, and so needs no assessment and no Fmsy."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from pandalus.advice.wording import rounded_catch
from pandalus.arrays import Array
from pandalus.inputs.settings import Integer, Number, Positive, Section


class IndexRule(Section):
    """Levels of the index are ratios to its mean in the fitted years."""

    name: str | None = None  # of the index; by default the one with the latest value
    years: Integer = Field(default=3, ge=1)  # how many of its last values are averaged
    target: Positive = 1.0  # times the mean catch of the years in which the index was fitted
    limit: Number = Field(default=0.3, ge=0)
    trigger: Positive = 0.5

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.limit >= self.trigger:
            raise ValueError(
                f"The limit ({self.limit:g}) must be below the trigger ({self.trigger:g}). "
                "Set index.limit or index.trigger."
            )
        return self

    def catch(self, level: Array, mean_catch: float) -> Array:
        share = np.clip((level - self.limit) / (self.trigger - self.limit), 0, 1)
        return np.asarray(self.target * mean_catch * level * share)

    def describe(self, mean_catch: float, unit: str) -> str:
        recent = "last value" if self.years == 1 else f"last {self.years} values"
        catch = f"{rounded_catch(self.target * mean_catch)} {unit}".strip()
        return (
            f"The index rule follows the {recent} of {self.name}. At that index's mean in the "
            f"fitted years it advises {catch}, and otherwise in proportion. Below "
            f"{self.trigger:g} times that mean it cuts further, to zero at {self.limit:g}."
        )
