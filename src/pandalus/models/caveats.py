"""What a model itself knows to be doubtful about a fit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Caveat:
    """A model's own doubt. Raise one only where it bears on the status or the advice."""

    name: str  # as a check's: lower case and underscores
    sentence: str
    remedy: str  # one sentence, which names the setting if there is one
