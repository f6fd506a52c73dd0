"""The text of a first assessment file for a table."""

from collections.abc import Sequence

import tomli_w

from pandalus.inputs.names import tidy
from pandalus.inputs.roles.columns import Column, having
from pandalus.inputs.roles.naming import CATCHES
from pandalus.inputs.roles.telling import describe
from pandalus.inputs.series.gathering import Gathered


def starting_text(found: Gathered, model: str, title: str, file: str, has_gaps: bool) -> str:
    """Each column with its role. One in doubt is left out, and marked for the user to settle."""
    indices = [column for column in having(found.columns, "index") if column.role.is_used]
    lines = [
        f"# Check each column's role, then fit with: pandalus {model} FILE",
        _pair("model", model),
        _pair("title", title),
        "",
        "[data]",
        _pair("file", file),
        '# unit = "t"  # of the catch, if its header does not say',
        "",
        "# The catch is a catch or total; without one, the sum of landings, fleet and discards.",
        "# An index may have a se, natural se or cv, and a timing. No other role is fitted.",
        "[data.roles]",
    ]
    if found.main.find("year"):
        lines.append(_pair(found.main.header("year"), "year"))
    lines += [_role_line(c, found.columns) for c in found.columns if c not in indices]
    if has_gaps:
        lines += [
            "",
            "[catch]",
            'missing = "estimate"  # the table has gaps; fill them in if you can',
        ]
    lines += [
        "",
        "# Each index of abundance has a table. Add one to fit another column as an index.",
    ]
    for index in indices:
        lines.append(f"[indices.{_key(index.name)}]")
        if not found.companion(index.name, ["timing"]):
            lines.append(
                "# timing = 0.5  # when in the year it is taken; the default is 0, the start"
            )
        lines.append("")
    for effort in () if indices else having(found.columns, "effort")[:1]:
        lines += ["[indices.cpue]", f"{_pair('effort', effort.name)}  # the catch over this", ""]
    lines += ["# Priors have defaults. To give your own, add a table [priors].", ""]
    return "\n".join(lines)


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
