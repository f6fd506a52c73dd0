"""The options that several commands share, and their way into the Python calls.

A command's parameters have the names of its call's arguments, and `arguments` hands them all on.
So a new option stands once in the command and once in the call.
"""

import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from pandalus.errors import InputError


def option(text: str, metavar: str | None = None, flag: str | None = None) -> Any:
    """An option with its help. Its flag is the parameter's name, unless another is given."""
    return typer.Option(*filter(None, [flag]), metavar=metavar, help=text)


Texts = list[str] | None  # of a flag that may be repeated
RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A folder that a fit wrote.")]
RunFolders = Annotated[
    list[Path], typer.Argument(metavar="RUN RUN...", help="Folders that fits wrote.")
]
NewFolder = Annotated[Path, option("The folder of the new run.", "DIR")]
Overwrite = Annotated[bool, option("Replace a run that is there.", flag="--overwrite")]
NoReport = Annotated[bool, option("Write no report.html.", flag="--no-report")]
Weights = Annotated[Texts, option("Of the runs. Default: equal.", "2,1")]

Engine = Annotated[str | None, option("Default: auto.", "auto|cmdstan|embedded")]
Seed = Annotated[int | None, option("Default: 1.")]
Chains = Annotated[int | None, option("Default: 4.")]
Draws = Annotated[int | None, option("Per chain. Default: as many as convergence takes.")]
Peels = Annotated[int | None, option("Refits, each with one more year dropped. Default: 5.")]
Workers = Annotated[int | None, option("Processes on this machine. Default: one for each core.")]
Scheduler = Annotated[str | None, option("Fit on this Dask cluster.", "ADDRESS")]

Catches = Annotated[Texts, option("Constant catches.", "80,90")]
CatchesByYear = Annotated[Texts, option("One option, with a catch per year.", "80,90")]
Rules = Annotated[Texts, option("Harvest rules.", "ices,ices-msy,nafo,dfo,index")]
Settings = Annotated[
    Texts, option("Change a setting of a rule or the projection.", "nafo.h=0.75", "--set")
]
Cap = Annotated[float | None, option("The most that a rule's advice may change, as 0.2.")]
CapDown = Annotated[float | None, option("The most that it may fall. Default: --cap.")]
Predator = Annotated[Texts, option("Its biomass: one value, or one per year.", "5,10")]
Covariates = Annotated[Texts, option("Its coming values: one, or one per year.", "NAME=6.1,6.3")]
Level = Annotated[float, option("The share of the posterior that an interval holds.")]

_NUMBERS = ("catch", "f", "f_current", "target_biomass", "interim_f", "predator", "weights")


def arguments(parameters: Mapping[str, Any], *own: str) -> dict[str, Any]:
    """The arguments of a Python call, from a command's `locals()` before it has made any others.

    The parameters named in `own` are the command's own business, and are left out.
    """
    found: dict[str, Any] = {}
    for name, value in parameters.items():
        if value is None or name in own:
            continue
        if name in _NUMBERS:
            found[name] = _numbers(f"--{name.replace('_', '-')}", value)
        elif name == "no_report":
            found["report"] = not value
        elif name == "settings":
            found |= _settings(value)
        else:
            found[name] = _READERS[name](value) if name in _READERS else value
    if by_year := found.pop("catch_by_year", None):
        found["catch"] = found.get("catch", []) + by_year
    return found


def _numbers(flag: str, texts: list[str]) -> list[float]:
    if any(re.search(r",0\d", text) for text in texts):
        raise InputError(
            f"{flag} {' '.join(texts)}: a comma separates two options here. Write 8000 and "
            "0.05, not 8,000 and 0,05."
        )
    try:
        return [float(part) for text in texts for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"{flag} {' '.join(texts)}: give numbers with decimal points, separated by "
            "commas, as in 0.5,1."
        ) from None


def _covariates(texts: list[str]) -> dict[str, list[float]]:
    covariates = {}
    for text in texts:
        name, _, values = (part.strip() for part in text.rpartition("="))
        if not name or name in covariates:
            raise InputError(f"--covariate {text}: name each once, as in temperature=6.1,6.3.")
        covariates[name] = _numbers(f"--covariate {name}", [values])
    return covariates


def _settings(texts: list[str]) -> dict[str, Any]:
    from pandalus.advice.request import RULES

    tables = {**RULES, "projection": "projection"}
    settings: dict[str, dict[str, Any]] = {}
    for text in texts:
        key, _, value = (part.strip() for part in text.partition("="))
        table, _, name = key.partition(".")
        table = tables.get(table, table)
        if table not in tables.values() or not name or not value:
            raise InputError(
                f"--set {text}: write TABLE.NAME=VALUE, where TABLE is one of {', '.join(tables)}."
            )
        is_list = table == "projection" and "," in value
        settings.setdefault(table, {})[name] = value.strip("[]").split(",") if is_list else value
    return settings


def _interim_catches(texts: list[str]) -> list[float]:
    """Refuse 12,500, which would pass for two years and move the advice to another year."""
    catches = _numbers("--interim-catch", texts)
    for text in texts:
        if re.fullmatch(r"\d{1,3},\d{3}", text) and float(text[-3:]) > 2 * float(text[:-4]):
            raise InputError(
                f"--interim-catch {text}: a comma separates two years here. Write "
                f"{text.replace(',', '')} for one catch, or repeat the flag for each year."
            )
    return catches


def _key_and_value(text: str) -> tuple[str, Any]:
    """A value is written as in an assessment file, but a word needs no quotes."""
    key, _, value = (part.strip() for part in text.partition("="))
    if not key or not value:
        raise InputError(f"--set {text}: write KEY=VALUE, as in blim=0.5 or basis=b0.")
    key = key.removeprefix("reference_points.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return key, value


_READERS: dict[str, Callable[[list[str]], Any]] = {
    "catch_by_year": lambda texts: [_numbers("--catch-by-year", [text]) for text in texts],
    "rule": lambda texts: [name.strip().lower() for text in texts for name in text.split(",")],
    "covariate": _covariates,
    "interim_catch": _interim_catches,
    "reference_points": lambda texts: dict(map(_key_and_value, texts)),
}
