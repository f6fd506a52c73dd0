"""The text of a first assessment file for a table."""

from collections.abc import Sequence

import tomli_w

from pandalus.inputs.names import tidy
from pandalus.inputs.roles.columns import Column, having
from pandalus.inputs.roles.naming import CATCHES
from pandalus.inputs.roles.telling import describe
from pandalus.inputs.series.gathering import Gathered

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
_TIMING = "# timing = 0.5  # when in the year it is taken; the default is 0, the start\n"


def starting_text(found: Gathered, model: str, title: str, file: str, has_gaps: bool) -> str:
    """Each column with its role. One in doubt is marked for the user to settle."""
    indices = [column for column in having(found.columns, "index") if column.role.is_used]
    roles = [_pair(found.main.header("year"), "year")] if found.main.find("year") else []
    roles += [_role_line(c, found.columns) for c in found.columns if c not in indices]
    tables = [
        f"[indices.{_key(c.name)}]\n{'' if found.companion(c.name, ['timing']) else _TIMING}"
        for c in indices
    ] or [
        f"[indices.cpue]\n{_pair('effort', c.name)}  # the index is the catch over this\n"
        for c in having(found.columns, "effort")[:1]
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
        name = role.instead
    elif role.doubt or column.is_empty or (not role.is_used and (is_spare or name == "index")):
        name = "unused"
    comment = ("CHECK: " if role.doubt else "") + describe(column, columns)
    return f"{_pair(column.cells.header, name)}  # {tidy(comment)}"


def _pair(key: str, value: str) -> str:
    return tomli_w.dumps({key: value}).rstrip("\n")


def _key(name: str) -> str:
    return _pair(name, "").removesuffix(' = ""')
