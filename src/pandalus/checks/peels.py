"""Retrospective analysis and hindcasts: the peels, Mohn's rho and MASE.

A peel is a refit of a run without its last years, and serves both. Those of a run's last `check`
are kept in its folder, for its later doubts and reports.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
import pandas as pd

from pandalus.batches.batch import Failure, digest, fit_key, run_batch, sealed, unsealed
from pandalus.batches.workers import Workers
from pandalus.checks.acceptance import convergence_verdict
from pandalus.checks.findings import NOT_TESTED, Finding
from pandalus.checks.residuals import log_ratio
from pandalus.errors import InputError
from pandalus.inputs.writing import csv_text
from pandalus.models.base import Model
from pandalus.models.draws import Draws, quantiles
from pandalus.models.observations import Observations, Series, indices_among
from pandalus.models.wording import listing
from pandalus.progress import notices
from pandalus.runs.results_folder import ResultsFolder
from pandalus.runs.run import Run, fit_model
from pandalus.sampling.convergence import Convergence
from pandalus.sampling.warm_start import WarmStart

DEFAULT_PEELS = 5
MIN_YEARS_LEFT = 3
LEVELS = ("q05", "q50", "q95")
_METHOD = 2  # raise it when `fit_peel` computes anything otherwise, so that none is reused
_FILE = "peels.json"
MAX_RHO = 0.2


@dataclass(frozen=True)
class Peel:
    """The results that are kept of one peel, as plain data that JSON can hold."""

    number: int  # of years dropped
    last_year: int = 0  # with data
    convergence: dict[str, Any] = field(default_factory=dict)
    trajectories: list[list[Any]] = field(default_factory=list)  # quantity, year, then LEVELS
    # Each index in the year after the last, before observation error: LEVELS.
    predictions: dict[str, list[float]] = field(default_factory=dict)
    failure: str = ""  # why it could not be fitted


# For a run that has no folder, or loses it.
_in_memory: WeakKeyDictionary[Run, list[Peel]] = WeakKeyDictionary()
_warned: WeakSet[Run] = WeakSet()


def peel_count(run: Run, asked: int | None) -> int:
    model = run.model
    first = model.first_year
    most = max(model.last_year - first + 1 - MIN_YEARS_LEFT, 0)
    is_whole = isinstance(asked, int | np.integer) and not isinstance(asked, bool)
    if asked is not None and not (is_whole and 0 <= asked <= most):
        raise InputError(
            f"Cannot make {asked!r} peels: the data run from {first} to {model.last_year}, and a "
            f"peel must keep {MIN_YEARS_LEFT} years. Ask for 0 to {most}."
        )
    has_index = bool(indices_among(run.observations))
    if model.settings.sampling.prior_only or not (model.indicators or has_index):
        return 0
    return min(DEFAULT_PEELS, most) if asked is None else int(asked)


def fit_peels(run: Run, count: int, workers: Workers) -> list[Peel]:
    model = run.model if workers.scheduler else _on_this_machine(run.model)
    start, numbers = run.warm_start, range(1, count + 1)
    key = digest(fit_key(model), start and vars(start), _METHOD)
    jobs = {f"Peel {n}": (f"{key} peel {n}", partial(fit_peel, model, n, start)) for n in numbers}
    folder = ResultsFolder.of(run, "checks/fits")
    results = run_batch(jobs, workers, "Fitting peels", folder).values()
    return [
        Peel(n, model.last_year - n, failure=result.reason)
        if isinstance(result, Failure)
        else Peel(**result)
        for n, result in zip(numbers, results, strict=True)
    ]


def fit_peel(model: Model[Any], number: int, start: WarmStart | None, cores: int) -> dict[str, Any]:
    """Fit one peel, and predict the indices of the year after it.

    Medians need fewer draws than small risks do, so a peel ends once it has converged.
    """
    peel = model.peel(model.last_year - number)
    run = fit_model(peel, cores, start=start, precise=False)
    rng = np.random.default_rng([model.settings.sampling.seed, 2, number])
    predictions = {
        name: [float(quantiles(values)[level]) for level in LEVELS]
        for name, values in model.hindcast(peel, run.quantities, rng).items()
    }
    rows = trajectory_rows(peel, run.quantities)
    return asdict(Peel(number, peel.last_year, asdict(run.convergence), rows, predictions))


def trajectory_rows(model: Model[Any], draws: Draws) -> list[list[Any]]:
    return [
        [indicator.quantity, int(year), *map(float, levels)]
        for indicator in model.indicators
        if indicator.quantity in draws
        for year, *levels in draws[indicator.quantity].bands()[["year", *LEVELS]].to_numpy()
    ]


def _on_this_machine(model: Model[Any]) -> Model[Any]:
    """The model with an engine that this machine has.

    A run made elsewhere with CmdStan can be checked here without one that works.
    """
    sampling = model.settings.sampling
    if sampling.engine != "cmdstan":
        return model
    settings = model.settings.replace(sampling=sampling.replace(engine="auto"))
    return type(model)(settings, model.tables)


def keep_peels(run: Run, peels: Sequence[Peel]) -> dict[str, str]:
    """Remember a run's peels, and return the file that keeps them among its checks."""
    _in_memory[run] = list(peels)
    return {_FILE: sealed({"peels": list(map(asdict, peels))}, _key(run))}


