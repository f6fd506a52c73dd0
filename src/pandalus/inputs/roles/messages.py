"""Says what each column is, and refuses those in doubt with the setting that settles them."""

from collections.abc import Sequence

import tomli_w

from pandalus.errors import InputError
from pandalus.inputs.names import quote, vocabulary
from pandalus.inputs.roles.columns import CATCHES, COMPANIONS, ERRORS, Column, having
from pandalus.inputs.table import Table
from pandalus.progress import notices

_MEANINGS = {"fleet": "a part of the catch", "natural se": "a natural-scale standard error"}
_CHOICES = {
    "unused": "to leave it out",
    "index": "if it measures the stock, on the natural scale and apart from the other indices",
    "fleet": "if it is to be added to the catch, with the same role for each other part",
    "discards": "if it is to be added to the landings",
    "landings": "if it is all the landings",
    "natural se": "if it is an error in the unit of its series",
    "cv": "if it is a CV, as a fraction or in percent",
    "se": "if it is an error of the logarithm",
} | dict.fromkeys(("catch", "total"), "if it is the whole catch")
_WAYS_TO_USE = {
    "index": "unless it is listed under [indices]",
    "effort": "unless an index names it, with effort = ...",
    "covariate": "unless [covariates] or [predator] names it",
}


def describe(column: Column, columns: Sequence[Column]) -> str:
    role = column.role
    if role.doubt and not role.is_used:
        return f"in doubt, so not used: {role.doubt}"
    if column.is_empty:
        return "empty, so not used"
    meaning = _MEANINGS.get(role.name) or vocabulary()[role.name]["is"]
    if role.name in COMPANIONS and role.owner:
        meaning += f" of {quote(role.owner)}"
    if not role.is_used:
        return f"{meaning}; not used {_WAYS_TO_USE.get(role.name, '')}".rstrip()
    if role.name in CATCHES and sum(c.role.is_used for c in having(columns, *CATCHES)) > 1:
        return f"{meaning}; added to the catch"
    if role.is_guess:
        return f"{meaning}, but only by a guess: nothing says what it is"
    if role.name in ("landings", "fleet"):
        return f"{meaning}; taken as the whole catch"
    return meaning + ("; turned into a log-scale error" if role.name in ERRORS[1:] else "")


def report_roles(columns: Sequence[Column]) -> None:
    tables: dict[Table, list[tuple[str, str]]] = {}
    for column in columns:
        table = column.cells.table
        if table not in tables:
            tables[table] = [(table.row_names, "row numbers; not used")] if table.row_names else []
            tables[table] += [(table.header("year"), "the year")] if table.find("year") else []
        tables[table].append((column.cells.header, describe(column, columns)))
    for table, lines in tables.items():
        width = min(max(len(header) for header, _ in lines), 30)
        text = "".join(f"\n  {header:{width}}  {meaning}" for header, meaning in lines)
        notices.info("The columns of %s:%s", table.name, text)


def settle_doubts(columns: Sequence[Column], is_listed: bool) -> None:
    """With the indices listed, other columns may hold anything, so most doubts only warn."""
    for column in columns:
        if (role := column.role).doubt:
            where = column.cells.table.where(column=column.name)
            message = f"{where}: {role.doubt}. {remedy(column, role.choices)}"
            if role.is_used or role.is_given or not is_listed:
                raise InputError(message)
            if role.owner or role.name in (*CATCHES, *ERRORS) or role.choices:
                notices.warning("%s For now it is left out.", message)


def remedy(column: Column, choices: Sequence[str]) -> str:
    """The setting that says what a column is, with each role that may be right."""
    first, *others = dict.fromkeys([*choices, "unused"] if choices else ["unused", "index"])
    rest = "".join(f'; or "{role}" {_CHOICES[role]}' for role in others)
    key = column.cells.header if column.spelling == column.cells.header else column.name
    return (
        f"Say what it is under [data] in an assessment file: roles = {{ {toml_pair(key, first)} }} "
        f"{_CHOICES[first]}{rest}. `pandalus init` starts such a file."
    )


def toml_pair(key: str, value: str) -> str:
    return tomli_w.dumps({key: value}).rstrip("\n")
