"""The settings under [data] that say how a file was saved."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, field_validator

from pandalus.inputs.settings import Section


def _listed(given: object) -> object:
    return [given] if isinstance(given, str | int | float) else given


def _codes(given: object) -> object:
    codes = _listed(given)
    if isinstance(codes, list | tuple) and not all(type(c) in (str, int, float) for c in codes):
        raise ValueError('Give numbers or text, as in [-999, "n.d."].')
    return codes


class ReadOptions(Section):
    """None is needed for a table that can be read in only one way. Each serves every file."""

    sheet: str | int | None = None  # its name, or its number counted from 1
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    missing: Annotated[tuple[float | str, ...] | None, BeforeValidator(_codes)] = None
    skip_rows: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()  # by their first cell
    columns: dict[str, str] = {}  # a header -> the name to read it under
    labels: dict[str, str] = {}  # a season, stage or source as written -> its name here

    @field_validator("sheet", mode="before")
    @classmethod
    def _name_or_number(cls, sheet: object) -> object:
        if sheet is not None and type(sheet) not in (str, int):
            raise ValueError("Give the sheet's name in quotes, or its number.")
        return sheet

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "year".encode("utf-8" if encoding is None else encoding)
        except (LookupError, ValueError):
            raise ValueError(
                f"{encoding!r} is not a known encoding. Try 'utf-8', 'utf-16' or 'cp1252'."
            ) from None
        return encoding

    def as_saved(self, **changes: Any) -> Self:
        """These settings for the clean CSV files of a run folder, which hold no missing codes."""
        clean = dict(ReadOptions(missing=()))
        return self.replace(**{**clean, **changes})
