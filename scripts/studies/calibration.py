"""Simulation-based calibration: draw stocks from the priors, refit them, and rank the truth.

    python scripts/studies/calibration.py surplus --stocks 200
    python scripts/studies/calibration.py surplus --stocks 50 --terms random_walk catch_error
    python scripts/studies/calibration.py length --stocks 30

If the fits are right, the truth's rank among the draws is uniform, and 90% intervals cover it in
90% of stocks. No stock that the model allows is dropped: leaving out those that collapsed, or that
did not converge, would select on the truth. A study that was stopped goes on where it was.
"""

import argparse
from dataclasses import asdict
from functools import partial, reduce
from pathlib import Path
from typing import Any

import length_simulation as length
import numpy as np
import pandas as pd
import simulated_surplus as surplus
from scipy import stats

from pandalus.arrays import Array
from pandalus.batches.batch import Failure, digest, fit_key, run_batch
from pandalus.batches.workers import Workers
from pandalus.checks.residuals import residual_findings, residual_table
from pandalus.cli import terminal
from pandalus.models.base import Model
from pandalus.models.covariates import Covariate
from pandalus.models.draws import Draws
from pandalus.plotting.figure import Figure
from pandalus.runs import atomic
from pandalus.runs.run import fit_model
from pandalus.sampling.convergence import Convergence


def lognormal(median: float, sdlog: float) -> str:
    return f"lognormal(median={median}, sdlog={sdlog})"


SURPLUS = {
    "priors": {
        "K": lognormal(150, 0.5),
        "r": lognormal(0.4, 0.5),
        "P1": lognormal(1.5, 0.2),
        "sigma_process": lognormal(0.1, 0.4),
    },
    "indices": {
        "survey": {"q": lognormal(1, 0.3), "sigma": lognormal(0.2, 0.3)},
        "cpue": {"q": lognormal(0.01, 1), "sigma": lognormal(0.15, 0.3), "timing": 0.5},
    },
}
# The surplus model's optional terms: the settings of each, and what is ranked for it.
TERMS: dict[str, tuple[dict[str, Any], str]] = {
    "random_walk": ({"production": {"productivity": "random_walk"}}, "yearly_MSY"),
    "regimes": (
        {
            "production": {"productivity": {"shifts": [2008]}},
            "priors": {"productivity_shift": "normal(mean=0, sd=0.5)"},
        },
        "productivity_shift",
    ),
    "covariate": ({"covariates": {"x": {"acts_on": "productivity"}}}, "effect[x]"),
    # Simulated with no effect, and fitted as `covariate`. An interval that misses has found one.
    "noise": ({"covariates": {"y": {"acts_on": "productivity", "effect": 0}}}, "effect[y]"),
    "catch_error": ({"catch": {"sigma": 0.2}}, "estimated_catch"),
    "missing": ({"catch": {"missing": "estimate", "missing_sd": 0.3}}, "estimated_catch[2002]"),
    "creep": ({"indices": {"cpue": {"creep": "normal(mean=0, sd=0.05)"}}}, "creep"),
    "q_shift": ({"indices": {"cpue": {"q_shifts": [2005]}}}, "q[cpue from 2005]"),
}
GAPS = [2001, 2002, 2003, 2015]
# Thirty years of a fishery that grows to about 1.5 Fmsy, and is then cut back.
HARVEST = np.interp(np.arange(30), [0, 15, 22, 29], [0.03, 0.3, 0.1, 0.15])
# The paper's priors for the stock, with lognormal errors, which suit a stock of any size.
LENGTH = {"catch": {"error": "lognormal"}, "indices": {"survey": {"error": "lognormal"}}}
LENGTH_YEARS = range(2000, 2015)
RANKED = {
    "surplus": ["MSY", "K", "b_bmsy", "f_fmsy", "r", "sigma_process"],
    "length": ["MSY", "K", "b_bmsy", "f_fmsy", "biomass", "M"],
}
BINS = 10


def merged(base: dict[str, Any], more: dict[str, Any]) -> dict[str, Any]:
    return base | {k: merged(base.get(k, {}), v) if type(v) is dict else v for k, v in more.items()}


def simulate(options: argparse.Namespace, stock: int) -> tuple[Model[Any], Draws]:
    rng = np.random.default_rng([options.seed, stock])
    sampling = {"sampling": {"engine": "embedded", "seed": stock, "draws": options.draws}}
    model: Model[Any]
    if options.model == "surplus":
        settings = reduce(merged, (TERMS[term][0] for term in options.terms), SURPLUS | sampling)
        gaps = GAPS if "missing" in options.terms else []
        model, truth = surplus.simulate(settings, HARVEST, rng, {"cpue": options.drift}, gaps)
        if "noise" in options.terms:
            free = model.settings.covariates["y"].replace(effect=Covariate(acts_on="").effect)
            covariates = model.settings.covariates | {"y": free}
            model = type(model)(model.settings.replace(covariates=covariates), model.tables)
        return model, truth
    model, truth = length.simulate(length.design(LENGTH | sampling, LENGTH_YEARS), rng)
    return model, truth | model.derive(truth)


