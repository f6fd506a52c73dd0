"""The errors that reach a user as one message, and the checks of an argument's type."""

import difflib
import os
import reprlib
from collections.abc import Iterable, Sized
from pathlib import Path
from types import UnionType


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


def require_type(value: object, kind: type | UnionType, name: str, expected: str) -> None:
    """Refuse an argument of the wrong type. `expected` says in words what it should be."""
    if not isinstance(value, kind):
        is_plain = isinstance(value, str | bytes | int | float | list | tuple | None)
        given = reprlib.repr(value) if is_plain else f"a value of type {type(value).__name__}"
        raise InputError(f"{name} must be {expected}, not {given}.")


def as_path(value: object, name: str, expected: str = "a path") -> Path:
    """An argument as a path, in which a leading ~ is the user's home folder."""
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    require_type(text, str, name, expected)
    if "\0" in str(text):
        raise InputError(f"{name} must be {expected}, not {text!r}.")
    path = Path(str(text))
    return path.expanduser() if path.parts[:1] == ("~",) else path


def require_flags(**flags: object) -> None:
    """Refuse what would only pass for True or False, such as the text "no"."""
    for name, value in flags.items():
        if isinstance(value, Sized) or value not in (True, False, None):
            raise InputError(f"{name} must be True or False, not {reprlib.repr(value)}.")
