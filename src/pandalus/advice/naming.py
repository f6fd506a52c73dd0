"""An option's name in the CSV files, and the same for people to read."""

import re
from collections.abc import Sequence

UNBOUNDED = ":unbounded"  # ends the name of a search that found no upper end
UNMET = ":unmet"  # ends that of a search that not even zero catch can satisfy
_LARGE = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))


def option_name(kind: str, *values: float) -> str:
    return f"{kind}={'/'.join(f'{value:.15g}' for value in values)}"


def catch_name(catches: Sequence[float]) -> str:
    return option_name("catch", *catches)


def amount(value: float) -> str:
    """Unrounded, so that two amounts never look alike: 12,500, or 1.13 billion."""
    for size, word in _LARGE:
        if size <= value < 1e15 and float(f"{value:.5g}") == value:
            return f"{value / size:.5g} {word}"
    return f"{value:,.15g}"


def rounded_catch(value: float) -> str:
    return amount(float(f"{value:.4g}"))


def readable_name(name: str) -> str:
    found = re.fullmatch(rf"(catch|target)=(\d[\d./e+-]*)({UNBOUNDED}|{UNMET})?", name)
    if found:
        kind, values, ending = found.groups("")
        try:
            name = f"{kind}={' / '.join(amount(float(v)) for v in values.split('/'))}{ending}"
        except ValueError:  # the name of a user's own rule
            return name
    return name.replace(UNBOUNDED, " (no upper end)").replace(UNMET, " (out of reach)")
