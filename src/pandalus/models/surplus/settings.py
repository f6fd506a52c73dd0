"""The assessment file of the surplus-production model."""

from numbers import Real
from typing import Literal, Self

from pydantic import field_validator, model_validator

from pandalus.errors import suggest
from pandalus.inputs.priors import Prior
from pandalus.inputs.series import IndexColumns, SeriesData
from pandalus.inputs.settings import Positive, Section, Settings
from pandalus.models.status import MsyReferencePoints
from pandalus.models.surplus.life_histories import by_life_history

NAMED_SHAPES = {"schaefer": 2.0, "fox": 1.0}


class Production(Section):
    shape: Literal["schaefer", "fox", "estimated"] | float = "schaefer"

    @field_validator("shape", mode="before")
    @classmethod
    def _name_or_number(cls, shape: object) -> object:
        names = [*NAMED_SHAPES, "estimated"]
        if isinstance(shape, str):
            if shape.lower() not in names:
                raise ValueError(f"Unknown shape '{shape}'. {suggest(shape, names)} Or a number m.")
            return shape.lower()
        if isinstance(shape, bool) or not isinstance(shape, Real) or not 0 < float(shape) <= 100:
            raise ValueError(f"The shape m must be above 0 and at most 100, not {shape!r}.")
        return shape


class Predator(Section):
    """Names of columns. Consumption is in the unit of the catches."""

    biomass: str
    consumption: str | None = None


class Priors(Section):
    MSY: Prior | None = None
    Fmsy: Prior | None = None
    r: Prior | None = None
    K: Prior | None = None
    P1: Prior | None = None
    b_bmsy: dict[int, Prior] | None = None  # by year
    sigma_process: Prior | None = None
    m: Prior | None = None
    Bmsy_K: Prior | None = None
    Vmax: Prior | None = None
    P50: Prior | None = None
    sigma_consumption: Prior | None = None

    _life_history = field_validator("Fmsy", mode="before")(by_life_history)

    @model_validator(mode="after")
    def _one_of_each_pair(self) -> Self:
        for first, second in (("Fmsy", "r"), ("m", "Bmsy_K")):
            if getattr(self, first) and getattr(self, second):
                raise ValueError(
                    f"{first} and {second} determine each other. Give a prior to one of them."
                )
        if self.MSY and self.K and (self.Fmsy or self.r):
            rate = "Fmsy" if self.Fmsy else "r"
            raise ValueError(
                f"Any two of MSY, {rate} and K determine the third. Remove one of their priors."
            )
        return self


class Index(IndexColumns):
    q: Prior | None = None
    sigma: Prior | None = None
    error_scale: dict[int, Positive] = {}


class SurplusSettings(Settings):
    model: Literal["surplus"] = "surplus"
    data: SeriesData = SeriesData()
    production: Production = Production()
    predator: Predator | None = None
    priors: Priors = Priors()
    indices: dict[str, Index] = {}
    reference_points: MsyReferencePoints = MsyReferencePoints()

    @model_validator(mode="after")
    def _refuse_idle_priors(self) -> Self:
        """A prior that the model would ignore is a mistake."""
        needs = {
            ("m", "Bmsy_K"): (
                self.production.shape == "estimated",
                'shape = "estimated" under [production]',
            ),
            ("Vmax", "P50"): (self.predator, "a [predator] table"),
            ("sigma_consumption",): (
                self.predator and self.predator.consumption,
                "a consumption column under [predator]",
            ),
        }
        for names, (in_use, remedy) in needs.items():
            for name in names:
                if getattr(self.priors, name) and not in_use:
                    raise ValueError(
                        f"key 'priors.{name}' needs {remedy}. Add it, or remove {name}."
                    )
        return self