def kept_peels(run: Run) -> list[Peel]:
    folder = ResultsFolder.of(run, "checks")
    if folder and (content := folder.read(_FILE)) is not None:
        saved = unsealed(content, _key(run))
        peels = saved["peels"] if saved else _of_first_release(run, content, folder.path)
        if peels is None and run not in _warned:
            _warned.add(run)
            notices.warning("The saved peels do not fit this run. Run `pandalus check` again.")
        _in_memory[run] = [Peel(**peel) for peel in peels or []]
    return _in_memory.get(run, [])


def _key(run: Run) -> str:
    """A digest of the run's data and results, but not its settings, to which releases add."""
    tables = {name: csv_text(table) for name, table in sorted(run.model.tables.items())}
    status = [[f"{v:.6g}" for v in row[2:]] for row in trajectory_rows(run.model, run.quantities)]
    return digest(tables, status)


def _of_first_release(run: Run, content: bytes, folder: Path) -> list[dict[str, Any]] | None:
    """The peels that release 0.1 saved, or None if they are another run's.

    It saved a bare list, so the full run in retrospective.csv tells whose they are.
    """
    try:
        peels = json.loads(content)["result"]
        if not isinstance(peels, list):
            return None
        if peels:
            saved = pd.read_csv(folder / "retrospective.csv").query("peel == 0")
            columns = ["quantity", "year", *LEVELS]
            ours = pd.DataFrame(trajectory_rows(run.model, run.quantities), columns=columns)
            both = saved.merge(ours, on=["quantity", "year"])
            if both.empty or not np.allclose(both["q50_x"], both["q50_y"], 1e-4, equal_nan=True):
                return None
        return [asdict(Peel(**peel)) for peel in peels]
    except (OSError, ValueError, KeyError, TypeError, NameError):
        return None


def peel_table(peels: Sequence[Peel]) -> pd.DataFrame:
    """A row for each peel, which says whether it converged."""
    rows = []
    for peel in peels:
        if peel.failure:
            comment = f"It is left out. {peel.failure}"
            outcome = (np.nan, "fail", comment)
        else:
            result = Convergence(**peel.convergence)
            outcome = (result.max_r_hat, convergence_verdict(result), result.verdict)
        rows.append((peel.number, peel.last_year, *outcome))
    return pd.DataFrame(rows, columns=["peel", "last_year", "max_r_hat", "verdict", "comment"])


def retrospective_table(run: Run, peels: Sequence[Peel]) -> pd.DataFrame:
    """The quantiles of each indicator by peel and year. Peel 0 is the full run."""
    rows = [[0, *row] for row in trajectory_rows(run.model, run.quantities)] if peels else []
    rows += [[peel.number, *row] for peel in peels for row in peel.trajectories]
    return pd.DataFrame(rows, columns=["peel", "quantity", "year", *LEVELS])


