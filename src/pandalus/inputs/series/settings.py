"""The settings that say where the catches and indices are."""

from typing import Any, Self

from pydantic import field_validator

from pandalus.errors import suggest
from pandalus.inputs.names import quote
from pandalus.inputs.options import ReadOptions
from pandalus.inputs.roles.naming import ROLE_NAMES
from pandalus.inputs.settings import Integer, Section
from pandalus.inputs.words import words_of


class SeriesData(ReadOptions):
    file: str | None = None
    indices_file: str | None = None
    se_file: str | None = None
    covariates: str | None = None
    unit: str | None = None
    roles: dict[str, str] | None = None  # by column, where its name and values do not tell

    @field_validator("roles")
    @classmethod
    def _known_roles(cls, roles: dict[str, str] | None) -> dict[str, str] | None:
        known = {column: words_of(role) for column, role in (roles or {}).items()}
        for column, role in known.items():
            if role not in ROLE_NAMES:
                raise ValueError(
                    f"{quote(column)} has an unknown role. {suggest(role, ROLE_NAMES)}"
                )
        return known or None

    def as_saved(self, **changes: Any) -> Self:
        return super().as_saved(**{"roles": None, **changes})


class IndexColumns(Section):
    """Where an index has its errors and its timing, if not in the columns X_se and X_timing."""

    se: str | None = None
    timing: float | str | None = None  # a fraction of the year, or a column of them
    exclude: tuple[Integer, ...] = ()
    effort: str | None = None  # a column; the index is then the catch over it, at mid-year

    @field_validator("timing", mode="before")
    @classmethod
    def _fraction_or_column(cls, timing: object) -> object:
        if timing is None or isinstance(timing, str):
            return timing
        if isinstance(timing, int | float) and not isinstance(timing, bool) and 0 <= timing <= 1:
            return timing
        raise ValueError(
            f"Give a fraction of the year from 0 to 1, or a column's name, not {timing!r}."
        )
