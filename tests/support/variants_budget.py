"""One budget model for each option that changes its Stan program, or the shape of its results."""

import pandas as pd

from pandalus.api.fitting import prepare
from pandalus.resources import resource_folder


def barents_numbers():
    return pd.read_csv(resource_folder("data") / "barents" / "numbers_at_length.csv")


def bare(numbers=None, yearly=None, **settings):
    frames = {"file": barents_numbers() if numbers is None else numbers}
    if yearly is not None:
        frames["yearly_file"] = yearly
    return prepare(frames, model="budget", settings=settings)


def with_count(numbers, year, length, count):
    chosen = (numbers["year"] == year) & (numbers["carapace_mm"] == length)
    return numbers.assign(numbers_millions=numbers["numbers_millions"].mask(chosen, count))


def gaps_and_zeros():
    numbers = with_count(with_count(barents_numbers(), 2001, 8.5, 0), 1995, 27.5, 0)
    return bare(numbers[numbers["year"] != 1997])


def annual_accounting():
    """Two groups, nothing censored, a yield, p2 for the adults, and a fixed SD."""
    return bare(
        barents_numbers().query("year >= 1998"),
        pd.DataFrame({"year": range(1998, 2004), "yield": [40, 55, 60, 40, 42, 30]}),
        data={"rounding": 0},
        year_classes={"groups": {3: [15, 16], 4: [18, 20]}},
        priors={
            "b": 0.46,
            "p2_juvenile": 0.4,
            "p2_adult": "uniform(lower=0.2, upper=0.6)",
            "survey_factor": "lognormal(median=1.6, sdlog=0.2)",
            "rho_mortality": 0,
            "sigma_index": 0.25,
        },
    )


VARIANTS = {
    "example": lambda: prepare("barents"),
    "bare_table": bare,
    "gaps_and_zeros": gaps_and_zeros,
    "annual_accounting": annual_accounting,
}