def terminal_years(retrospective: pd.DataFrame, peels: pd.DataFrame) -> pd.DataFrame:
    """Each peel in its last year with data, beside the full run (`_full`) in that year."""
    ends = peels[["peel", "last_year"]].rename(columns={"last_year": "year"})
    full = retrospective[retrospective["peel"] == 0].drop(columns="peel")
    return retrospective.merge(ends).merge(full, on=["quantity", "year"], suffixes=("", "_full"))


def mohn_rho(ends: pd.DataFrame) -> float:
    return float(((ends["q50"] - ends["q50_full"]) / ends["q50_full"]).mean())


def hindcast_table(sources: Sequence[Observations], peels: Sequence[Peel]) -> pd.DataFrame:
    """Each held-out value, the last observation before it (`naive`), and its prediction."""
    rows = []
    for source in sources:
        for peel in reversed(peels):
            if not isinstance(source, Series) or source.name not in peel.predictions:
                continue
            year, seen = peel.last_year + 1, source.observed > 0  # errors are taken in logs
            held_out = source.observed[seen & (source.years == year)]
            earlier = source.observed[seen & (source.years < year)]
            if len(held_out) and len(earlier):
                values = held_out[0], earlier[-1], *peel.predictions[source.name]
                rows.append((source.name, peel.number, year, *values))
    return pd.DataFrame(rows, columns=["series", "peel", "year", "observed", "naive", *LEVELS])


def mase(rows: pd.DataFrame) -> float:
    observed = rows["observed"].to_numpy()
    model, naive = (
        np.abs(log_ratio(observed, rows[c].to_numpy())).mean() for c in ("q50", "naive")
    )
    return float(model / naive) if naive > 0 and model >= 0 else np.inf


def _last_observed(sources: Sequence[Observations]) -> int:
    """The last year in which the stock was seen, by an index or a sample. A catch does not tell."""
    surveys = [s for s in sources if not isinstance(s, Series) or s.is_index]
    return max((int(source.years.max()) for source in surveys), default=0)


def peel_findings(
    peels: pd.DataFrame, retrospective: pd.DataFrame, hindcasts: pd.DataFrame, run: Run
) -> Iterator[Finding]:
    if peels.empty:
        return
    last_seen = _last_observed(run.observations)
    labels = {indicator.quantity: indicator.label for indicator in run.model.indicators}
    for row in peels.itertuples():
        fault = "could not be fitted" if np.isnan(row.max_r_hat) else "did not converge"
        said = [f"Peel {row.peel} {fault}."] * (row.verdict == "fail") + [row.comment]
        yield Finding("peel_converged", f"peel {row.peel}", row.max_r_hat, row.verdict, *said)
    ends = terminal_years(retrospective, peels)
    # A year with no catch has no relative error in F.
    ends = ends[np.isfinite(ends["q50_full"].astype(float)) & (ends["q50_full"] != 0)]
    ends = ends.dropna(subset="q50")
    # Nor is there one to measure where the catch is a guess.
    pressures = [i.quantity for i in run.model.indicators if i.kind == "pressure"]
    is_known = ends["year"].map(run.model.knows_fishing).astype(bool)
    ends = ends[is_known | ~ends["quantity"].isin(pressures)]
    untested = _untested_years(run, peels, hindcasts)
    idle = peels["peel"][peels["last_year"] >= last_seen]
    for table, by, statistic, judge in (
        (ends, "quantity", mohn_rho, _rho_finding),
        (ends, "quantity", _share_within, _within_finding),
        (hindcasts, "series", mase, _mase_finding),
    ):
        for name, rows in table.groupby(by, sort=False):
            finding = judge(labels.get(name, name), statistic(rows), len(rows))
            finding = replace(finding, subject=name)
            if rows["peel"].isin(idle).all():
                needed = run.model.last_year - last_seen + 1
                sentence = (
                    f"No peel drops an index or a sample, since the last is of {last_seen}: that "
                    f"takes {needed} peels."
                )
                yield replace(finding, verdict=NOT_TESTED, sentence=sentence)
                continue
            sound = rows[rows["peel"].isin(peels["peel"][peels["verdict"] == "pass"])]
            without = statistic(sound) if len(sound) else None
            finding = _flagged(finding, peels, set(rows["peel"]), set(idle), without)
            if by == "series" and name in untested:
                # The years that are left are too few to raise a doubt on.
                verdict = "warn" if finding.verdict == "fail" else finding.verdict
                aside = f"{finding.aside} {untested.pop(name)}".strip()
                finding = replace(finding, verdict=verdict, aside=aside)
            yield finding
    for name, sentence in untested.items():
        if name not in set(hindcasts["series"]):
            yield Finding("mase", name, np.nan, NOT_TESTED, sentence)


