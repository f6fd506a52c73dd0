"""Measure the strategy evaluation: python scripts/studies/evaluation.py {speed,refits} [INPUT]

`speed` gives the time of each rule, and time and memory against the replicates. `refits` sets the
advice of `update` beside that of full refits to the same simulated data. INPUT is a run or anything
that the surplus model fits; by default the Skagerrak example. It prints Markdown tables.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import pandalus
from pandalus.advice.knowledge import Knowledge
from pandalus.advice.rules import IcesRule

REPLICATES = (1000, 2500, 10_000)
COMPARED_AFTER = (10, 29)  # years of new data


def saved_run(source: str, scratch: str) -> Path:
    if Path(source, "run.json").is_file():
        return Path(source)
    pandalus.fit(source, engine="embedded", out=Path(scratch, "run"), report=False)
    return Path(scratch, "run")


def with_random_walk(folder: Path, scratch: str) -> Path:
    """The same stock, fitted with a productivity that is a random walk."""
    settings, out = {"production": {"productivity": "random_walk"}}, Path(scratch, "walk")
    pandalus.fit(folder / "assessment.toml", settings=settings, out=out, report=False)
    return out


def time_once(folder: str, rule: str, replicates: int) -> None:
    run = pandalus.load(folder)
    pandalus.evaluate(run, catch=0, years=1, replicates=1, save=False)  # imports, and the doubts
    began = time.process_time()
    pandalus.evaluate(run, rule=rule, replicates=replicates, save=False)
    print(time.process_time() - began)


def measure(folder: Path, rule: str, replicates: int) -> tuple[float, float]:
    """CPU seconds of the evaluation, and the peak memory in MB of a process that does only that."""
    call = f"import evaluation; evaluation.time_once{(str(folder.resolve()), rule, replicates)!r}"
    command, peak = [sys.executable, "-c", call], 0
    process = psutil.Popen(command, cwd=Path(__file__).parent, stdout=subprocess.PIPE)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.05)
    return json.loads(process.stdout.read()), peak / 1e6


def print_speed(source: str = "skagerrak") -> None:
    cases = [("index", 1000), ("nafo", 1000), *(("ices", count) for count in REPLICATES)]
    print("| Rule, 30 years | Replicates | CPU s | CPU s per 1,000 | Peak memory, MB |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = saved_run(source, scratch)
        for rule, count in cases:
            seconds, memory = measure(folder, rule, count)
            pace = 1000 * seconds / count
            print(f"| {rule} | {count:,} | {seconds:.1f} | {pace:.1f} | {memory:.0f} |", flush=True)
        seconds, memory = measure(with_random_walk(folder, scratch), "ices", 1000)
        print(
            f"| ices, with a random walk | 1,000 | {seconds:.1f} | {seconds:.1f} | {memory:.0f} |"
        )


def print_refits(source: str, replicates: int, draws: int | None) -> None:
    """The stock is fished as `update` advises in both loops, so both see the same data."""
    with tempfile.TemporaryDirectory() as scratch:
        run = pandalus.load(saved_run(source, scratch))
        limits = {p.name: p.level for p in run.model.reference_points}
        rule = IcesRule(blim=limits["blim"], btrigger=limits["btrigger"])
        updated, refitted = [], {}

        def by_update(seen: Knowledge) -> np.ndarray:
            updated.append(rule(seen))
            return updated[-1]

        def beside_refits(seen: Knowledge) -> np.ndarray:
            elapsed = seen.year - run.model.last_catch_year - 1
            if elapsed in COMPARED_AFTER:
                refitted[elapsed] = rule(seen)
            return updated[elapsed]

        options: dict[str, Any] = {"replicates": replicates, "save": False}
        quick = pandalus.evaluate(run, rule=by_update, assessment="update", **options)
        options["refit_settings"] = {"sampling": {"draws": draws}} if draws else None
        pandalus.evaluate(run, rule=beside_refits, assessment="refit", workers=1, **options)
    print("| Years of new data | Fits | Median update / refit | Within 10% | Largest difference |")
    print("|---|---|---|---|---|")
    for elapsed, advice in refitted.items():
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.where(updated[elapsed] == advice, 1, updated[elapsed] / advice)
        ratios = ratios[~np.isnan(advice)]  # without the refits that failed
        off = np.abs(ratios - 1)
        print(
            f"| {elapsed} | {len(off)} | {np.median(ratios):.2f} | {(off <= 0.1).sum()} "
            f"| {off.max():.0%} |"
        )
    print(f"\nEffective draws at the end: {quick.performance['effective_draws'][0]:.0f} (median).")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["speed", "refits"])
    parser.add_argument("input", nargs="?", default="skagerrak")
    parser.add_argument("--replicates", type=int, default=10, help="for refits")
    parser.add_argument("--draws", type=int, help="for each chain of a refit")
    arguments = parser.parse_args()
    if arguments.study == "speed":
        print_speed(arguments.input)
    else:
        print_refits(arguments.input, arguments.replicates, arguments.draws)
