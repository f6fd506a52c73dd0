"""Where the search for a mode begins."""

from typing import Any

import numpy as np

from pandalus.models.biology import von_bertalanffy_step
from pandalus.models.parameters import starting_values
from pandalus.models.sex_structured.defaults import with_structure
from pandalus.models.sex_structured.program import StanLink
from pandalus.models.sex_structured.settings import SexStructuredSettings


def initial_values(link: StanLink, rng: np.random.Generator) -> dict[str, Any]:
    """Scalars from the middle of their priors, and every year like the median year."""
    effects = {p.stan: 0.0 for p in link.parameters if p.name.endswith("effect")}
    usual = with_structure(SexStructuredSettings()).priors
    scalars = starting_values(link.parameters, rng, usual, **effects)
    p = {p.name: p.prior["value"] for p in link.parameters if p.is_fixed} | scalars
    years, grown = len(link.data.years), np.arange(1.0, link.settings.population.ages)
    starts: dict[str, Any] = {
        **{name: value for name, value in scalars.items() if name not in link.guided},
        "recruits": np.full(years, p["R"]),
        "N0_male": p["R"] * np.exp(-p["N0_decline"] * grown),
        **dict.fromkeys(["N0_primi", "N0_multi"], p["R"] * p["N0_female"]),
        "z_M": np.zeros(years),
        "z_q": np.zeros(years - 1),
        "u_sex": np.full(max(years - 1, 1) - ("L50sex" not in link.guided), rng.uniform(-8, 0)),
    }
    if "Rsex" in link.guided:
        starts["u_Rsex"] = p["Rsex"] + np.log(-np.expm1(-p["Rsex"]))
    if not link.fixed_growth:
        starts["mu0"] = von_bertalanffy_step(p["mu_r"], p["Linf"], p["K"] * grown)
        starts["recruit_length"] = np.full(years, p["mu_r"])
    if link.settings.priors.sigma_effort is not None:
        starts["unknown_effort"] = link.data.effort.T[link.data.is_unknown.T]
    return starts
