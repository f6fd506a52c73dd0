"""Column names and labels as typed, and how the words of roles.toml are found in them."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from functools import cache
from importlib import resources
from typing import Any, Literal

_SYNONYMS = {
    "year": "years yr år aar årstal årstall ár ar année annee années annees",
    "catch": "catches fangst fangster afli capture captures",
    "landings": "landing landinger débarquements debarquements",
    "season": "saison sesong sæson árstíð",
    "stage": "stade stadium",
    "length": "longueur lengde længde lengd",
}
_ALIASES = {word: name for name, words in _SYNONYMS.items() for word in words.split()}
_UNIT = re.compile(r"(?<=.)[(\[]([^()\[\]]*)[)\]]$")
_UNIT_FROM_R = re.compile(r"(?<=\w)\.\.(\w[\w.]*)\.$")  # read.csv turns "Catch (t)" into Catch..t.
_COMPANION = re.compile(r"(?<=.)[ ._-](se|timing)$", re.IGNORECASE)
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f-\x9f\xad\u200b-\u200f\ufeff\ud800-\udfff]")

# Text that a spreadsheet would run. `writing` puts an apostrophe first; `tidy` takes it off.
FORMULA = re.compile(r"\s*'*[=+\-@]")
Kind = Literal["words", "weak", "per", "with", "without"]

_LETTERS = str.maketrans(
    {"æ": "ae", "œ": "oe", "ø": "o", "ð": "d", "þ": "th"}
    | {
        "%": " percent ",
        "°": " degrees ",
        "/": " per ",
        "€": " eur ",
        "$": " dollar ",
        "£": " gbp ",
    }
)
_BREAK = re.compile(r"(?<=[a-zæøåð])(?=[A-Z])|(?<=\d)(?=\D)|(?<=\D)(?=\d)")
_FOOTNOTE = re.compile("[¹²³⁰⁴-⁹]")


def tidy(text: str) -> str:
    """Text without stray spaces, invisible characters or a spreadsheet's guarding apostrophe."""
    text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())
    return text.lstrip("'") if FORMULA.match(text) else text


def split_header(header: str) -> tuple[str, str | None]:
    """'Catch (t)' gives ('catch', 't'). A name that comes out goes through again unchanged."""
    name, unit = _take_unit(tidy(header))
    if companion := _COMPANION.search(name):
        return f"{column_name(name[: companion.start()])}_{companion[1].lower()}", unit
    return name.lower(), unit


def column_name(header: str, renamed: Mapping[str, str] | None = None) -> str:
    """The name that a header goes by: the user's own choice, else the English word for it."""
    name = split_header(header)[0]
    for old, new in (renamed or {}).items():
        whole = tidy(old).lower()
        if whole in (name, tidy(header).lower()):
            name = split_header(new)[0]
            break
    return _ALIASES.get(name, name)


def quote(cell: object) -> str:
    """A cell as a message shows it: on one line, and short."""
    text = tidy(str(cell)[:200])
    return f"'{text if len(text) <= 60 else text[:57] + '...'}'"


def _take_unit(name: str) -> tuple[str, str | None]:
    unit = None
    while not FORMULA.match(name) and (found := _UNIT.search(name) or _UNIT_FROM_R.search(name)):
        name, unit = name[: found.start()].rstrip(), found[1].strip() or None
    return name, unit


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


def says_only(words: str, role: str, *beside: str) -> bool:
    """Whether the name has a word of this role, and no other but filler and those `beside`."""
    rest = without(words, role)
    return rest != words and not without(rest, *beside, "filler")
