"""The part of the benchmark that times the steps around sampling, and how they grow."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import pandalus
from pandalus.api.fitting import prepare
from pandalus.runs.run import Run


def simulated_table(years: int, series: int = 2) -> pd.DataFrame:
    """A Schaefer stock with K = 1000 and MSY = 100, whose F rises and falls every 43 years."""
    rng = np.random.default_rng(1)
    biomass, rows = 750.0, []
    for year in range(years):
        catch = 0.2 * (0.9 - 0.6 * np.cos(2 * np.pi * year / 43)) * biomass
        rows.append((2020 - years + year, catch, *(0.3 * biomass * rng.lognormal(0, 0.2, series))))
        biomass = (biomass + 0.4 * biomass * (1 - biomass / 1000) - catch) * rng.lognormal(0, 0.1)
    return pd.DataFrame(rows, columns=["year", "catch", *(f"index_{i}" for i in range(series))])


def seconds(job: Callable[[], object]) -> float:
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def print_steps() -> None:
    with tempfile.TemporaryDirectory() as name:
        run = pandalus.fit("skagerrak", engine="embedded", out=Path(name, "run"), report=False)
        catches = np.linspace(0, 19, 20)
        steps = {
            "Twenty options over ten years": lambda: pandalus.advise(run, catch=catches, years=10),
            "The report, with them": lambda: pandalus.write_report(run),
        }
        print(f"\n| Skagerrak, {len(run.draws('K')):,} draws | Wall s |\n|---|---|")
        for step, job in steps.items():
            print(f"| {step} | {seconds(job):.1f} |", flush=True)

        print(
            "\n| Years | Series | Draws | Read, derive and save, s | MB |" + "\n" + "|---" * 5 + "|"
        )
        for size in ((43, 4, 4000), (430, 4, 4000), (43, 40, 4000), (43, 4, 40000)):
            wall, memory = _around_sampling(run, Path(name), *size)
            print(f"| {' | '.join(map(str, size))} | {wall:.1f} | {memory:.0f} |", flush=True)


def _around_sampling(
    like: Run, folder: Path, years: int, series: int, draws: int
) -> tuple[float, float]:
    """Random numbers stand in for the draws, since only their number matters here."""
    table, rng = folder / "table.csv", np.random.default_rng(1)
    simulated_table(years, series).to_csv(table, index=False)
    sampled = {p.stan: rng.lognormal(0, 0.1, draws) for p in prepare(table).parameters}
    sampled["log_P"] = rng.normal(0, 0.1, (draws, years + 1))

    def job() -> None:
        model = prepare(table)
        labelled = model.label(sampled)
        statistics = {"diverging": np.zeros((4, draws // 4))}
        quantities = labelled | model.derive(labelled)
        run = replace(like, model=model, quantities=quantities, sampler_statistics=statistics)
        run.save(folder / "scaled", overwrite=True)

    wall = seconds(job)
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return wall, peak / 1e6
