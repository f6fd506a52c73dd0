"""What the settings of every model share, and how a mistake in them is reported."""

import json
from collections.abc import Mapping, Set
from typing import Annotated, Any, ClassVar, Literal, Self

import tomli_w
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from pandalus.errors import InputError, suggest
from pandalus.inputs import limits


def _refuse_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("Input should be a number")
    return value


def _as_toml(given: object) -> object:
    """A table as an assessment file would hold it, with any prior as its text."""
    if not isinstance(given, Mapping):
        return given
    try:
        table = json.loads(json.dumps(dict(given), default=_as_plain))
        tomli_w.dumps(table)
    except TypeError:
        raise ValueError("Give only numbers, text, lists and tables here, and no None.") from None
    return table


def _as_plain(value: Any) -> object:
    return value.tolist() if hasattr(value, "tolist") else str(value)


# These tables of an assessment file do not touch its fit. Whatever uses one validates it.
BESIDE_THE_FIT = frozenset({"variants", "ensemble", "advice", "sag"})
PlainTable = Annotated[dict[str, Any], BeforeValidator(_as_toml)]
Number = Annotated[float, BeforeValidator(_refuse_boolean)]
Integer = Annotated[int, BeforeValidator(_refuse_boolean)]
Positive = Annotated[Number, Field(gt=0)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
EngineName = Literal["auto", "cmdstan", "embedded"]


class _UnknownKeyError(ValueError):
    def __init__(self, key: object, hint: str) -> None:
        super().__init__(f"Unknown key. {hint}")
        self.key = key


class Section(BaseModel):
    """One table of an assessment file. Validators raise ValueError with a cause and a remedy."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            for key in given:
                if key not in cls.model_fields:
                    raise _UnknownKeyError(key, suggest(key, cls.model_fields))
        return given

    @classmethod
    def parse(cls, given: Mapping[str, Any], where: str) -> Self:
        """Validate, turning the first mistake into one message that starts with `where`."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise InputError(f"{where}: {_describe(error)}") from None

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed; the new values must be of the fields' own types."""
        return self.model_copy(update=changes)


def _describe(error: ValidationError) -> str:
    first = error.errors()[0]
    path = [str(part) for part in first["loc"] if part != "[key]"]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, _UnknownKeyError):
        path.append(str(cause.key))
    if cause is not None:
        message = str(cause)
    elif first["type"] == "missing":
        message = "This key is missing. Add it."
    elif first["type"] in ("model_type", "dict_type"):
        message = f"This should be a table of keys, not {first['input']!r}."
    else:
        message = f"{first['msg']}, not {first['input']!r}."
    return f"key '{'.'.join(path)}': {message}" if path else message


class Sampling(Section):
    engine: EngineName = "auto"
    seed: Integer = Field(default=1, ge=0, lt=2**32)
    chains: Integer = Field(default=4, ge=1, le=limits.MAX_CHAINS)
    draws: Integer | None = Field(
        default=None, ge=10
    )  # per chain; None: as many as convergence takes
    prior_only: bool = False

    @model_validator(mode="after")
    def _limit_draws(self) -> Self:
        if self.chains * (self.draws or 0) > limits.MAX_DRAWS:
            raise ValueError(
                f"{self.chains} chains of {self.draws:,} draws are above the limit of "
                f"{limits.MAX_DRAWS:,} draws in all. Ask for fewer."
            )
        return self


class Settings(Section):
    """An assessment file. Each model adds its own `data`, `priors` and other tables."""

    model: str
    title: str = ""
    sampling: Sampling = Sampling()
    variants: Annotated[dict[str, PlainTable], BeforeValidator(_as_toml)] = {}
    ensemble: PlainTable = {}
    advice: PlainTable = {}
    sag: PlainTable = {}
    # Tables under [priors] that an override replaces whole, where others are merged key by key.
    whole_priors: ClassVar[frozenset[str]] = frozenset()

    @classmethod
    def displaced_priors(cls, present: Set[str], added: Set[str]) -> set[str]:
        """Those of the `present` priors that cannot stand beside the ones laid over them."""
        return set()
