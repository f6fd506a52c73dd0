"""A run as its user gets it: the fit, with the doubts that the checks have about it."""

from dataclasses import fields
from typing import Self

import pandas as pd

from pandalus.checks.doubts import doubts_text, find_doubts
from pandalus.runs import run as runs
from pandalus.updates.bridge import bridge_table


class Run(runs.Run):
    """What `pandalus.fit` and `pandalus.load` return."""

    @classmethod
    def of(cls, run: runs.Run) -> Self:
        return cls(**{field.name: getattr(run, field.name) for field in fields(run)})

    @property
    def doubts(self) -> pd.DataFrame:
        """check, sentence, remedy: the gravest first. The peels of the last `check` count."""
        return find_doubts(self)

    @property
    def bridge(self) -> dict[str, pd.DataFrame]:
        """An update's tables by name: changes, steps, forecast and history."""
        return {name: bridge_table(self, name) for name in self.bridge_files}

    def __repr__(self) -> str:
        parts = ["\n".join(self.update_sentences), super().__repr__(), doubts_text(self.doubts)]
        return "\n\n".join(filter(None, parts))