def final(draws: Draws, name: str) -> Array:
    """In the last year, if it has years. A value that does not exist ranks lowest."""
    if name.endswith("]"):
        quantity, label = name[:-1].split("[")
        return draws[quantity].at(int(label) if label.isdigit() else label)
    values = draws[name].values
    return np.where(np.isnan(values), -1, values).reshape(len(values), -1)[:, -1]


def fit_and_rank(model: Model[Any], truth: dict[str, float], cores: int) -> dict[str, Any]:
    run = fit_model(model, cores, precise=False)
    rng, ranks = np.random.default_rng(model.settings.sampling.seed), {}
    for name, value in truth.items():
        draws = final(run.quantities, name)
        below, tied = (draws < value).sum(), (draws == value).sum()
        ranks[name] = float((below + rng.uniform() * (tied + 1)) / (len(draws) + 1))
    findings = residual_findings(residual_table(run.observations), run.observations)
    return {
        "ranks": ranks,
        "convergence": asdict(run.convergence),
        "residuals_fail": any(finding.verdict == "fail" for finding in findings),
        "cpu_seconds": run.info["sampling_cpu_seconds"],
    }


def coverage(ranks: pd.DataFrame) -> pd.DataFrame:
    off_centre = (ranks - 0.5).abs()
    return pd.DataFrame(
        {
            "covered_50": (off_centre <= 0.25).mean(),
            "covered_90": (off_centre <= 0.45).mean(),
            "mean_rank": ranks.mean(),
            "p_uniform": ranks.apply(lambda column: stats.kstest(column, "uniform").pvalue),
        }
    ).rename_axis("quantity")


def plot_ranks(ranks: pd.DataFrame) -> Any:
    import plotnine as p9

    from pandalus.plotting import bands, style

    low, high = stats.binom.interval(0.95, len(ranks), 1 / BINS)
    data = ranks.melt(var_name="quantity", value_name="rank")
    return (
        p9.ggplot(data.assign(quantity=bands.in_given_order(data["quantity"])), p9.aes("rank"))
        + p9.geom_histogram(breaks=np.linspace(0, 1, BINS + 1), fill=style.BLUE, color="white")
        + p9.geom_hline(yintercept=[low, high], linetype="dashed")
        + p9.facet_wrap("quantity", ncol=3)
        + p9.scale_x_continuous(breaks=[0, 0.5, 1], labels=["0", "0.5", "1"])
        + p9.labs(x="Share of the draws below the truth", y="Simulated stocks")
        + style.theme(3.6)
    )


def report(results: list[dict[str, Any]], out: Path) -> None:
    from pandalus.report.drawing import draw

    ranks = pd.DataFrame([result["ranks"] for result in results])
    verdicts = [Convergence(**result["convergence"]) for result in results]
    counts = {
        "Not converged": sum(not verdict.converged for verdict in verdicts),
        "Unfit for advice": sum(not verdict.fit_for_advice for verdict in verdicts),
        "Failing a check of residuals": sum(result["residuals_fail"] for result in results),
    }
    print(coverage(ranks).round(3).to_string())
    for name, count in counts.items():
        print(f"{name}: {count} of {len(results)} ({count / len(results):.1%})")
    print(f"CPU seconds a fit: {np.mean([result['cpu_seconds'] for result in results]):.1f}")
    atomic.write_file(out / "ranks.csv", ranks.to_csv(index=False))
    atomic.write_file(out / "coverage.csv", coverage(ranks).to_csv())
    atomic.write_file(out / "ranks.png", draw(Figure("ranks", "", "", ranks, plot_ranks)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", choices=list(RANKED))
    parser.add_argument("--stocks", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--draws", type=int, help="per chain; default: until converged")
    parser.add_argument("--drift", type=float, default=0.0, help="of surplus's log q, a year")
    parser.add_argument("--terms", nargs="+", choices=list(TERMS), default=[], help="of surplus")
    parser.add_argument("--out", type=Path, help="default: calibration-MODEL")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--scheduler", metavar="ADDRESS")
    options = parser.parse_args()
    out = options.out or Path(f"calibration-{options.model}")

    jobs, collapsed = {}, 0
    for stock in range(1, options.stocks + 1):
        model, drawn = simulate(options, stock)
        ranked = RANKED[options.model] + [TERMS[term][1] for term in options.terms]
        truth = {name: float(final(drawn, name)[0]) for name in ranked}
        jobs[f"Stock {stock}"] = digest(fit_key(model), truth), partial(fit_and_rank, model, truth)
        collapsed += not drawn["b_bmsy"].values.min() > 0.1
    with terminal.showing_notices(), terminal.showing_progress():
        results = run_batch(jobs, Workers(options.scheduler, options.workers), "Fits", out / "fits")
    fitted = [result for result in results.values() if not isinstance(result, Failure)]
    print(f"Simulated stocks: {len(jobs)}, of which {len(jobs) - len(fitted)} could not be fitted")
    print(f"Below 0.1 Bmsy in some year, or with no Bmsy, and kept: {collapsed}")
    if fitted:
        report(fitted, out)


if __name__ == "__main__":
    main()
