"""The columns of an assessment's yearly tables, each with its role."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from pandalus.inputs.names import column_name
from pandalus.inputs.roles.naming import COMPANIONS, Role, role_by_name
from pandalus.inputs.yearly import YearlyColumn


@dataclass(eq=False)
class Column:
    name: str
    cells: YearlyColumn
    role: Role = field(init=False)

    def __post_init__(self) -> None:
        self.role = role_by_name(self.spelling)

    @property
    def spelling(self) -> str:
        """Its header, whose capitals and unit say more than its name; unless it was renamed."""
        return self.cells.header if column_name(self.cells.header) == self.name else self.name

    @cached_property
    def seen(self) -> pd.Series:
        return self.cells.glance()

    @property
    def is_empty(self) -> bool:
        return not self.cells.table.filled(self.cells.column)[self.cells.rows].any()

    def give(self, role: str, is_used: bool = False, owner: str | None = None) -> None:
        """A role from the settings. An error still belongs to the index that its name points to."""
        rest = self.role.rest if role in COMPANIONS and self.role.name in COMPANIONS else ""
        self.role = Role(role, rest, is_given=True, owner=owner, is_used=is_used)

    def becomes(self, role: str) -> None:
        if not self.role.is_given:
            self.role = Role(role, self.role.rest)


def having(columns: Iterable[Column], *roles: str) -> list[Column]:
    return [column for column in columns if column.role.name in roles]


def values_of(columns: Iterable[Column]) -> list[pd.Series]:
    return [column.seen for column in columns]
