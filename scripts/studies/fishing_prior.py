"""What the default prior on F/Fmsy costs where it is wrong, and over years of advice.

    python scripts/studies/fishing_prior.py cost [--stocks 12]
    python scripts/studies/fishing_prior.py ratchet [--stocks 6]

The stocks are simulated here, from Schaefer's model with MSY = 100 and Fmsy = 0.2, a process error
of 0.1 and a yearly survey with an error of 0.2. docs/priors.md gives the results.
"""

import argparse
import logging
from typing import Any

import numpy as np
import pandas as pd

import pandalus
from pandalus.api.fitting import prepare
from pandalus.arrays import Array
from pandalus.runs.run import Run, fit_model

MSY, FMSY, PROCESS_SD, SURVEY_SD = 100.0, 0.2, 0.1, 0.2
PRIORS: dict[str, dict[str, Any]] = {"default": {}, "none": {"f_fmsy": {}}}
# B/Bmsy at the start, and F/Fmsy in the first 15 years and in the last 15.
HISTORIES = {
    "0.3, steady": (1.7, 0.3, 0.3),
    "0.3, with contrast": (1.7, 1.8, 0.3),
    "2, steady": (0.5, 2.0, 2.0),
    "2, with contrast": (1.7, 0.3, 2.0),
}
ADVICE_YEARS = 20


class Stock:
    def __init__(self, start: float, f_fmsy: Array, seed: int) -> None:
        self.rng, self.b_bmsy = np.random.default_rng(seed), start
        self.rows: list[dict[str, float]] = []
        for multiple in f_fmsy:
            self.fish(multiple * MSY * self.b_bmsy)

    def fish(self, catch: float) -> None:
        P, (survey_error, process_error) = self.b_bmsy, self.rng.standard_normal(2)
        catch = min(catch, 0.8 * P * MSY / FMSY)
        survey = P * np.exp(SURVEY_SD * survey_error)
        year = 1990 + len(self.rows)
        self.rows.append({"year": year, "catch": catch, "survey": survey, "f": catch / MSY / P})
        self.b_bmsy = (P + FMSY * (P * (2 - P) - catch / MSY)) * np.exp(PROCESS_SD * process_error)

    def fit(self, settings: Any) -> Run:
        table = pd.DataFrame(self.rows).drop(columns="f")
        return fit_model(prepare(table, settings=settings, engine="embedded"), 1, precise=False)


def cost(stocks: int) -> pd.DataFrame:
    """The last year's F/Fmsy, and the status after it, over the true ones."""
    rows = []
    for history, (start, early, late) in HISTORIES.items():
        priors = PRIORS | ({"light": {"f_fmsy": "light"}} if late < 1 else {})
        for seed in range(stocks):
            stock = Stock(start, np.repeat([early, late], 15), seed)
            for name, prior in priors.items():
                run = stock.fit({"priors": prior})
                low, f, high = run.draws("f_fmsy").iloc[:, -1].quantile([0.05, 0.5, 0.95]) / late
                b = run.draws("b_bmsy").iloc[:, -1].median() / stock.b_bmsy
                rows.append((history, name, f, b, low < 1 < high))
    table = pd.DataFrame(rows, columns=["true F/Fmsy", "prior", "F/Fmsy", "B/Bmsy", "covered"])
    groups = table.groupby(["true F/Fmsy", "prior"], sort=False)
    return groups.agg({"F/Fmsy": "median", "B/Bmsy": "median", "covered": "mean"})


def ratchet(stocks: int) -> pd.DataFrame:
    """Each year's advice under the ICES rule is the next catch. The stock was fished at Fmsy."""
    rows = []
    for seed in range(stocks):
        for priors in ("fresh each year", "kept from the first year"):
            stock, settings = Stock(1.0, np.ones(30), seed), None
            for year in range(1, ADVICE_YEARS + 1):
                run = stock.fit(settings)
                advice = pandalus.advise(run, rule="ices", years=1, save=False)
                stock.fish(advice.options["catch"].iloc[0])
                settings = run.settings if priors.startswith("kept") else None
                last = stock.rows[-1]
                rows.append((priors, year, last["catch"] / MSY, last["f"], stock.b_bmsy))
    table = pd.DataFrame(rows, columns=["priors", "year", "catch/MSY", "F/Fmsy", "B/Bmsy"])
    return table[table["year"].isin([1, 5, 10, 15, 20])].groupby(["priors", "year"]).median()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=["cost", "ratchet"])
    parser.add_argument("--stocks", type=int)
    arguments = parser.parse_args()
    logging.getLogger("pandalus").setLevel(logging.ERROR)
    study, stocks = (cost, 12) if arguments.study == "cost" else (ratchet, 6)
    print(study(arguments.stocks or stocks).round(2).to_string())


if __name__ == "__main__":
    main()
