"""A part of the report, before it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from pandalus.plotting.figure import Figure


@dataclass(frozen=True)
class Table:
    caption: str
    frame: pd.DataFrame  # numbers are rounded for display; text is shown as it is
    folded: bool = False  # on screen it opens on a click


@dataclass(frozen=True)
class Section:
    """Shown in this order: paragraphs, tables, notes, figures, code. All text is escaped."""

    title: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    code: str = ""
