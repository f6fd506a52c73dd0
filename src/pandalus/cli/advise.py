"""The commands that work on a saved run without refitting: `advise` and `report`."""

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


def advise(
    folder: RunFolder,
    catch: Annotated[list[str] | None, _many("--catch", "80,90", "Constant catches.")] = None,
    catch_by_year: Annotated[
        list[str] | None, _many("--catch-by-year", "80,90", "One option, with a catch per year.")
    ] = None,
    f: Annotated[list[str] | None, _many("--f", "0.5,1", "Multiples of Fmsy.")] = None,
    rule: Annotated[list[str] | None, _many("--rule", "ices|nafo", "A harvest rule.")] = None,
    rule_settings: Annotated[
        list[str] | None, _many("--set", "nafo.h=0.75", "Change a number of a rule.")
    ] = None,
    years: Annotated[int | None, typer.Option(help="How many to project. Default: 3.")] = None,
    max_risk: Annotated[
        float | None,
        typer.Option(help="Find the largest catch with less risk of being below Blim."),
    ] = None,
    interim_catch: Annotated[
        float | None, typer.Option(help="The catch of one year between the data and the advice.")
    ] = None,
    predator: Annotated[
        list[str] | None, _many("--predator", "5,10", "Its biomass: one value, or one per year.")
    ] = None,
    no_report: NoReport = False,
) -> None:
    """Give the risk that each catch carries, from a saved run."""
    from pandalus.advice.wording import options_caption, readable_options
    from pandalus.api import advising, fitting, reporting

    catches: list[Any] = parse_numbers("--catch", catch)
    catches += [parse_numbers("--catch-by-year", [option]) for option in catch_by_year or []]
    options = {
        "catch": catches,
        "f": parse_numbers("--f", f),
        "rule": [name.strip().lower() for text in rule or [] for name in text.split(",")],
        "predator": parse_numbers("--predator", predator) or None,
        **_parse_settings(rule_settings or []),
    }
    run = fitting.load(folder)
    advice = advising.advise(
        run, years=years, max_risk=max_risk, interim_catch=interim_catch, **options
    )
    if advice.warning:
        terminal.say(f"WARNING: {advice.warning}\n")
    terminal.say(options_caption(advice))
    terminal.say_table(readable_options(run.model, advice))
    for note in advice.notes:
        terminal.say(note)
    terminal.tell(f"The risks by year are in {folder / 'risk.csv'}")
    if not no_report and (folder / "report.html").exists():
        with terminal.showing_progress():
            reporting.write_report(run)


def report(folder: RunFolder) -> None:
    """Write a run's report again, with its latest advice and checks."""
    from pandalus.api import reporting

    with terminal.showing_progress():
        page = reporting.write_report(folder)
    terminal.say(str(page))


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


def _parse_settings(texts: list[str]) -> dict[str, Any]:
    rules: dict[str, dict[str, str]] = {}
    for text in texts:
        key, _, value = text.partition("=")
        rule, _, name = key.strip().partition(".")
        if rule not in ("ices", "nafo") or not name or not value:
            raise InputError(f"--set {text}: write ices.NAME=NUMBER or nafo.NAME=NUMBER.")
        rules.setdefault(rule, {})[name] = value
    return rules
