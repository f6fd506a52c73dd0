"""The words of roles.toml, and how they are found in a column's name."""

import re
import tomllib
import unicodedata
from functools import cache
from importlib import resources
from typing import Any, Literal

from pandalus.inputs.names import tidy

Kind = Literal["words", "weak", "per"]

_LETTERS = str.maketrans(
    {"æ": "ae", "œ": "oe", "ø": "o", "ð": "d", "þ": "th"}
    | {"%": " percent ", "°": " degrees ", "/": " per "}
)
_BREAK = re.compile(r"(?<=[a-zæøåð])(?=[A-Z])|(?<=\d)(?=\D)|(?<=\D)(?=\d)")
_FOOTNOTE = re.compile("[¹²³⁰⁴-⁹]")


@cache
def vocabulary() -> dict[str, dict[str, Any]]:
    return tomllib.loads((resources.files(__package__) / "roles.toml").read_text("utf-8"))


def words_of(name: str) -> str:
    """'Débarquements_2' and 'debarquements 2' both give the latter; 'SurveyCV' is 'survey cv'."""
    spaced = _BREAK.sub(" ", _FOOTNOTE.sub("", tidy(name))).lower().translate(_LETTERS)
    letters = (c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters)))


@cache
def pattern(role: str, *kinds: Kind) -> re.Pattern[str]:
    lines = [line for kind in kinds for line in vocabulary()[role].get(kind, ())]
    words = [word.strip() for line in lines for word in line.split(",")]
    longest_first = sorted(words, key=len, reverse=True)
    either = "|".join(longest_first).replace("*", r"\w*") or "(?!)"
    return re.compile(rf"\b(?:{either})\b")


def has(words: str, role: str, kind: Kind = "words") -> bool:
    return bool(pattern(role, kind).search(words))


def without(words: str, *roles: str) -> str:
    """What is left of a name when the words of these roles, weak ones too, are taken out."""
    for role in roles:
        words = " ".join(pattern(role, "words", "weak").sub(" ", words).split())
    return words


def without_filler(words: str) -> str:
    return " ".join(pattern("filler", "words").sub(" ", words).split())


def says_only(words: str, role: str) -> bool:
    """Whether the name has a word of this role, and no other that matters."""
    rest = without(words, role)
    return rest != words and not without(rest, "filler")
