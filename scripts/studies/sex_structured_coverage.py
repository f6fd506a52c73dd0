"""How often the sex-structured model's 90% intervals hold the truth, on simulated stocks.

    python scripts/studies/sex_structured_coverage.py [FOLDER ...]

It fits ten stocks from the simulator. Each FOLDER adds a stock that was simulated elsewhere: the
four tables, and a truth.json with the lists years, R, N_female and L50sex.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import pandalus
from pandalus.models.sex_structured.simulate import simulate_sex_structured

QUANTITIES = {"recruits": "R", "females": "N_female", "l50_sex": "L50sex"}


def stocks(folders: list[str]) -> Iterator[tuple[str, Any, pd.DataFrame]]:
    for folder in map(Path, folders):
        known = json.loads((folder / "truth.json").read_text())
        rows = [
            (quantity, year, value)
            for quantity, key in QUANTITIES.items()
            for year, value in zip(known["years"], known[key], strict=False)
        ]
        yield folder.name, folder, pd.DataFrame(rows, columns=["quantity", "year", "value"])
    for seed in range(1, 11):
        tables, truth = simulate_sex_structured(seed=seed)
        # The last year's length at sex change only repeats the one before.
        repeated = (truth["quantity"] == "l50_sex") & (truth["year"] == truth["year"].max())
        yield f"seed {seed}", tables, truth[truth["quantity"].isin(QUANTITIES) & ~repeated]


def main() -> None:
    results = []
    for name, data, truth in stocks(sys.argv[1:]):
        run = pandalus.fit(data, model="sex-structured", engine="embedded", report=False)
        both = truth.merge(run.trajectories, on=["quantity", "year"])
        both["covered"] = both["value"].between(both["q05"], both["q95"])
        results.append(both)
        print(
            f"{name}: {both['covered'].mean():.0%} covered, in "
            f"{run.info['sampling_cpu_seconds']:.0f} CPU s. {run.convergence.verdict}",
            flush=True,
        )
    pooled = pd.concat(results)
    print(pooled.groupby("quantity")["covered"].agg(["mean", "size"]))
    print(f"Pooled: {pooled['covered'].mean():.1%} of {len(pooled)} true values.")


if __name__ == "__main__":
    main()
