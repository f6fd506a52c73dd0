"""What passes between Python and the Stan program: switches, data, starting values and output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pandalus.arrays import Array, IntArray
from pandalus.models.biology import von_bertalanffy_step
from pandalus.models.draws import Draws, Quantity, parameter_draws, yearly
from pandalus.models.error_families import DirichletMultinomial, RobustNormal
from pandalus.models.parameters import Parameter, starting_values
from pandalus.models.sex_structured.data import Records
from pandalus.models.sex_structured.history import History
from pandalus.models.sex_structured.priors import median_mortality, mortality_curve, with_structure
from pandalus.models.sex_structured.settings import SEASONS, TARGETING, SexStructuredSettings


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
    def reparameterised(self) -> list[str]:
        """The scalars that the tuned program samples on another scale, which takes no bounds."""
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
            "has_bins": self.data.has_bins,
            "families": self.settings.families,
            "sample_family": RobustNormal if self.robust else DirichletMultinomial,
            "reparameterised": self.reparameterised,
            "covariates": self.data.covariates.structure(),
            "targeting": [[name if name in used else "1" for name in row] for row in factors],
        }

    @property
    def seasons(self) -> IntArray:
        """The seasons that the program steps through. Sex change needs spring's lengths."""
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
            weight = self.settings.samples.weight_of(source)
            cells, counts, edges = samples.for_stan(weight, with_empty=self.robust)
            sample, place = np.divmod(cells, len(data.lengths))
            sizes = weight * samples.counts.sum(axis=1)
            if data.has_bins:
                result |= {f"n_{source}_bins": len(counts), f"{source}_bin_edge": edges}
            result |= {
                f"n_{source}_counts": len(sample),
                f"{source}_counts": counts,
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


def initial_values(link: StanLink, rng: np.random.Generator) -> dict[str, Any]:
    """Start scalars in the middle of their priors, and every year like the median year."""
    effects = {p.stan: 0.0 for p in link.parameters if p.name.endswith("effect")}
    usual = with_structure(SexStructuredSettings()).priors
    scalars = starting_values(link.parameters, rng, usual, **effects)
    p = {p.name: p.prior["value"] for p in link.parameters if p.is_fixed} | scalars
    years, grown = len(link.data.years), np.arange(1.0, link.settings.population.ages)
    starts: dict[str, Any] = {
        **{name: value for name, value in scalars.items() if name not in link.reparameterised},
        "recruits": np.full(years, p["R"]),
        "N0_male": p["R"] * np.exp(-p["N0_decline"] * grown),
        **dict.fromkeys(["N0_primi", "N0_multi"], p["R"] * p["N0_female"]),
        "z_M": np.zeros(years),
        "z_q": np.zeros(years - 1),
        "u_sex": np.full(
            max(years - 1, 1) - ("L50sex" not in link.reparameterised), rng.uniform(-8, 0)
        ),
    }
    if "Rsex" in link.reparameterised:
        starts["u_Rsex"] = p["Rsex"] + np.log(-np.expm1(-p["Rsex"]))
    if not link.fixed_growth:
        starts["mu0"] = von_bertalanffy_step(p["mu_r"], p["Linf"], p["K"] * grown)
        starts["recruit_length"] = np.full(years, p["mu_r"])
    if link.settings.priors.sigma_effort is not None:
        starts["unknown_effort"] = link.data.effort.T[link.data.is_unknown.T]
    return starts
