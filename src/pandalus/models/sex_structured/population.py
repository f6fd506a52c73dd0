"""One year in the life of the stock: the Stan program's equations in numpy.

The first axis is always the draw. Equation numbers are those of Drouineau et al. (2012).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from pandalus.arrays import Array, BoolArray
from pandalus.models.biology import (
    baranov_catch,
    logistic_curve,
    logistic_slope,
    von_bertalanffy_step,
)
from pandalus.models.draws import Draws
from pandalus.models.sex_structured.settings import FALL, SEASONS, TARGETING, LifeCycle


@dataclass(frozen=True)
class Numbers:
    """The stock at one moment."""

    males: Array  # (draw, age)
    mean_length: Array  # (draw, age)
    primiparous: Array
    multiparous: Array

    @property
    def females(self) -> Array:
        return self.primiparous + self.multiparous


@dataclass(frozen=True)
class Year:
    """What happened from the start of spring to the end of winter."""

    males_caught: Array  # (draw, season, class)
    catch: Array  # (draw, season, stage): male, primiparous, multiparous
    males_surveyed: Array  # (draw, class)
    females_surveyed: Array
    survivors: Numbers  # before they change sex

    def of_draw(self, draw: int) -> "Year":
        """What can be observed of one draw, which stays on the first axis."""
        seen = self.males_caught, self.catch, self.males_surveyed, self.females_surveyed
        caught, catch, males, females = (values[[draw]] for values in seen)
        return Year(caught, catch, males, females, self.survivors)

    @property
    def reported(self) -> Array:
        """The catch by CATCH_STAGES: with a last column for all females."""
        return np.dstack([self.catch, self.catch[:, :, 1:].sum(axis=2)])

    def shares(self, source: str, season: int) -> Array:
        """The males' shares by length. A floor keeps a stray length from being impossible."""
        males = self.males_surveyed if source == "survey" else self.males_caught[:, season]
        return males / np.maximum(males.sum(axis=-1, keepdims=True), 1e-300) + 1e-9

    @property
    def survey(self) -> Array:
        """(draw, stage): male, female."""
        return np.column_stack([self.males_surveyed.sum(axis=1), self.females_surveyed])


def length_shares(mean_length: Array, cv: Array, lengths: Array) -> Array:
    """Normal lengths over classes, on a new last axis. The end classes take the tails."""
    edges = (lengths[:-1] + lengths[1:]) / 2
    below = special.ndtr((edges / mean_length[..., None] - 1) / cv[..., None])
    return np.diff(below, prepend=0.0, append=1.0)


@dataclass(frozen=True)
class Population:
    """What is the same in every year. Scalar parameters are columns: (draw, 1)."""

    lengths: Array  # midpoints of the classes
    cycle: LifeCycle
    linf: Array
    k: Array
    cv: Array
    sex_slope: Array
    fishery_selectivity: Array  # (draw, class)
    survey_selectivity: Array  # (draw, class)
    survey_catchability: Array
    targeting: Array  # (draw, season, stage): the factor on catchability
    relative_mortality: Array | None  # (class,): the M of males over that of females

    @classmethod
    def of(
        cls, draws: Draws, cycle: LifeCycle, lengths: Array, relative_mortality: Array | None = None
    ) -> Self:
        values = {name: quantity.values for name, quantity in draws.items() if not quantity.axes}
        p = {name: column[:, None] for name, column in values.items()}
        one = np.ones(len(values["K"]))
        targeting = [[values.get(name or "", one) for name in season] for season in TARGETING]
        return cls(
            lengths,
            cycle,
            p["Linf"],
            p["K"],
            p["cv"],
            logistic_slope(p["Rsex"]),
            logistic_curve(lengths, p["L50f"], logistic_slope(p["Rf"])),  # equation 6
            logistic_curve(lengths, p["L50s"], logistic_slope(p["Rs"])),  # equation 13
            p["qs"],
            np.moveaxis(np.array(targeting), -1, 0),
            relative_mortality,
        )

    def grow(self, mean_length: Array, years: float) -> Array:
        return von_bertalanffy_step(mean_length, self.linf, self.k * years)  # equation 1

    def ogive(self, l50: Array) -> Array:
        """Equation 3: the share of males in each class that change sex."""
        return logistic_curve(self.lengths, l50[:, None], self.sex_slope)

    def shares_at_length(self, stock: Numbers, seasons: BoolArray) -> dict[int, Array]:
        """Each age's shares by length at the start of the flagged seasons, and of the survey's.

        They do not depend on fishing, so one year can be tried at many efforts with the same.
        """
        return {
            season: length_shares(self.grow(stock.mean_length, start), self.cv, self.lengths)
            for season, start in enumerate(self.cycle.starts)
            if seasons[season]
            or SEASONS[season] == self.cycle.survey_season
            or self.relative_mortality is not None
        }

    def run_year(
        self, stock: Numbers, mortality: Array, fishing: Array, shares: Mapping[int, Array]
    ) -> Year:
        """Apply four seasons of mortality. `fishing` is catchability times effort by season."""
        males = stock.males
        females = np.column_stack([stock.primiparous, stock.multiparous])
        males_caught = np.zeros((len(males), len(SEASONS), len(self.lengths)))
        catch = np.zeros((len(males), len(SEASONS), 3))
        for season, duration in enumerate(self.cycle.durations):
            if season == FALL:  # primiparous females spawn, and are multiparous from then on
                females = np.column_stack([np.zeros(len(males)), females.sum(axis=1)])
            m = mortality[:, None] * duration
            if season not in shares:
                males, females = males * np.exp(-m), females * np.exp(-m)
                continue
            at_length = np.einsum("da,dal->dl", males, shares[season])
            if SEASONS[season] == self.cycle.survey_season:  # equation 14
                males_surveyed = self.survey_catchability * self.survey_selectivity * at_length
                females_surveyed = self.survey_catchability[:, 0] * females.sum(axis=1)
            f = fishing[:, season, None] * duration * self.targeting[:, season]  # equations 7 to 9
            f_males, f_females = f[:, :1] * self.fishery_selectivity, f[:, 1:]
            m_males = m if self.relative_mortality is None else m * self.relative_mortality
            males_caught[:, season] = at_length * baranov_catch(f_males, m_males)  # equation 11
            catch[:, season, 1:] = females * baranov_catch(f_females, m)
            males = males * np.einsum("dal,dl->da", shares[season], np.exp(-m_males - f_males))
            females = females * np.exp(-m - f_females)  # equation 5
        catch[:, :, 0] = males_caught.sum(axis=2)
        survivors = Numbers(males, self.grow(stock.mean_length, 1.0), *females.T)
        return Year(males_caught, catch, males_surveyed, females_surveyed, survivors)

    def next_spring(self, survivors: Numbers, l50: Array, recruits: Array, size: Array) -> Numbers:
        """After winter males change sex, the oldest all; the others age, and recruits arrive."""
        younger, their_length = survivors.males[:, :-1], survivors.mean_length[:, :-1]
        shares = length_shares(their_length, self.cv, self.lengths)
        changing = younger * np.einsum("dal,dl->da", shares, self.ogive(l50))
        return Numbers(
            np.column_stack([recruits, np.maximum(younger - changing, 0)]),
            np.column_stack([size, their_length]),
            changing.sum(axis=1) + survivors.males[:, -1],
            survivors.females,
        )
