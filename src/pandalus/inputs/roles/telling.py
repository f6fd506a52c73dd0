"""Says what each column was taken for, and refuses those in doubt."""

from collections.abc import Sequence

import tomli_w

from pandalus.errors import InputError
from pandalus.inputs.names import quote
from pandalus.inputs.roles.columns import Column, having
from pandalus.inputs.roles.naming import CATCHES, COMPANIONS, ERRORS
from pandalus.inputs.table import Table
from pandalus.inputs.words import vocabulary
from pandalus.progress import notices

_MEANINGS = {"fleet": "a part of the catch", "natural se": "a natural-scale standard error"}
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
        way = _WAYS_TO_USE.get(role.name)
        return f"{meaning}; not used" + (f" {way}" if way else "")
    if role.name in CATCHES and sum(c.role.is_used for c in having(columns, *CATCHES)) > 1:
        return f"{meaning}; added to the catch"
    if role.name in ("landings", "fleet"):
        return f"{meaning}; taken as the whole catch"
    return meaning + ("; turned into a log-scale error" if role.name in ERRORS[1:] else "")


def tell_roles(columns: Sequence[Column]) -> None:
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
        role = column.role
        if not role.doubt:
            continue
        setting = tomli_w.dumps({column.cells.header: role.instead}).strip()
        message = (
            f"{column.cells.table.where(column=column.name)}: {role.doubt}. Settle it under [data] "
            f'in an assessment file: roles = {{ {setting} }}, or "unused" to leave it out. '
            "`pandalus init` starts such a file."
        )
        if role.is_used or role.is_given or not is_listed:
            raise InputError(message)
        if role.owner or role.name in (*CATCHES, *ERRORS) or role.instead != "index":
            notices.warning("%s For now it is left out.", message)
