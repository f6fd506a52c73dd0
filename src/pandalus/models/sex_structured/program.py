"""What passes between Python and the Stan program: its switches, data and output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pandalus.arrays import Array, IntArray
from pandalus.models.draws import Draws, Quantity, parameter_draws, yearly
from pandalus.models.parameters import Parameter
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
            "guided": self.guided,
            "targeting": [[name if name in used else "1" for name in row] for row in factors],
        }

    @property
    def seasons(self) -> IntArray:
        """Those that have steps in the program. Sex change needs the lengths of spring."""
        fished = np.flatnonzero(self.data.effort.any(axis=0))
        return np.union1d(fished, [0, SEASONS.index(self.settings.population.survey_season)])

    def _step(self, year: IntArray, season: IntArray | int) -> IntArray:
        return np.searchsorted(self.seasons, season) * len(self.data.years) + year + 1

    def stan_data(self) -> dict[str, Any]:
        data, population, growth = self.data, self.settings.population, self.settings.growth
        years = np.arange(len(data.years))
        year, season = np.tile(years, len(self.seasons)), np.repeat(self.seasons, len(years))
        result = {
            "Y": len(years),
            "A": population.ages,
            "L": len(data.lengths),
            "lengths": data.lengths,
            "steps": len(year),
            "year": year + 1,
            "season": season + 1,
            "start": population.starts[season],
            "duration": population.durations[season],
            "effort": data.effort[year, season],
            "survey_step": self._step(years, SEASONS.index(population.survey_season)),
        }
        if self.fixed_growth:
            result["recruit_length"] = np.array([growth.mu_r[year] for year in data.years.tolist()])
            result["first_length"] = np.array(growth.mu0)
        for name, table in {"catch": data.catch[year, season], "survey": data.survey}.items():
            by_column = table.ravel(order="F")
            cells = np.flatnonzero(~np.isnan(by_column))
            result[f"n_{name}"] = len(cells)
            result |= {f"{name}_observed": by_column[cells], f"{name}_cell": cells + 1}
        for source in data.samples:
            result |= self._sample_data(source)
        return result

    def _sample_data(self, source: str) -> dict[str, Any]:
        samples = self.data.samples[source]
        sample, place = np.nonzero((samples.counts > 0) | self.robust)
        row, rows = samples.year + 1, len(self.data.years)
        if source == "fishery":
            row, rows = self._step(samples.year, samples.season), rows * len(self.seasons)
        sizes = samples.counts.sum(axis=1)
        return {
            f"n_{source}_counts": len(sample),
            f"{source}_counts": samples.counts[sample, place],
            f"{source}_class_cell": row[sample] + rows * place,
            f"{source}_total_cell": row[sample],
            f"{source}_sizes": sizes[sample] if self.robust else sizes,
        } | ({} if self.robust else {f"n_{source}_samples": len(sizes)})

    def label(self, sampled: Mapping[str, Array]) -> Draws:
        draws = parameter_draws(self.parameters, sampled)
        p = {name: quantity.values[:, None] for name, quantity in draws.items()}
        count, years = sampled["log_recruits"].shape
        recruit_length, first_length = (
            np.tile(self.stan_data()[name], (count, 1))
            if self.fixed_growth
            else np.exp(sampled[f"log_{name}"])
            for name in ("recruit_length", "first_length")
        )
        steps = np.column_stack([np.zeros(count), sampled.get("z_q", np.empty((count, 0)))])
        l50_sex = sampled["l50_sex"]
        states = {
            "recruits": np.exp(sampled["log_recruits"]),
            "recruit_length": recruit_length,
            "natural_mortality": p["M"] * np.exp(p["sigma_M"] * sampled["z_M"]),
            "catchability": p["q"] * np.exp(p["sigma_q"] * steps.cumsum(axis=1)),
            "l50_sex": np.column_stack([l50_sex, l50_sex[:, -1]])[:, :years],
        }
        numbers = np.exp(sampled["log_first_numbers"])
        older = {"age": range(2, self.settings.population.ages + 1)}
        return draws | {
            "mu0": Quantity(first_length, older, "parameter"),
            "N0_male": Quantity(numbers[:, :-2], older, "parameter"),
            "N0_primi": Quantity(numbers[:, -2], role="parameter"),
            "N0_multi": Quantity(numbers[:, -1], role="parameter"),
            **{name: yearly(v, int(self.data.years[0]), "state") for name, v in states.items()},
        }
