"""How well the budget model recovers simulated stocks. Its one argument is their number."""

import sys

import numpy as np
import pandas as pd

import pandalus

LENGTHS = np.arange(6.5, 30)
# The class that holds each age's index, its mean in millions, and the SD of its logarithm.
AGES = {1: (8.5, 10, 1.0), 2: (11.5, 400, 0.4), 3: (15.5, 4000, 0.2), 4: (18.5, 12000, 0.2)}


def simulate(seed: int, years: int = 15) -> tuple[pd.DataFrame, dict[str, pd.Series]]:
    """Rounded numbers at length from 2001 on, and the truth behind them, by year.

    The adults continue the oldest cohort, as in a real stock but not in the model.
    """
    rng = np.random.default_rng(seed)
    surveys = range(2001, 2001 + years)
    strength = {born: rng.normal(0, 0.5) for born in range(1996, surveys[-1])}
    mortality = {1996: rng.normal(0, 0.15)}
    for year in range(1997, surveys[-1]):
        mortality[year] = 0.4 * mortality[year - 1] + rng.normal(0, 0.15 * np.sqrt(1 - 0.4**2))

    def cohort(year: int, age: int) -> float:
        return np.exp(strength[year - age] - sum(mortality[t] for t in range(year - age + 1, year)))

    adult = LENGTHS > 21
    x = (LENGTHS[adult] - 21.5) / 43.75
    counts, biomass = {}, {}
    for year in surveys:
        numbers = np.where(np.isin(LENGTHS, [7.5, 19.5]), 0.0, 500.0)
        for age, (length, mean, sd) in AGES.items():
            numbers[length == LENGTHS] = mean * cohort(year, age) * rng.lognormal(0, sd)
        z, ma = rng.normal(-20, 4), rng.normal(-134, 30)
        curve = 5000 * cohort(year, 5) * np.exp(z * x + ma * x**2)
        numbers[adult] = curve * rng.lognormal(0, 0.08 * 6 ** (x / x[6]))
        counts[year] = numbers.round()
        biomass[year] = curve[:7] @ (0.000657 * LENGTHS[adult][:7] ** 3) / 1000
    table = pd.DataFrame(counts, LENGTHS).T.rename_axis("year").reset_index()
    return table, {
        "year_class_strength": pd.Series(strength),
        "mortality_deviation": pd.Series(mortality),
        "adult_biomass": pd.Series(biomass),
    }


def score(run: pandalus.Run, truth: dict[str, pd.Series]) -> dict[str, float]:
    """Correlation of the medians with the truth, and the share of 90% intervals that hold it."""
    scores = {}
    for name, values in truth.items():
        bands = run.trajectories.query("quantity == @name").set_index("year")
        bands = bands.assign(truth=values).dropna(subset="truth")
        scores[f"{name} correlation"] = bands["q50"].corr(bands["truth"])
        scores[f"{name} coverage"] = bands["truth"].between(bands["q05"], bands["q95"]).mean()
    indices = run.tables["year_classes"].query("quantity == 'log_index'")
    by_class = indices.groupby(indices["year"] - indices["group"].astype(int))["value"].mean()
    scores["mean log index correlation"] = by_class.corr(truth["year_class_strength"])
    return scores


if __name__ == "__main__":
    rows = []
    for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 20):
        table, truth = simulate(seed)
        run = pandalus.fit(table, model="budget", engine="embedded", seed=seed)
        shown = ("sampling_cpu_seconds", "max_r_hat", "min_ess_bulk", "divergent_fraction")
        rows.append(score(run, truth) | {key: run.info[key] for key in shown})
    print(pd.DataFrame(rows).agg(["mean", "min", "max"]).T.round(4).to_string())
