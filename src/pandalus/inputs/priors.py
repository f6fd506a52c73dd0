"""A prior as a small value that prints the way it is written, in Python and in TOML."""

import ast
import functools
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic_core import core_schema

from pandalus.arrays import Array
from pandalus.errors import InputError, suggest
from pandalus.inputs.families import FAMILIES

_BOUNDS = ("lower", "upper")
_LARGEST = 1e100  # squares of arguments must stay finite


@dataclass(frozen=True, repr=False)
class Prior:
    """A distribution for one parameter, or its fixed value. `pandalus.priors` makes them."""

    family: str
    arguments: tuple[tuple[str, float], ...]

    def __repr__(self) -> str:
        if self.is_fixed:
            return _format(self["value"])
        return f"{self.family}({', '.join(f'{k}={_format(v)}' for k, v in self.arguments)})"

    def __getitem__(self, argument: str) -> float:
        return dict(self.arguments)[argument]

    @property
    def is_fixed(self) -> bool:
        return self.family == "fixed"

    @property
    def is_proper(self) -> bool:
        return self.is_fixed or FAMILIES[self.family].distribution is not None

    @property
    def support(self) -> tuple[float, float]:
        if self.is_fixed:
            return self["value"], self["value"]
        given = dict(self.arguments)
        minimum = FAMILIES[self.family].minimum
        return max(given.get("lower", minimum), minimum), given.get("upper", math.inf)

    def rounded(self) -> "Prior":
        """For people to read: a number that is longer than one would type keeps three digits."""
        short = tuple(
            (name, value if float(f"{value:g}") == value else float(f"{value:.3g}"))
            for name, value in self.arguments
        )
        lower, upper = (prior := Prior(self.family, short)).support
        return prior if lower < upper or self.is_fixed else self

    def distribution(self) -> Any:
        """The scipy distribution, before any truncation."""
        return _distribution(self)

    def log_density(self, values: ArrayLike) -> Array:
        """Up to a constant where the prior is truncated or improper."""
        x = np.asarray(values, dtype=float)
        with np.errstate(all="ignore"):
            density = self.distribution().logpdf(x) if self.is_proper else -np.log(x)
        lower, upper = self.support
        return np.where((x >= lower) & (x <= upper), density, -np.inf)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> core_schema.CoreSchema:
        """Lets a settings field of this type take a number or a text, and write it back."""
        return core_schema.no_info_plain_validator_function(
            parse_prior,
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda prior: prior["value"] if prior.is_fixed else repr(prior)
            ),
        )


@functools.lru_cache(maxsize=256)  # scipy takes a millisecond to make one
def _distribution(prior: Prior) -> Any:
    from scipy import stats

    family = FAMILIES[prior.family]
    assert family.distribution is not None, "an improper prior has no distribution"
    return family.distribution(stats, **{name: prior[name] for name in family.arguments})


def make_prior(family: str, given: Mapping[str, object]) -> Prior:
    if family not in FAMILIES:
        raise InputError(f"Unknown prior family '{family}'. {suggest(family, FAMILIES)}")
    spec = FAMILIES[family]
    known = list(dict.fromkeys((*spec.arguments, *_BOUNDS))) if spec.arguments else []
    for name in given:
        if name not in known:
            hint = suggest(name, known) if known else "It takes none."
            raise InputError(f"{family} has no argument '{name}'. {hint}")
    if missing := [name for name in spec.arguments if name not in given]:
        raise InputError(f"{family} needs '{missing[0]}': write {_usage(family)}.")
    values = {name: _number(given[name], f"{family}'s {name}") for name in known if name in given}
    for name in spec.positive:
        if values[name] < 1 / _LARGEST:
            raise InputError(f"{family}'s {name} must be above zero, not {values[name]:g}.")
    prior = Prior(family, tuple(values.items()))
    lower, upper = prior.support
    if lower >= upper:
        raise InputError(f"In {prior}, lower ({lower:g}) must be below upper ({upper:g}).")
    return prior


def parse_prior(written: object) -> Prior:
    """A Prior from itself, from a number (fixed), or from a text such as 'normal(mean=1, sd=2)'."""
    if isinstance(written, Prior):
        return written
    if not isinstance(written, str):
        return Prior("fixed", (("value", _number(written, "A fixed value")),))
    try:
        call = ast.parse(written.strip(), mode="eval").body  # parsed, never evaluated
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        call = None
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise InputError(
            f'{written!r} is not a prior. Write one such as "lognormal(median=10, sdlog=0.5)", '
            "or a number without quotes to fix the parameter."
        )
    family = call.func.id
    if call.args and family in FAMILIES:
        raise InputError(f"A prior names its arguments: write {_usage(family)}.")
    given = {str(keyword.arg): _literal(keyword.value) for keyword in call.keywords}
    if len(given) < len(call.keywords):
        raise InputError(f"{written!r} gives an argument twice. Keep one.")
    return make_prior(family, given)


def _literal(node: ast.expr) -> object:
    try:
        return ast.literal_eval(node)
    except (ValueError, TypeError):
        return ast.unparse(node)


def _number(value: object, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not abs(value) < _LARGEST:  # type: ignore[operator]
        raise InputError(f"{what} must be a plain, finite number, not {value!r}.")
    return float(value)


def _usage(family: str) -> str:
    return f"{family}({', '.join(f'{name}=...' for name in FAMILIES[family].arguments)})"


def _format(value: float) -> str:
    """The shortest text that reads back as the same number."""
    short = f"{value:g}"
    return short if float(short) == value else repr(value).removesuffix(".0")
