"""Says what each column is taken for: in notices, in refusals and in a first assessment file."""

from collections.abc import Sequence

import tomli_w

from pandalus.errors import InputError
from pandalus.inputs.names import quote, tidy, vocabulary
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
_TEXT = """\
# Check each column's role, then fit with: pandalus {model} FILE
model = "{model}"
{title}

[data]
{file}
# unit = "t"  # of the catch, if its header does not say

# The catch is a catch or total; without one, the sum of landings, fleet and discards.
# An index may have a se, natural se or cv, and a timing. No other role is fitted.
[data.roles]
{roles}
{gaps}
# Each index of abundance has a table. Add one to fit another column as an index.
{indices}
# Priors have defaults. To give your own, add a table [priors].
"""
_GAPS = '\n[catch]\nmissing = "estimate"  # the catch has gaps; fill them in if you can\n'
_GUESSED = "guessed = true  # CHECK: delete this line if it is an index, and else this table\n"
_TIMING = "# timing = 0.5  # when in the year it is taken; the default is 0, the start\n"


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
        f"Say what it is under [data] in an assessment file: roles = {{ {_pair(key, first)} }} "
        f"{_CHOICES[first]}{rest}. `pandalus init` starts such a file."
    )


def starting_text(
    columns: Sequence[Column], model: str, title: str, file: str, has_gaps: bool
) -> str:
    """Each column with its role. One in doubt is marked for the user to settle."""
    indices = [column for column in having(columns, "index") if column.role.is_used]
    table, timed = columns[0].cells.table, {c.role.owner for c in having(columns, "timing")}
    roles = [_pair(table.header("year"), "year")] if table.find("year") else []
    roles += [_role_line(c, columns) for c in columns if c not in indices]
    tables = [
        f"[indices.{_key(c.name)}]\n{_GUESSED * c.role.is_guess}{_TIMING * (c.name not in timed)}"
        for c in indices
    ] or [
        f"[indices.cpue]\n{_pair('effort', c.name)}  # the index is the catch over this\n"
        for c in having(columns, "effort")[:1]
    ]
    return _TEXT.format(
        model=model,
        title=_pair("title", title),
        file=_pair("file", file),
        roles="\n".join(roles),
        gaps=_GAPS if has_gaps else "",
        indices="\n".join(tables),
    )


def _role_line(column: Column, columns: Sequence[Column]) -> str:
    role, name = column.role, column.role.name
    # Beside its own total, a part of the landings or the discards would be added to it.
    is_spare = name in CATCHES and name != "fleet" and (role.rest or name in ("catch", "total"))
    if role.doubt and role.is_used:
        name = role.choices[0] if role.choices else name
    elif role.doubt or column.is_empty or (not role.is_used and (is_spare or name == "index")):
        name = "unused"
    comment = ("CHECK: " if role.doubt else "") + describe(column, columns)
    return f"{_pair(column.cells.header, name)}  # {tidy(comment)}"


def _pair(key: str, value: str) -> str:
    return tomli_w.dumps({key: value}).rstrip("\n")


def _key(name: str) -> str:
    return _pair(name, "").removesuffix(' = ""')
