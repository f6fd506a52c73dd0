"""Measure speed beside release 0.2: python scripts/studies/benchmark.py [--seeds N] [ROW ...]

The two take turns, seed by seed, since a machine's speed drifts. Run it on an otherwise idle
machine. It prints Markdown tables of medians over the seeds.
"""

import argparse
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median

from benchmark_jags import measure_jags
from benchmark_runs import CHECKOUT, RELEASED, Bench, Fit
from benchmark_steps import print_steps
from evaluation import print_speed

from pandalus.sampling.cmdstan.toolchain import find_toolchain

REAL_STOCKS = ("skagerrak", "west-greenland")
JAGS_ITERATIONS = {"skagerrak": 400_000, "west-greenland": 600_000}  # per chain


@dataclass(frozen=True)
class Row:
    title: str
    measure: Callable[[Bench, str, int], float]  # of a version, on a seed
    form: str
    must: str
    goal: str


def rate(title: str, case: str, goal: str) -> Row:
    def measure(bench: Bench, version: str, seed: int) -> float:
        return bench.fit(case, version, seed).rate

    title = f"{title}, effective draws per CPU second"
    return Row(title, measure, "{:.0f}", "0.9 of 0.2", goal)


def compiled_over_embedded(bench: Bench, version: str, seed: int) -> float:
    compiled, embedded = (bench.fit("skagerrak", version, seed, e) for e in ("cmdstan", "embedded"))
    return compiled.rate / embedded.rate


def ten_times_the_years(bench: Bench, version: str, seed: int) -> float:
    return bench.fit("430-years", version, seed).cpu / bench.fit("43-years", version, seed).cpu


ROWS = {
    "status": Row(
        "Skagerrak, command to the status on screen",
        lambda bench, version, seed: bench.fit("skagerrak", version, seed).status,
        *("{:.1f} s", "0.65 of 0.2", "2 s"),
    ),
    "advise": Row(
        "`advise` on a run that has a report",
        *(Bench.advise_seconds, "{:.1f} s", "0.7 of 0.2", "1.5 s"),
    ),
    "report": Row(
        "Skagerrak, command to report",
        lambda bench, version, seed: bench.fit("skagerrak", version, seed).wall,
        *("{:.1f} s", "", "3 s"),
    ),
    "skagerrak": rate("Skagerrak", "skagerrak", "300 times JAGS"),
    "west-greenland": rate("West Greenland", "west-greenland", "1,000 times JAGS"),
    "length": rate("Length-based", "skagerrak-length", "3 times 0.2"),
    "sex-structured": rate("Sex-structured", "simulated-gulf", "3 times 0.2"),
    "cmdstan": Row(
        "CmdStan's rate over the embedded one, on Skagerrak",
        *(compiled_over_embedded, "{:.2f}", "0.8", "above 1"),
    ),
    "check": Row("`check` with five peels", Bench.check_seconds, "{:.1f} s", "", "5 s"),
    "years": Row(
        "Sampling time for ten times the years",
        *(ten_times_the_years, "{:.1f} times", "13 times", "10 times"),
    ),
    "divergent": Row(
        "Divergent transitions on the two real stocks",
        lambda bench, version, seed: mean(
            bench.fit(s, version, seed).divergent for s in REAL_STOCKS
        ),
        *("{:.2%}", "0.2%", "none"),
    ),
    "size": Row(
        "Skagerrak's `posterior.nc`",
        lambda bench, version, seed: bench.fit("skagerrak", version, seed).size,
        *("{:.1f} MB", "10 MB", "5 MB"),
    ),
}
USUAL = [*ROWS, "update", "assess", "loop"]  # the last three have tables of their own
ON_REQUEST = {"jags": "seven minutes: the two real stocks in JAGS", "steps": "around the sampler"}


def print_table(headings: list[str], rows: Iterator[list[str]]) -> None:
    print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|", flush=True)
    for cells in rows:
        print(f"| {' | '.join(cells)} |", flush=True)


