"""What the user asks of a management strategy evaluation."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from pandalus.advice.request import Amount, FutureRequest
from pandalus.inputs.limits import MAX_PROJECTION_YEARS
from pandalus.inputs.settings import Integer, Number

Assessment = Literal["update", "refit", "true"]
_DEFAULT_YEARS = 30
_MAX_REPLICATES = 20_000


class EvaluationRequest(FutureRequest):
    replicates: Integer | None = Field(default=None, ge=1, le=_MAX_REPLICATES)
    assessment: Assessment | None = None
    assess_every: Integer = Field(default=1, ge=1)  # years
    survey_every: Integer | None = Field(default=None, ge=1, le=MAX_PROJECTION_YEARS)
    data_lag: Integer = Field(default=0, ge=0, le=10)  # years by which the indices come late
    refit_settings: dict[str, Any] = {}  # laid over those of the model that is refitted
    productivity: Annotated[Amount, Field(le=10)] = 1.0
    implementation_sd: Annotated[Amount, Field(le=2)] = 0.0
    implementation_bias: Number = Field(default=1.0, gt=0, le=10)
    survey_drift: Number = Field(default=0.0, ge=-0.5, le=0.5)  # of log catchability, a year

    @property
    def horizon(self) -> int:
        return self.years or _DEFAULT_YEARS

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        for name, values in [*(("catch", c) for c in self.catch), *self.drivers.items()]:
            if len(values) > self.horizon:
                raise ValueError(
                    f"The {name} is given for {len(values)} years, but {self.horizon} are "
                    "simulated. Give fewer values, or more years."
                )
        return self
