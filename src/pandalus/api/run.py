"""A run as its user gets it: the fit, with the doubts that the checks have about it."""

from dataclasses import fields
from typing import Self

import pandas as pd

from pandalus.checks.doubts import doubts_text, find_doubts
from pandalus.runs import run as runs


class Run(runs.Run):
    """What `pandalus.fit` and `pandalus.load` return."""

    @classmethod
    def of(cls, run: runs.Run) -> Self:
        return cls(**{field.name: getattr(run, field.name) for field in fields(run)})

    @property
    def doubts(self) -> pd.DataFrame:
        """check, sentence, remedy: the gravest first. The peels of the last `check` count."""
        return find_doubts(self)

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n\n{doubts_text(self.doubts)}".rstrip()
