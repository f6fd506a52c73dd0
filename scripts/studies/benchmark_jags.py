"""The baseline of the benchmark: the two published surplus models in JAGS."""

import os
import re
import subprocess
import tempfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from pandalus.api.fitting import prepare
from pandalus.arrays import Array
from pandalus.sampling.diagnostics import chain_statistics

MODELS = Path(__file__).parent / "jags"
CHAINS = 2
KEPT = 5000  # draws per chain, after thinning
# Near the posterior, which can only flatter JAGS.
STARTS: dict[str, dict[str, Any]] = {
    "skagerrak": {"MSY": 14, "log_K": 5, "log_q": [-4.2, -4.3, -1.7, -1.9], "tau_process": 20},
    "west-greenland": {"MSY": 107, "log_K": 6.8, "log_q": [-6.5, -0.7], "tau_process": 100}
    | {"some_P": 1.5, "some_rate": 0.4},
}


def measure_jags(example: str, iterations: int) -> dict[str, float]:
    """Bulk ESS of K, its median and the CPU seconds, with a twentieth more for burn-in."""
    with ThreadPoolExecutor(CHAINS) as pool:
        chains = list(pool.map(lambda seed: _chain(example, iterations, seed + 1), range(CHAINS)))
    K = np.concatenate([draws for draws, _ in chains])
    return {
        "ess": float(chain_statistics(K[:, None], CHAINS)["ess_bulk"].iloc[0]),
        "cpu": sum(seconds for _, seconds in chains),
        "median_K": float(np.median(K)),
    }


def _chain(example: str, iterations: int, seed: int) -> tuple[Array, float]:
    code = (MODELS / f"{example}.bug").read_text()
    data = {k: v for k, v in prepare(example).stan_data().items() if re.search(rf"\b{k}\b", code)}
    starts = {**STARTS[example], "P": np.ones(data["n_years"] + 1), ".RNG.seed": seed}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.bug").write_text(code)
        (folder / "data.R").write_text(_as_r(data))
        (folder / "starts.R").write_text(
            _as_r(starts) + '".RNG.name" <- "base::Mersenne-Twister"\n'
        )
        (folder / "run.cmd").write_text(
            "model in model.bug\ndata in data.R\ncompile, nchains(1)\nparameters in starts.R\n"
            f"initialize\nupdate {iterations // 20}\nmonitor K, thin({iterations // KEPT})\n"
            f"update {iterations}\ncoda *\nexit\n"
        )
        process = subprocess.Popen(["jags", "run.cmd"], cwd=folder, stdout=subprocess.DEVNULL)
        usage = os.wait4(process.pid, 0)[2]
        return np.loadtxt(folder / "CODAchain1.txt")[:, 1], usage.ru_utime + usage.ru_stime


def _as_r(values: Mapping[str, Any]) -> str:
    lines = [f'"{k}" <- c({", ".join(map(str, np.ravel(v)))})\n' for k, v in values.items()]
    return "".join(lines)
