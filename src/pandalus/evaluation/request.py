"""What the user asks of a closed loop."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pandalus.advice.request import Amount, FutureRequest, one_or_more
from pandalus.errors import suggest
from pandalus.evaluation.index_rule import IndexRule
from pandalus.inputs.settings import Integer, Number

RULES = ("ices", "nafo", "index")
Assessment = Literal["update", "refit", "true"]
_DEFAULT_YEARS = 30
_DEFAULT_RISK = 0.05  # ICES's limit for a precautionary rule
_MAX_REPLICATES = 20_000


class EvaluationRequest(FutureRequest):
    # By name: a user's function, or None for one of RULES.
    rule: dict[str, Callable[..., Any] | None] = {}
    index: IndexRule = IndexRule()
    replicates: Integer | None = Field(default=None, ge=1, le=_MAX_REPLICATES)
    assessment: Assessment | None = None
    assess_every: Integer = Field(default=1, ge=1)  # years
    refit_settings: dict[str, Any] = {}  # laid over those of the model that is refitted
    cap: Number | None = Field(default=None, gt=0, le=1)
    productivity: Annotated[Amount, Field(le=10)] = 1.0
    implementation_sd: Annotated[Amount, Field(le=2)] = 0.0
    implementation_bias: Number = Field(default=1.0, gt=0, le=10)
    survey_drift: Number = Field(default=0.0, ge=-0.5, le=0.5)  # of log catchability, a year

    @property
    def horizon(self) -> int:
        return self.years or _DEFAULT_YEARS

    @property
    def risk_limit(self) -> float:
        return self.max_risk or _DEFAULT_RISK

    @field_validator("rule", mode="before")
    @classmethod
    def _by_name(cls, given: Any) -> dict[str, Any]:
        named: dict[str, Any] = {}
        for rule in [given] if isinstance(given, Mapping) else one_or_more(given):
            if isinstance(rule, str):
                if rule not in RULES:
                    raise ValueError(f"Unknown rule '{rule}'. {suggest(rule, RULES)}")
                own = {rule: None}
            else:
                own = dict(rule) if isinstance(rule, Mapping) else {_name_of(rule): rule}
                if not all(map(callable, own.values())):
                    raise ValueError(f"A rule is a name or a function, not {rule!r}.")
            for name, function in own.items():
                if function is not None and (name in named or name in RULES or "=" in str(name)):
                    raise ValueError(
                        f"'{name}' cannot name your rule. Give each a name of its own, with no "
                        "'=', as in rule={'cautious': my_rule}."
                    )
            named |= own
        return named

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        for name, values in [*(("catch", c) for c in self.catch), *self.drivers.items()]:
            if len(values) > self.horizon:
                raise ValueError(
                    f"The {name} is given for {len(values)} years, but {self.horizon} are "
                    "simulated. Give fewer values, or more years."
                )
        return self


def _name_of(function: object) -> str:
    return str(getattr(function, "__name__", "own")).strip("<>")
