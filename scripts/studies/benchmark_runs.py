"""Times the commands of this checkout and of earlier releases, each in a process of its own."""

import functools
import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import psutil
from benchmark_steps import simulated_table

import pandalus
from pandalus.sampling.cmdstan.toolchain import Toolchain

RELEASED_COMMIT = "91be6bdbc09e4ea9aefcaf12c0611a0251d50e3d"
RELEASED, CHECKOUT = "0.2", "this checkout"
_ROOT = Path(__file__).resolve().parents[2]
_MODELS = dict(pandalus.examples()[["name", "model"]].to_numpy())


@dataclass(frozen=True)
class Fit:
    case: str
    version: str
    engine: str
    folder: Path
    wall: float  # seconds; from the command to its report for Skagerrak, and else to the saved run
    status: float  # seconds from the command to the status on screen
    cpu: float  # seconds of tuning, sampling and judging
    rate: float  # the lowest bulk ESS over those seconds
    draws: int
    divergent: float
    converged: bool
    memory: float  # MB at the peak, summed over all processes
    size: float  # MB of posterior.nc


class Timing(NamedTuple):
    wall: float  # seconds
    first_result: float  # seconds until anything is on standard output, which notices are not
    memory: float  # MB at the peak


class Bench:
    """A fit that several rows need is made once."""

    def __init__(self, scratch: Path, toolchain: Toolchain | None) -> None:
        self.scratch = scratch
        # Both versions use the same CmdStan and compiler.
        self._environment = os.environ | (toolchain.environment() if toolchain else {})
        self.fits: dict[tuple[str, str, str, int], Fit] = {}
        self._prepared: set[tuple[str, str]] = set()

    def fit(self, case: str, version: str, seed: int, engine: str = "embedded") -> Fit:
        """A case is an example's name, or `N-years` for a simulated surplus stock."""
        key = case, version, engine, seed
        if key not in self.fits:
            self.fits[key] = self._measure(*key)
        return self.fits[key]

    def check_seconds(self, version: str, seed: int) -> float:
        copy = self.scratch / f"checked {version} {seed}"
        shutil.copytree(self.fit("skagerrak", version, seed).folder, copy)
        return self._run(version, "check", copy, "--peels=5", "--no-report").wall

    def advise_seconds(self, version: str, seed: int) -> float:
        """`advise` with new options on a run that has a report, until that is written again."""
        copy = self.scratch / f"advised {version} {seed}"
        shutil.copytree(self.fit("skagerrak", version, seed).folder, copy)
        return self._run(version, "advise", copy, "--catch=8,10,12").wall

    def update_over_fit(self, seed: int) -> float:
        """An update with a revised catch, a new catch and two new indices, over a plain fit."""
        table, work = simulated_table(43), self.scratch / f"update {seed}"
        work.mkdir()
        table.to_csv(work / "new.csv", index=False)
        table.loc[30, "catch"] *= 1.1
        table.iloc[:-1].to_csv(work / "old.csv", index=False)

        def seconds(*command: str | Path, out: str) -> float:
            options = "--engine=embedded", f"--seed={seed}", "--no-report", f"--out={work / out}"
            return self._run(CHECKOUT, *command, *options).wall

        seconds("surplus", work / "old.csv", out="old")
        plain = seconds("surplus", work / "new.csv", out="plain")
        return seconds("update", work / "old", work / "new.csv", out="updated") / plain

    def assess_ratios(self, seed: int) -> tuple[float, float]:
        """`assess` over 0.2's fit with its report; then its rerun with a new option over itself."""
        work = self.scratch / f"assess {seed}"
        file = pandalus.copy_example("skagerrak-advice", work)
        command = "assess", file, "--engine=embedded", f"--seed={seed}", f"--out={work / 'out'}"
        single = self.fit("skagerrak", RELEASED, seed).wall
        first = self._run(CHECKOUT, *command).wall
        file.write_text(file.read_text().replace("previous_tac = 9", "previous_tac = 10"))
        return first / single, self._run(CHECKOUT, *command).wall / first

    def _measure(self, case: str, version: str, engine: str, seed: int) -> Fit:
        source: str | Path = case
        if case not in _MODELS:
            source = self.scratch / f"{case}.csv"
            simulated_table(int(case.removesuffix("-years"))).to_csv(source, index=False)
        options = [_MODELS.get(case, "surplus"), source, f"--engine={engine}"]
        options += [] if (case, engine) == ("skagerrak", "embedded") else ["--no-report"]
        if (version, engine) not in self._prepared:  # bytecode, fonts and C++ are made once
            self._prepared.add((version, engine))
            self._run(version, *options, "--draws=10")
        folder = self.scratch / f"run {len(self.fits)}"
        wall, status, memory = self._run(version, *options, f"--seed={seed}", f"--out={folder}")
        info = json.loads((folder / "run.json").read_text())
        return Fit(
            *(case, version, engine, folder, wall, status),
            cpu=info["sampling_cpu_seconds"],
            rate=info["min_ess_bulk"] / info["sampling_cpu_seconds"],
            draws=info["chains"] * info["draws_per_chain"],
            divergent=info["divergent_fraction"],
            converged=info["converged"],
            memory=memory,
            size=(folder / "posterior.nc").stat().st_size / 1e6,
        )

    def _run(self, version: str, *arguments: str | Path) -> Timing:
        source = self._released if version == RELEASED else _ROOT
        log = self.scratch / "log"
        began, peak = time.perf_counter(), 0
        with log.open("wb") as output:
            process = psutil.Popen(
                [sys.executable, "-m", "pandalus", *arguments],
                cwd=self.scratch,
                env=self._environment | {"PYTHONPATH": str(source / "src")},
                stdout=subprocess.PIPE,
                stderr=output,
            )

        def read_results() -> float:
            process.stdout.read(1)
            first = time.perf_counter()
            process.stdout.read()
            return first

        with process.stdout, ThreadPoolExecutor(1) as reader:
            shown = reader.submit(read_results)
            while not wait([shown], 0.25).done:
                with suppress(psutil.Error):
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(member.memory_info().rss for member in family))
        if process.wait() not in (0, 3):  # 3: unfit for advice, which the tables show
            sys.exit(f"{version}: pandalus {arguments} failed:\n{log.read_text()}")
        return Timing(time.perf_counter() - began, shown.result() - began, peak / 1e6)

    @functools.cached_property
    def _released(self) -> Path:
        archive, folder = self.scratch / "released.zip", self.scratch / "released"
        command = ["git", "archive", f"--output={archive}", RELEASED_COMMIT]
        if subprocess.run(command, cwd=_ROOT).returncode:
            sys.exit("The benchmark needs a clone with its history. Try `git fetch --unshallow`.")
        shutil.unpack_archive(archive, folder)
        return folder