def _untested_years(run: Run, peels: pd.DataFrame, hindcasts: pd.DataFrame) -> dict[str, str]:
    """By index, a sentence on the held-out years that no known catch leads up to."""
    sentences = {}
    for index in indices_among(run.observations):
        tested = set(hindcasts["year"][hindcasts["series"] == index.name])
        held_out = sorted(set(peels["last_year"] + 1).intersection(index.years) - tested)
        if years := [str(y) for y in held_out if not run.model.can_predict(index.name, y)]:
            sentences[index.name] = (
                f"The prediction for {listing(years)} is not tested, since the catch before it is "
                "not known."
            )
    return sentences


def _flagged(
    finding: Finding, peels: pd.DataFrame, used: set[int], idle: set[int], without: float | None
) -> Finding:
    """Name the peels that did not converge. If one is unfit or lost, the check cannot pass."""
    asides = []
    if idle := idle & used:
        asides.append(f"Peel {listing(map(str, sorted(idle)))} dropped no index or sample.")
    if lost := list(peels["peel"][peels["max_r_hat"].isna()]):
        asides.append(f"It lacks peel {listing(map(str, lost))}, which could not be fitted.")
    poor = peels[peels["peel"].isin(used) & (peels["verdict"] != "pass")]
    if len(poor):
        rest = "" if without is None else f"; the other peels give {without:.2f}"
        asides.append(
            f"It includes peel {listing(map(str, poor['peel']))}, which did not converge{rest}."
        )
    in_doubt = finding.verdict == "pass" and (lost or (poor["verdict"] == "fail").any())
    return replace(finding, aside=" ".join(asides), verdict="warn" if in_doubt else finding.verdict)


def _share_within(ends: pd.DataFrame) -> float:
    # The margin is for a quantity that is fixed, and so has no interval.
    margin = 1e-9 * ends["q50_full"].abs()
    return float(ends["q50"].between(ends["q05_full"] - margin, ends["q95_full"] + margin).mean())


def _rho_finding(name: str, rho: float, count: int) -> Finding:
    side = "above" if rho > 0 else "below"
    sentence = f"The peels ({count}) put {name} on average {abs(rho):.0%} {side} the full run."
    return Finding("mohn_rho", name, rho, "pass" if abs(rho) <= MAX_RHO else "fail", sentence)


def _within_finding(name: str, share: float, count: int) -> Finding:
    within = f"{round(share * count)} of {count} peels end within the full run's 90% interval."
    if share == 1:
        return Finding("peels_within", name, share, "pass", within)
    sentence = f"New data revise {name} by more than its interval suggests: {within}"
    return Finding("peels_within", name, share, "fail", sentence)


def _mase_finding(name: str, value: float, count: int) -> Finding:
    years = f"{count} held-out year{'s' * (count > 1)}"
    skill = "better" if value < 1 else "no better"
    sentence = f"Over {years}, the model predicts {name} {skill} than its last value does."
    return Finding("mase", name, value, "pass" if value < 1 else "fail", sentence)
