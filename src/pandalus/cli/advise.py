"""The commands that work on a saved run without refitting: `advise`, `report` and `draws`."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from pandalus.cli import terminal
from pandalus.errors import InputError

RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A folder that a fit wrote.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Leave report.html as it is.")]


def _many(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


Catches = Annotated[list[str] | None, _many("--catch", "80,90", "Constant catches.")]
CatchesByYear = Annotated[
    list[str] | None, _many("--catch-by-year", "80,90", "One option, with a catch per year.")
]
Settings = Annotated[
    list[str] | None, _many("--set", "nafo.h=0.75", "Change a setting of a rule or the projection.")
]
Rules = Annotated[
    list[str] | None, _many("--rule", "ices,ices-msy,nafo,dfo,index", "Harvest rules.")
]
Cap = Annotated[
    float | None, typer.Option(help="The most that a rule's advice may change, as 0.2.")
]
CapDown = Annotated[float | None, typer.Option(help="The most that it may fall. Default: --cap.")]
Predator = Annotated[
    list[str] | None, _many("--predator", "5,10", "Its biomass: one value, or one per year.")
]
Covariates = Annotated[
    list[str] | None,
    _many("--covariate", "NAME=6.1,6.3", "Its coming values: one, or one per year."),
]


def advise(
    folder: RunFolder,
    catch: Catches = None,
    catch_by_year: CatchesByYear = None,
    f: Annotated[list[str] | None, _many("--f", "0.5,1", "Multiples of Fmsy.")] = None,
    f_current: Annotated[
        list[str] | None, _many("--f-current", "0.5,1", "Multiples of the last year's F.")
    ] = None,
    rule: Rules = None,
    cap: Cap = None,
    cap_down: CapDown = None,
    settings: Settings = None,
    years: Annotated[int | None, typer.Option(help="How many to project. Default: 3.")] = None,
    max_risk: Annotated[
        float | None,
        typer.Option(help="Find the largest catch with less risk of being below Blim."),
    ] = None,
    target_biomass: Annotated[
        list[str] | None,
        _many("--target-biomass", "1", "Find the largest catch that reaches this B/Bmsy."),
    ] = None,
    target_year: Annotated[
        int | None, typer.Option(help="By the start of this year. Default: after one catch.")
    ] = None,
    target_probability: Annotated[
        float | None, typer.Option(help="With this probability. Default: 0.5.")
    ] = None,
    interim_catch: Annotated[
        list[str] | None,
        _many("--interim-catch", "95,90", "The catch of each year between data and advice."),
    ] = None,
    interim_f: Annotated[
        list[str] | None,
        _many("--interim-f", "1,1", "Further such years, as multiples of the last year's F."),
    ] = None,
    predator: Predator = None,
    covariate: Covariates = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save here, and leave the run's advice.")
    ] = None,
    no_report: NoReport = False,
) -> None:
    """Give the risk that each catch carries, from a saved run."""
    from pandalus.advice.wording import options_caption, readable_options
    from pandalus.api import advising, fitting, reporting

    options = {
        **future_options(catch, catch_by_year, rule, predator, covariate),
        **parse_settings(settings),
        "cap": cap,
        "cap_down": cap_down,
        "f": parse_numbers("--f", f),
        "f_current": parse_numbers("--f-current", f_current),
        "years": years,
        "max_risk": max_risk,
        "target_biomass": parse_numbers("--target-biomass", target_biomass),
        "target_year": target_year,
        "target_probability": target_probability,
        "interim_catch": _parse_interim(interim_catch),
        "interim_f": parse_numbers("--interim-f", interim_f),
    }
    run = fitting.load(folder)
    advice = advising.advise(run, out=out, **options)
    if advice.warning:
        terminal.say(f"WARNING: {advice.warning}\n")
    terminal.say(options_caption(advice))
    terminal.say_table(readable_options(run.model, advice))
    for note in advice.notes:
        terminal.say(note)
    terminal.say_doubts(advice.doubts)
    if advice.folder is None:
        return
    terminal.tell(f"The risks by year are in {terminal.short(advice.folder / 'risk.csv')}")
    if not no_report and advice.folder == run.folder and (advice.folder / "report.html").exists():
        with terminal.showing_progress():
            reporting.write_report(run)


def report(folder: RunFolder) -> None:
    """Write a run's report again, with its latest advice and checks."""
    from pandalus.api import reporting

    with terminal.showing_progress():
        page = reporting.write_report(folder)
    terminal.say(str(page))


def draws(
    folder: RunFolder,
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Quantities. Default: all.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: RUN/draws.csv.")
    ] = None,
) -> None:
    """Save a run's draws as a CSV file, as for R."""
    from pandalus.api import reporting

    out = out or folder / "draws.csv"
    reporting.draws(folder, names or (), out=out)
    terminal.say(str(out))


def parse_numbers(flag: str, texts: list[str] | None) -> list[float]:
    if any(re.search(r",0\d", text) for text in texts or []):
        raise InputError(
            f"{flag} {' '.join(texts or [])}: a comma separates two options here. Write 8000 and "
            "0.05, not 8,000 and 0,05."
        )
    try:
        return [float(part) for text in texts or [] for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"{flag} {' '.join(texts or [])}: give numbers with decimal points, separated by "
            "commas, as in 0.5,1."
        ) from None


def future_options(
    catch: list[str] | None,
    catch_by_year: list[str] | None,
    rule: list[str] | None,
    predator: list[str] | None,
    covariate: list[str] | None,
) -> dict[str, Any]:
    """The flags that `advise` and `evaluate` share, as their Python calls take them."""
    catches: list[Any] = parse_numbers("--catch", catch)
    catches += [parse_numbers("--catch-by-year", [option]) for option in catch_by_year or []]
    covariates = {}
    for text in covariate or []:
        name, _, values = (part.strip() for part in text.rpartition("="))
        if not name or name in covariates:
            raise InputError(f"--covariate {text}: name each once, as in temperature=6.1,6.3.")
        covariates[name] = parse_numbers(f"--covariate {name}", [values])
    return {
        "catch": catches,
        "rule": [name.strip().lower() for text in rule or [] for name in text.split(",")],
        "predator": parse_numbers("--predator", predator) or None,
        "covariate": covariates,
    }


def parse_settings(texts: list[str] | None) -> dict[str, Any]:
    from pandalus.advice.request import RULES

    tables = {**RULES, "projection": "projection"}
    settings: dict[str, dict[str, Any]] = {}
    for text in texts or []:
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


def _parse_interim(texts: list[str] | None) -> list[float]:
    """12,500 would pass for two years, and move the advice to another."""
    catches = parse_numbers("--interim-catch", texts)
    for text in texts or []:
        if re.fullmatch(r"\d{1,3},\d{3}", text) and float(text[-3:]) > 2 * float(text[:-4]):
            raise InputError(
                f"--interim-catch {text}: a comma separates two years here. Write "
                f"{text.replace(',', '')} for one catch, or repeat the flag for each year."
            )
    return catches
