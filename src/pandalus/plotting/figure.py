"""A figure before it is drawn: numbers first, pictures second."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from plotnine import ggplot


@dataclass(frozen=True)
class Figure:
    name: str  # of its file: lower case, digits and underscores
    title: str
    caption: str  # how to read it
    data: pd.DataFrame
    draw: "Callable[[pd.DataFrame], ggplot]"  # a module's function, or a partial of one

    def plot(self) -> "ggplot":
        return self.draw(self.data)
