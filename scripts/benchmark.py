"""Measure speed and memory: python scripts/benchmark.py [--seeds N] [--engines ...] [CASE ...]

Each case is the default command, from start to report, in a process of its own. Run it on an
otherwise idle machine. It prints Markdown tables of medians over the seeds.
"""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from benchmark_jags import measure_jags
from benchmark_steps import print_steps, simulated_table

import pandalus
from pandalus.sampling.cmdstan.toolchain import find_toolchain

EXAMPLES = dict(pandalus.examples()[["name", "model"]].to_numpy())
STOCKS = ["skagerrak", "west-greenland", "skagerrak-length", "simulated-gulf", "barents"]
SIMULATED_YEARS = {"simulated-43-years": 43, "simulated-430-years": 430}
JAGS_ITERATIONS = {"skagerrak": 400_000, "west-greenland": 600_000}  # per chain


def measure(case: str, engine: str, *options: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        source = case
        if case in SIMULATED_YEARS:
            source = "simulated.csv"
            simulated_table(SIMULATED_YEARS[case]).to_csv(Path(folder, source), index=False)
        command = [sys.executable, "-m", "pandalus", EXAMPLES.get(case, "surplus"), source]
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(
            [*command, "--engine", engine, "--out", "run", *options],
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
        wall = time.perf_counter() - began
        info = json.loads(Path(folder, "run", "run.json").read_text())
    cpu = info["sampling_cpu_seconds"]
    return {
        "rate": info["min_ess_bulk"] / cpu,
        "cpu": cpu,
        "wall": wall,
        "memory": peak / 1e6,
        "divergent": 100 * info["divergent_fraction"],
        "converged": info["converged"],
    }


def benchmark(case: str, engine: str, seeds: int) -> float:
    if engine == "cmdstan":  # compiles, which is not what is measured
        measure(case, engine, "--draws", "10", "--no-report")
    runs = [measure(case, engine, "--seed", str(seed + 1)) for seed in range(seeds)]
    m = {key: statistics.median(run[key] for run in runs) for key in runs[0]}
    rates = [run["rate"] for run in runs]
    print(
        f"| `{case}` | {engine} | {m['rate']:.0f} ({min(rates):.0f} to {max(rates):.0f}) "
        f"| {m['cpu']:.1f} | {m['wall']:.1f} | {m['memory']:.0f} | {m['divergent']:.2f}% "
        f"| {sum(run['converged'] for run in runs)} of {seeds} |",
        flush=True,
    )
    return m["rate"]


def main() -> None:
    engines = ["embedded", "cmdstan"] if find_toolchain() else ["embedded"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[*STOCKS, *SIMULATED_YEARS])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--engines", nargs="+", default=engines)
    asked = parser.parse_args()

    print("| Case | Engine | ESS per CPU s (range) | CPU s | Wall s | MB | Divergent | Converged |")
    print("|---" * 8 + "|")
    rates = {
        (case, engine): benchmark(case, engine, asked.seeds)
        for engine in asked.engines
        for case in asked.cases
        if engine == "embedded" or case not in SIMULATED_YEARS
    }

    compared = [case for case in JAGS_ITERATIONS if (case, "embedded") in rates]
    if compared and shutil.which("jags"):
        print("\n| JAGS | Median K | ESS of K | CPU s | ESS per CPU s | Embedded over JAGS |")
        print("|---" * 6 + "|")
        for case in compared:
            jags = measure_jags(case, JAGS_ITERATIONS[case])
            rate = jags["ess"] / jags["cpu"]
            print(
                f"| `{case}` | {jags['median_K']:.0f} | {jags['ess']:.0f} | {jags['cpu']:.0f} "
                f"| {rate:.2f} | {rates[case, 'embedded'] / rate:.0f} |",
                flush=True,
            )
    if ("skagerrak", "embedded") in rates:
        print_steps()


if __name__ == "__main__":
    main()
