"""What passes between Python and the Stan program: its switches, data and output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pandalus.arrays import Array, IntArray
from pandalus.models.draws import Draws, Quantity, parameter_draws, yearly
from pandalus.models.error_families import DirichletMultinomial, RobustNormal
from pandalus.models.parameters import Parameter
from pandalus.models.sex_structured.history import History
from pandalus.models.sex_structured.parameters import median_mortality, mortality_curve
from pandalus.models.sex_structured.records import Records
from pandalus.models.sex_structured.settings import (
    SEASONS,
    TARGETING,
    SexStructuredSettings,
)


@dataclass(frozen=True)
class StanLink:
    parameters: Sequence[Parameter]
    data: Records
    settings: SexStructuredSettings

    @property
    def fixed_growth(self) -> bool:
        return self.settings.growth.estimate == "beforehand"

    @property
    def robust(self) -> bool:
        return self.settings.lengths.likelihood == "robust_normal"

    @property
    def guided(self) -> list[str]:
        """The scalars that the program samples on a scale of its own, which knows no bounds."""
        return [
            p.name
            for p in self.parameters
            if p.name in ("L50sex", "Rsex")
            and not p.is_fixed
            and (p.stan_bound("lower"), p.stan_bound("upper")) == ("0", None)
        ]

    def structure(self) -> dict[str, Any]:
        used = {parameter.name for parameter in self.parameters}
        # From fall on, females that were primiparous in spring are fished as multiparous.
        factors = [[male, first or later, later] for male, first, later in TARGETING]
        return {
            "fixed_growth": self.fixed_growth,
            "robust": self.robust,
            "families": self.settings.families,
            "sample_family": RobustNormal if self.robust else DirichletMultinomial,
            "guided": self.guided,
            "covariates": self.data.covariates.structure(),
            "targeting": [[name if name in used else "1" for name in row] for row in factors],
        }

    @property
    def seasons(self) -> IntArray:
        """Those that have steps in the program. Sex change needs the lengths of spring."""
        if self.settings.population.M_at_length:
            return np.arange(len(SEASONS))
        fished = np.flatnonzero(self.data.effort.any(axis=0))
        return np.union1d(fished, [0, SEASONS.index(self.settings.population.survey_season)])

    def stan_data(self) -> dict[str, Any]:
        data, cycle, growth = self.data, self.settings.population, self.settings.growth
        years, seasons = len(data.years), self.seasons
        result = {
            "Y": years,
            "A": cycle.ages,
            "L": len(data.lengths),
            "lengths": data.lengths,
            "duration": cycle.durations,
            "survey_season": SEASONS.index(cycle.survey_season) + 1,
            "effort": data.effort,
            "steps": years * len(seasons),
            "year": np.tile(np.arange(years), len(seasons)) + 1,
            "season": np.repeat(seasons, years) + 1,
            **_observed("catch", data.catch, "year", "season", "stage"),
            **_observed("survey", data.survey, "year", "stage"),
            **self.settings.families["survey"].stan_data("survey"),
            **data.covariates.stan_data(data.years),
        }
        if curve := mortality_curve(self.settings):
            result["M_females"], result["M_relative"] = curve
        if self.settings.priors.sigma_effort is not None:
            cells = np.flatnonzero(data.is_unknown.T)
            result |= {"n_unknown": len(cells), "unknown_cell": cells + 1}
        if self.fixed_growth:
            result["recruit_length"] = np.array([growth.mu_r[year] for year in data.years.tolist()])
            result["mu0"] = np.array(growth.mu0)
        for source, samples in data.samples.items():
            sample, place = np.nonzero((samples.counts > 0) | self.robust)
            sizes = samples.counts.sum(axis=1)
            result |= {
                f"n_{source}_counts": len(sample),
                f"{source}_counts": samples.counts[sample, place],
                f"{source}_count_year": samples.year[sample] + 1,
                f"{source}_count_class": place + 1,
                f"{source}_sizes": sizes[sample] if self.robust else sizes,
            }
            if source == "fishery":
                result["fishery_count_season"] = samples.season[sample] + 1
            if not self.robust:
                result[f"n_{source}_samples"] = len(sizes)
        return result

    def label(self, sampled: Mapping[str, Array]) -> Draws:
        draws = parameter_draws(self.parameters, sampled, axis="covariate")
        p = {name: quantity.values[:, None] for name, quantity in draws.items()}
        count, years = sampled["recruits"].shape
        recruit_length, mu0 = (
            np.tile(self.stan_data()[name], (count, 1)) if self.fixed_growth else sampled[name]
            for name in ("recruit_length", "mu0")
        )
        steps = np.column_stack([np.zeros(count), sampled.get("z_q", np.empty((count, 0)))])
        l50_sex = sampled["l50_sex"]
        mortality = median_mortality(draws, self.settings)[:, None]
        mortality = mortality * self.data.covariates.yearly_factor("M", draws, self.data.years)
        states = {
            "recruits": sampled["recruits"],
            "recruit_length": recruit_length,
            "natural_mortality": mortality * np.exp(p["sigma_M"] * sampled["z_M"]),
            "catchability": p["q"] * np.exp(p["sigma_q"] * steps.cumsum(axis=1)),
            "l50_sex": np.column_stack([l50_sex, l50_sex[:, -1]])[:, :years],
        }
        older = {"age": range(2, self.settings.population.ages + 1)}
        unknown = np.argwhere(self.data.is_unknown.T)
        if when := [f"{SEASONS[s]} {self.data.years[y]}" for s, y in unknown]:
            draws["effort"] = Quantity(sampled["unknown_effort"], {"season": when}, "parameter")
        draws |= {
            "mu0": Quantity(mu0, older, "parameter"),
            "N0_male": Quantity(sampled["N0_male"], older, "parameter"),
            "N0_primi": Quantity(sampled["N0_primi"], role="parameter"),
            "N0_multi": Quantity(sampled["N0_multi"], role="parameter"),
            **{name: yearly(v, int(self.data.years[0]), "state") for name, v in states.items()},
        }
        states["l50_sex"][:, -1] = History(draws, self.data, self.settings).last_l50_sex()
        return draws


def _observed(name: str, values: Array, *axes: str) -> dict[str, Any]:
    """The values that are not NaN, with their places on each axis."""
    places = np.nonzero(~np.isnan(values))
    by_axis = {f"{name}_{axis}": place + 1 for axis, place in zip(axes, places, strict=True)}
    return {f"n_{name}": len(places[0]), f"{name}_observed": values[places], **by_axis}
