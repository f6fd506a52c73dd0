"""The parameters of the two statistical parts, and the rates of the budget."""

from pandalus.models.budget.settings import BudgetSettings
from pandalus.models.parameters import POSITIVE, UNIT_INTERVAL, Parameter

CORRELATION = (-1.0, 1.0)

_ESTIMATED = {
    "sigma_year_class": "SD of log year-class strength",
    "sigma_mortality": "SD of the yearly deviation in juvenile mortality",
    "rho_mortality": "autocorrelation of that deviation",
    "sigma_level": "SD of the adults' log abundance between years",
    "rho_level": "autocorrelation of that abundance",
    "sigma_slope": "SD of the adult curve's slope between years",
    "sigma_curvature": "SD of its curvature between years",
    "sigma_length": "SD of log numbers about the curve, in the first adult class",
    "tail_ratio": "that SD in the last class, over that in the first",
}
_RATES = {
    "survey_factor": "the stock over what the survey sees",
    "tau": "years to grow 1 mm",
    "food_per_growth": "food that adults eat for each gram of growth",
    "b": "metabolic cost, per year",
    "p2_juvenile": "share of the juveniles' food that goes to predators",
    "p2_adult": "share of the adults' food that goes to predators",
    "yield_ratio": "yield over adult biomass",
    "spawn_biomass": "spawn passed to the juveniles, in kt a year",
}
_MAY_BE_ZERO = ("b", "p2_juvenile", "p2_adult", "yield_ratio", "spawn_biomass")


def estimated(settings: BudgetSettings) -> list[Parameter]:
    priors = settings.priors
    errors = [
        Parameter(
            "sigma_index",
            priors.sigma_index,
            f"SD of the log index at age {age}",
            member=age,
            number=int(age),
        )
        for age in settings.year_classes.groups or ()
    ]
    return errors + [
        Parameter(name, getattr(priors, name), meaning, CORRELATION if "rho" in name else POSITIVE)
        for name, meaning in _ESTIMATED.items()
    ]


def rates(settings: BudgetSettings) -> list[Parameter]:
    """Those that have a value or a prior."""
    return [
        Parameter(
            name,
            prior,
            meaning,
            UNIT_INTERVAL if name.startswith("p2") else POSITIVE,
            may_be_zero=name in _MAY_BE_ZERO,
        )
        for name, meaning in _RATES.items()
        if (prior := getattr(settings.priors, name)) is not None
    ]
