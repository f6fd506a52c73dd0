"""How often each doubt shows, with the surplus model's default priors.

    python scripts/studies/doubts.py --stocks 100
    python scripts/studies/doubts.py --stocks 40 --panel PANEL.csv

The stocks are simulated, sound and informative, unless a panel of real ones is given: a table of
stock, year, catch and survey. The runs are saved, so a changed threshold needs no new fit.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from simulated_surplus import simulate

from pandalus.api.fitting import prepare
from pandalus.checks.doubts import find_doubts
from pandalus.runs.run import fit_model
from pandalus.runs.storage import load_run

PRIORS = {
    "K": "lognormal(median=150, sdlog=0.5)",
    "r": "lognormal(median=0.4, sdlog=0.3)",
    "P1": "lognormal(median=1.7, sdlog=0.15)",
    "sigma_process": "lognormal(median=0.08, sdlog=0.4)",
}
SURVEY = {"q": 1, "sigma": "lognormal(median=0.15, sdlog=0.3)"}
CPUE = {"q": 0.01, "sigma": "lognormal(median=0.15, sdlog=0.3)"}
# Thirty years of a fishery that grows to about 1.7 Fmsy, and is then cut back.
HARVEST = np.interp(np.arange(30), [0, 12, 18, 22, 29], [0.04, 0.34, 0.34, 0.12, 0.15])


def simulated(count: int, seed: int) -> Iterator[tuple[str, pd.DataFrame]]:
    """Every other stock has a second index."""
    for stock in range(count):
        indices = {"survey": SURVEY} | ({"cpue": CPUE} if stock % 2 else {})
        rng = np.random.default_rng([seed, stock])
        model, _ = simulate({"priors": PRIORS, "indices": indices}, HARVEST, rng)
        yield f"simulated-{seed}-{stock}", model.table[["year", "catch", *indices]]


def real(count: int, seed: int, panel: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    stocks = dict(list(pd.read_csv(panel).groupby("stock")))
    for name in np.random.default_rng(seed).permutation(list(stocks))[:count]:
        yield str(name), stocks[name][["year", "catch", "survey"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--panel", type=Path)
    parser.add_argument("--out", type=Path, default=Path("build/doubts"))
    options = parser.parse_args()
    design = options.stocks, options.seed
    tally: Counter[str] = Counter()
    for name, table in real(*design, options.panel) if options.panel else simulated(*design):
        if (folder := options.out / name).exists():
            run = load_run(folder)
        else:
            run = fit_model(prepare(table, engine="embedded"), precise=False)
            run.save(folder)
        checks = list(find_doubts(run)["check"])
        tally.update(["stocks", *checks, *(["any doubt"] if checks else [])])
        print(name, *checks, flush=True)
    print(pd.Series(dict(tally.most_common())).to_string())


if __name__ == "__main__":
    main()
