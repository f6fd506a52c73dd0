"""Hold the default surplus model against full assessments of real stocks.

    python scripts/real_stocks.py PANEL.csv [--keep FOLDER] [--settings '{"priors": {...}}']

The panel has the columns stock, year, catch, survey and official_b_bmsy. Ours is drawn from the RAM
Legacy Stock Assessment Database (Ricard et al. 2012), and is not part of this project. Each stock
is fitted as a bare table, until it has converged. docs/real-stocks.md defines the measures.

In order of name, the stocks go in turn to a half for choosing and a half that is held out. Choose
priors by the first half alone. The track record is tested with constants from that half, and those
in use come from all stocks.
"""

import argparse
import json
import logging
import sys
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
from scipy import optimize, stats

from pandalus import InputError
from pandalus.api.fitting import prepare
from pandalus.models.surplus.track_record import DEGREES_OF_FREEDOM, MEASURED, Record
from pandalus.runs.run import fit_model

COLUMNS = ["stock", "year", "catch", "survey", "official_b_bmsy"]
LOW, SAFE = 0.5, 0.05  # a stock is called safe if its risk of a B/Bmsy below LOW is under SAFE


def fit_stock(rows: pd.DataFrame, settings: dict[str, Any]) -> pd.DataFrame:
    """The posterior of B/Bmsy at the start of each year that has an assessed value."""
    model = prepare(rows[["year", "catch", "survey"]], settings=settings, engine="embedded")
    run = fit_model(model, precise=False)  # the measures do not need each risk to within 0.01
    assessed = rows.dropna(subset="official_b_bmsy")
    draws = run.draws("b_bmsy")[assessed["year"]].to_numpy()
    q05, q50, q95 = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
    return assessed[["stock", "year", "official_b_bmsy"]].assign(
        q05=q05,
        q50=q50,
        q95=q95,
        risk=(draws < LOW).mean(axis=0),
        sdlog=np.log(draws).std(axis=0),
        converged=run.convergence.converged,
        divergent=run.convergence.divergent_fraction,
        cpu_seconds=run.info["sampling_cpu_seconds"],
    )


def fit_panel(panel: pd.DataFrame, settings: dict[str, Any], keep: Path | None) -> pd.DataFrame:
    results = []
    for place, (stock, rows) in enumerate(panel.groupby("stock")):
        file = keep and keep / f"{quote(str(stock), safe='')}.csv"
        if file and file.exists():
            result = pd.read_csv(file)
        else:
            print(f"Fitting {stock}", file=sys.stderr)
            try:
                result = fit_stock(rows, settings)
            except InputError as error:
                print(f"{stock} was refused: {error}", file=sys.stderr)
                continue
            if file:
                result.to_csv(file, index=False)
        results.append(result.assign(half="held out" if place % 2 else "choosing"))
    return pd.concat(results, ignore_index=True)


def with_record(results: pd.DataFrame, record: Record) -> pd.DataFrame:
    posterior = np.log(results["q50"].to_numpy()), results["sdlog"].to_numpy()
    quantiles = {f"q{p:02}": record.quantile(*posterior, p / 100) for p in (5, 50, 95)}
    return results.assign(**quantiles, risk=record.risk_below(*posterior, LOW))


def estimate_record(results: pd.DataFrame) -> Record:
    """By maximum likelihood."""
    median, sd, assessed = np.log(results["q50"]), results["sdlog"], results["official_b_bmsy"]

    def misfit(constants: np.ndarray) -> float:
        centre, scale = Record(*constants).centre_and_scale(median, sd)
        return -stats.t.logpdf(np.log(assessed), DEGREES_OF_FREEDOM, centre, scale).sum()

    bias, model_error = optimize.minimize(misfit, [0.0, 0.3], method="Nelder-Mead").x
    return Record(round(float(bias), 2), round(abs(float(model_error)), 2))


def measures(results: pd.DataFrame) -> dict[str, Any]:
    assessed = results["official_b_bmsy"]
    is_low = assessed < LOW
    return {
        "stocks": results["stock"].nunique(),
        "converged": results["stock"][results["converged"]].nunique(),
        "median ratio": round((results["q50"] / assessed).median(), 2),
        "covered": f"{assessed.between(results['q05'], results['q95']).mean():.0%}",
        "called safe": f"{(results['risk'][is_low] < SAFE).sum()} of {is_low.sum()}",
        "Brier": round(((results["risk"] - is_low) ** 2).mean(), 3),
    }


def table(results: pd.DataFrame, last: pd.DataFrame) -> pd.DataFrame:
    """`last` has the last year of each stock."""
    choosing, held_out = (last[last["half"] == half] for half in ("choosing", "held out"))
    trial = estimate_record(choosing)
    parts = {
        "posterior": last,
        "posterior, choosing half": choosing,
        "posterior, held-out half": held_out,
        "posterior, every year": results,
        f"{MEASURED}, in use": with_record(last, MEASURED),
        f"{MEASURED}, every year": with_record(results, MEASURED),
        f"{trial} from the choosing half, held-out half": with_record(held_out, trial),
    }
    return pd.DataFrame({name: measures(part) for name, part in parts.items() if len(part)}).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("panel", type=Path)
    parser.add_argument("--keep", type=Path, help="save each stock's result here, and reuse it")
    parser.add_argument("--settings", type=json.loads, default={}, help="JSON, for every stock")
    arguments = parser.parse_args()
    try:
        panel = pd.read_csv(arguments.panel, usecols=COLUMNS)
    except (OSError, ValueError) as error:
        parser.error(f"{error}. Give a CSV file with the columns {', '.join(COLUMNS)}.")
    if arguments.keep:
        arguments.keep.mkdir(parents=True, exist_ok=True)
    logging.getLogger("pandalus").setLevel(logging.ERROR)
    results = fit_panel(panel, arguments.settings, arguments.keep)
    last = results.sort_values("year").groupby("stock").tail(1)
    print(f"Fitted {len(last)} of {panel['stock'].nunique()} stocks.")
    print(table(results, last).to_string())
    print(f"From all stocks: {estimate_record(last)}")
    print("Stocks: RAM Legacy Stock Assessment Database (Ricard et al. 2012).")


if __name__ == "__main__":
    main()
