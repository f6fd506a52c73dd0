"""What passes between Python and the Stan program: its data, its starts and its output."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pandalus.arrays import Array
from pandalus.models.biology import von_bertalanffy_step
from pandalus.models.draws import Draws, Quantity, parameter_draws, yearly
from pandalus.models.parameters import Parameter, starting_values
from pandalus.models.sex_structured.data import StockData
from pandalus.models.sex_structured.settings import SEASONS, SexStructuredSettings


def stan_data(data: StockData, settings: SexStructuredSettings) -> dict[str, Any]:
    years = len(data.years)
    result = {
        "Y": years,
        "A": settings.population.ages,
        "L": len(data.lengths),
        "lengths": data.lengths,
        "duration": settings.population.durations,
        "survey_season": SEASONS.index(settings.population.survey_season) + 1,
        "effort": data.effort.T.copy(),
    }
    catch = data.catch.transpose(1, 0, 2).reshape(4 * years, 4)
    for name, table in {"catch": catch, "survey": data.survey}.items():
        flat = table.ravel(order="F")
        cells = np.flatnonzero(~np.isnan(flat))
        result |= {
            f"n_{name}": len(cells),
            f"{name}_observed": flat[cells],
            f"{name}_cell": cells + 1,
        }
    for n, x in data.samples.items():
        row = x.year + (x.season * years if n == "fishery" else 0)
        i, c = np.nonzero(x.counts)
        result |= {
            f"n_{n}_samples": len(row),
            f"n_{n}_counts": len(i),
            f"{n}_sizes": x.counts.sum(1),
            f"{n}_sample_row": row + 1,
            f"{n}_counts": x.counts[i, c],
            f"{n}_count_cell": row[i] + c * years * (4 if n == "fishery" else 1) + 1,
            f"{n}_count_sample": i + 1,
        }
    return result


def initial_values(
    parameters: Sequence[Parameter],
    data: StockData,
    settings: SexStructuredSettings,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """Scalars from the middle of their priors, and every year like the median year."""
    starts: dict[str, Any] = starting_values(parameters, rng)
    p = {p.name: p.prior["value"] for p in parameters if p.is_fixed} | starts
    years, grown = len(data.years), np.arange(1, settings.population.ages)
    first = np.append(-p["N0_decline"] * grown, [np.log(p["N0_female"])] * 2)
    starts |= {
        "log_recruits": np.full(years, np.log(p["R"])),
        "log_first_numbers": np.log(p["R"]) + first,
        "z_M": np.zeros(years),
        "z_q": np.zeros(years - 1),
        "z_sex": np.zeros(max(years - 2, 0)),
    }
    if settings.growth.estimate == "jointly":
        starts["log_recruit_length"] = np.full(years, np.log(p["mu_r"]))
        starts["log_first_length"] = np.log(
            von_bertalanffy_step(p["mu_r"], p["Linf"], p["K"] * grown)
        )
    return starts


def label(
    parameters: Sequence[Parameter],
    data: StockData,
    settings: SexStructuredSettings,
    sampled: Mapping[str, Array],
) -> Draws:
    draws = parameter_draws(parameters, sampled)
    p = {name: quantity.values[:, None] for name, quantity in draws.items()}
    numbers = np.exp(sampled["log_first_numbers"])

    def walk(z: Array) -> Array:
        return np.cumsum(np.column_stack([np.zeros(len(z)), z]), axis=1)

    sex = walk(sampled["z_sex"])
    states = {
        "recruits": np.exp(sampled["log_recruits"]),
        "recruit_length": np.exp(sampled["log_recruit_length"]),
        "natural_mortality": p["M"] * np.exp(p["sigma_M"] * sampled["z_M"]),
        "catchability": p["q"] * np.exp(p["sigma_q"] * walk(sampled["z_q"])),
        "l50_sex": p["L50sex"] * np.exp(p["sigma_sex"] * np.column_stack([sex, sex[:, -1]])),
    }
    older = {"age": range(2, settings.population.ages + 1)}
    return draws | {
        "mu0": Quantity(np.exp(sampled["log_first_length"]), older, "parameter"),
        "N0_male": Quantity(numbers[:, :-2], older, "parameter"),
        "N0_primi": Quantity(numbers[:, -2], role="parameter"),
        "N0_multi": Quantity(numbers[:, -1], role="parameter"),
        **{name: yearly(values, int(data.years[0]), "state") for name, values in states.items()},
    }
