"""The errors that reach a user as one message, with no traceback."""

import difflib
from collections.abc import Iterable


class PandalusError(Exception):
    """A failure whose message names its cause and its remedy."""


class InputError(PandalusError, ValueError):
    """A table, a setting or a request that cannot be used as given."""


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name and lists them all."""
    names = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(str(word).casefold(), names, n=1, cutoff=0.5)
    offer = f"Did you mean '{names[nearest[0]]}'? " if nearest else ""
    return f"{offer}Known: {', '.join(names.values())}."
