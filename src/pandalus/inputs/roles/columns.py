"""The columns of an assessment's yearly tables, each with its role."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from pandalus.inputs.roles.naming import Role
from pandalus.inputs.yearly import YearlyColumn


@dataclass(eq=False)
class Column:
    name: str
    cells: YearlyColumn
    role: Role

    @cached_property
    def seen(self) -> pd.Series:
        return self.cells.glance()

    @property
    def is_empty(self) -> bool:
        return not self.cells.table.filled(self.cells.column)[self.cells.rows].any()

    def becomes(self, role: str) -> None:
        if not self.role.is_given:
            self.role = Role(role, self.role.rest)


def having(columns: Iterable[Column], *roles: str) -> list[Column]:
    return [column for column in columns if column.role.name in roles]


def values_of(columns: Iterable[Column]) -> list[pd.Series]:
    return [column.seen for column in columns]
