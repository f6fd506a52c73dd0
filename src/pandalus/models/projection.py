"""The settings under [projection] that every model with advice has. None touches the fit."""

from typing import Literal

from pydantic import Field

from pandalus.inputs.settings import Integer, Section


class ProjectionSettings(Section):
    # "recent" centres future process errors on each draw's own mean over the last years.
    productivity: Literal["long_term", "recent"] = "long_term"
    recent_years: Integer = Field(default=8, ge=1)
    # An option at a multiple of F is one catch for all draws, or each draw is fished at its own F.
    f: Literal["quota", "per_draw"] = "quota"