def compared(bench: Bench, rows: list[Row], seeds: int) -> Iterator[list[str]]:
    numbers = range(1, seeds + 1)
    for row in rows:
        turns = [[row.measure(bench, v, seed) for v in (RELEASED, CHECKOUT)] for seed in numbers]
        old, new = map(median, zip(*turns, strict=True))
        figures = [row.form.format(old), row.form.format(new), f"{new / old:.2f}" if old else ""]
        yield [row.title, *figures, row.must, row.goal]


def each_case(bench: Bench) -> Iterator[list[str]]:
    groups: dict[tuple[str, ...], list[Fit]] = defaultdict(list)
    for fit in bench.fits.values():
        groups[f"`{fit.case}`", fit.engine, fit.version].append(fit)
    forms = {"draws": "{:,.0f}", "cpu": "{:.1f}", "wall": "{:.1f}", "memory": "{:,.0f}"}
    for names, fits in sorted(groups.items()):
        rates = [fit.rate for fit in fits]
        yield [
            *names,
            f"{median(rates):.0f} ({min(rates):.0f} to {max(rates):.0f})",
            *(form.format(median(getattr(f, key) for f in fits)) for key, form in forms.items()),
            f"{mean(fit.divergent for fit in fits):.2%}",
            f"{sum(fit.converged for fit in fits)} of {len(fits)}",
        ]


def against_jags(bench: Bench, seeds: int) -> Iterator[list[str]]:
    for case, iterations in JAGS_ITERATIONS.items():
        jags = measure_jags(case, iterations)
        theirs = jags["ess"] / jags["cpu"]
        ours = median(bench.fit(case, CHECKOUT, seed + 1).rate for seed in range(seeds))
        figures = (f"{jags[key]:.0f}" for key in ("median_K", "ess", "cpu"))
        yield [f"`{case}`", *figures, f"{theirs:.2f}", f"{ours / theirs:.0f}"]


def main() -> None:
    extras = "; ".join(f"{name} ({what})" for name, what in ON_REQUEST.items())
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"{', '.join(USUAL)}. On request: {extras}")
    parser.add_argument("--seeds", type=int, default=3, help="Default: 3")
    asked = parser.parse_args()
    names = asked.rows or list(USUAL)
    if unknown := set(names) - {*USUAL, *ON_REQUEST}:
        parser.error(f"no such row: {', '.join(unknown)}")
    if "jags" in names and not shutil.which("jags"):
        parser.error("that row needs JAGS (Debian, Ubuntu: `sudo apt install jags`)")
    toolchain = find_toolchain()
    if "cmdstan" in names and toolchain is None:
        print("There is no CmdStan, so its row is left out.")
        names.remove("cmdstan")
    elif "cmdstan" in names and toolchain and toolchain.cmdstan.is_from_pypi:
        print("The stand-in from PyPI is measured, and not the official CmdStan.")

    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), toolchain)
        if rows := [ROWS[name] for name in names if name in ROWS]:
            headings = ["Embedded engine, unless said", "Release 0.2", "This checkout", "Ratio"]
            print_table([*headings, "Must", "Goal"], compared(bench, rows, asked.seeds))
            headings = ["Case", "Engine", "Version", "ESS per CPU s (range)", "Draws", "CPU s"]
            print_table([*headings, "Wall s", "MB", "Divergent", "Converged"], each_case(bench))
        if "update" in names:
            ratio = median(bench.update_over_fit(seed + 1) for seed in range(asked.seeds))
            row = ["A surplus update with two indices", f"{ratio:.1f} times", "under 4 times"]
            print_table(["Embedded engine", "Over a single fit", "Must"], iter([row]))
        if "assess" in names:
            ratios = [bench.assess_ratios(seed + 1) for seed in range(asked.seeds)]
            first, again = (f"{median(each):.2f}" for each in zip(*ratios, strict=True))
            lines = [
                ["Over 0.2's single fit with its report", first, "under 5"],
                ["Again after editing an option, over the first time", again, "under 0.5"],
            ]
            print_table(["`assess` with three variants, five peels", "Ratio", "Must"], iter(lines))
        if "jags" in names:
            headings = ["JAGS", "Median K", "ESS of K", "CPU s", "ESS per CPU s", "Ours over it"]
            print_table(headings, against_jags(bench, asked.seeds))
    if "loop" in names:
        print()
        print_speed()
    if "steps" in names:
        print_steps()


if __name__ == "__main__":
    main()
