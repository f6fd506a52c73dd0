"""Hold the default surplus model against full assessments and later surveys of real stocks.

    python scripts/studies/real_stocks.py --surveys PANEL.csv --simulated PANEL.csv [--keep FOLDER]

A panel has the columns stock, year, catch, survey and official_b_bmsy, and perhaps official_f_fmsy.
Ours are not part of this project. One has each stock's own survey. The other has a survey that was
simulated from the assessed biomass, so its forecasts are not tested. Each stock is fitted as a bare
table, until it has converged. docs/real-stocks.md defines the measures.

In order of name, the stocks go in turn to two halves. The track record is tested on the second with
constants from the first, and the constants in use come from all stocks.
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
from scipy import special, stats

from pandalus import InputError
from pandalus.api.fitting import prepare
from pandalus.arrays import Array
from pandalus.models.surplus.track_record import DEGREES_OF_FREEDOM, MEASURED, Record
from pandalus.runs.run import Run, fit_model

COLUMNS = ["stock", "year", "catch", "survey", "official_b_bmsy"]
LIMITS = {"b_bmsy": 0.5, "f_fmsy": 1.0}  # the risks are of B below, and of F above, these levels
SAFE = 0.05  # a stock is called safe if its risk is under this
LOW_CATCH = 0.1  # of the largest catch, as a mean over the last 15 years of the survey
WITHHELD = 5  # survey values


def fit_table(rows: pd.DataFrame, settings: dict[str, Any]) -> Run:
    model = prepare(rows[["year", "catch", "survey"]], settings=settings, engine="embedded")
    return fit_model(model, 1, precise=False)  # the measures do not need each risk to within 0.01


def summary(run: Run, quantity: str, official: pd.Series, draws: Array) -> pd.DataFrame:
    """A row for each year of `official`. The draws are by draw and year."""
    q05, q50, q95 = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
    return pd.DataFrame(
        {
            "quantity": quantity,
            "year": official.index,
            "official": official.to_numpy(),
            **{"q05": q05, "q50": q50, "q95": q95, "sdlog": np.log(draws).std(axis=0)},
            "risk": is_beyond(quantity, draws).mean(axis=0) if quantity in LIMITS else np.nan,
            "converged": run.convergence.converged,
            "cpu_seconds": run.info["sampling_cpu_seconds"],
        }
    )


def is_beyond(quantity: str, values: Any) -> Any:
    return values < LIMITS[quantity] if quantity == "b_bmsy" else values > LIMITS[quantity]


def status(rows: pd.DataFrame, settings: dict[str, Any]) -> pd.DataFrame:
    """Both ratios in each year with an official value, and a row that says the stock was fitted."""
    run, by_year = fit_table(rows, settings), rows.set_index("year")
    parts = [summary(run, "MSY", pd.Series([np.nan]), run.draws("MSY").to_numpy())]
    for quantity in LIMITS:
        years = by_year if quantity == "b_bmsy" else by_year[by_year["catch"] > 0]
        official = years.reindex(columns=[f"official_{quantity}"]).iloc[:, 0]
        if len(official := official[official > 0]):
            draws = run.draws(quantity)[official.index].to_numpy()
            parts.append(summary(run, quantity, official, draws))
    return pd.concat(parts)


def forecast(rows: pd.DataFrame, settings: dict[str, Any]) -> pd.DataFrame:
    """The last survey values, as predicted with their error from the catches and earlier values."""
    survey = rows.set_index("year")["survey"].dropna()
    kept, withheld = survey.iloc[:-WITHHELD], survey.iloc[-WITHHELD:]
    run = fit_table(rows.assign(survey=rows["year"].map(kept)), settings)
    expected = run.draws("biomass")[withheld.index].to_numpy() * run.draws("q").to_numpy()
    errors = np.random.default_rng(0).standard_normal(expected.shape)
    draws = expected * np.exp(errors * run.draws("sigma").to_numpy())
    return summary(run, "survey", withheld, draws).assign(last_value=kept.iloc[-1])


def has_low_catches(rows: pd.DataFrame) -> bool:
    last = rows.dropna(subset="survey")["year"].max()
    recent = rows["catch"][rows["year"].between(last - 14, last) & (rows["catch"] > 0)]
    return not recent.mean() >= LOW_CATCH * rows["catch"].max()


def fit_panel(
    panel: pd.DataFrame, forecasts: bool, settings: dict[str, Any], keep: Path | None
) -> pd.DataFrame:
    results = []
    for measure in (status, forecast) if forecasts else (status,):
        for place, (stock, rows) in enumerate(panel.groupby("stock")):
            file = keep and keep / f"{quote(str(stock), safe='')}.{measure.__name__}.csv"
            if file and file.exists():
                result = pd.read_csv(file)
            else:
                print(f"Fitting {stock} for its {measure.__name__}", file=sys.stderr)
                try:
                    result = measure(rows, settings)
                except InputError as error:
                    print(f"{stock} was refused: {error}", file=sys.stderr)
                    continue
                if file:
                    file.parent.mkdir(parents=True, exist_ok=True)
                    result.to_csv(file, index=False)
            results.append(result.assign(stock=stock, half=place % 2, low=has_low_catches(rows)))
    return pd.concat(results, ignore_index=True)


def with_record(results: pd.DataFrame, record: Record) -> pd.DataFrame:
    quantity = results["quantity"].iloc[0]
    posterior = np.log(results["q50"].to_numpy()), results["sdlog"].to_numpy()
    quantiles = {f"q{p:02}": record.quantile(*posterior, p / 100) for p in (5, 50, 95)}
    below = record.risk_below(*posterior, LIMITS[quantity])
    return results.assign(**quantiles, risk=below if quantity == "b_bmsy" else 1 - below)


def estimate_record(results: pd.DataFrame) -> Record:
    """Posterior means under flat priors. A small panel often has its likeliest error at zero."""
    posterior = np.log(results["q50"].to_numpy()), results["sdlog"].to_numpy()
    official = np.log(results["official"].to_numpy())
    grid = [
        (bias, error) for bias in np.arange(-1, 1, 0.02) for error in np.arange(0.01, 1.5, 0.02)
    ]
    log_likelihood = [
        stats.t.logpdf(
            official, DEGREES_OF_FREEDOM, *Record(*at).centre_and_scale(*posterior)
        ).sum()
        for at in grid
    ]
    bias, model_error = special.softmax(log_likelihood) @ np.array(grid)
    return Record(round(float(bias), 2), round(float(model_error), 2))


def blind_guess(results: pd.DataFrame) -> pd.DataFrame:
    """One answer for every stock, from the official values of these very stocks."""
    logs = np.log(results["official"])
    q05, q50, q95 = np.exp(logs.median() + logs.std() * stats.norm.ppf([0.05, 0.5, 0.95]))
    share = is_beyond(results["quantity"].iloc[0], results["official"]).mean()
    return results.assign(q05=q05, q50=q50, q95=q95, risk=share)


def measures(results: pd.DataFrame) -> dict[str, Any]:
    official, risk = results["official"], results["risk"]
    ratio, is_bad = results["q50"] / official, is_beyond(results["quantity"].iloc[0], official)
    varies = results["q50"].nunique() > 1
    return {
        "stocks": results["stock"].nunique(),
        "ratio": round(ratio.median(), 2),
        "under half": f"{(ratio < 0.5).mean():.0%}",
        "covered": f"{official.between(results['q05'], results['q95']).mean():.0%}",
        "width": round((results["q95"] / results["q05"]).median(), 1),
        "called safe": f"{(risk[is_bad] < SAFE).sum()} of {is_bad.sum()}",
        "flagged": f"{(risk[is_bad] > 0.5).sum()} of {is_bad.sum()}",
        "Brier": round(((risk - is_bad) ** 2).mean(), 3),
        "rank": round(stats.spearmanr(results["q50"], official)[0], 2) if varies else "",
    }


def last_years(results: pd.DataFrame, quantity: str) -> pd.DataFrame:
    return results[results["quantity"] == quantity].sort_values("year").groupby("stock").tail(1)


def status_table(results: pd.DataFrame, quantity: str) -> pd.DataFrame:
    last = last_years(results, quantity)
    first_half, second_half = (last[last["half"] == half] for half in (0, 1))
    parts = {
        "posterior": last,
        "a guess that uses no data": blind_guess(last),
        "low recent catches": last[last["low"]],
        "the other stocks": last[~last["low"]],
        "first half": first_half,
        "second half": second_half,
        "every year": results[results["quantity"] == quantity],
        f"in use: {MEASURED[quantity]}": with_record(last, MEASURED[quantity]),
    }
    if len(first_half) and len(second_half):
        trial = estimate_record(first_half)
        parts[f"second half, by the first's {trial}"] = with_record(second_half, trial)
    return pd.DataFrame({name: measures(part) for name, part in parts.items() if len(part)}).T


def forecast_measures(results: pd.DataFrame) -> dict[str, Any]:
    observed = results["official"]
    ours, naive = (np.abs(np.log(results[c] / observed)).mean() for c in ("q50", "last_value"))
    return {
        "stocks": results["stock"].nunique(),
        "converged": results["stock"][results["converged"]].nunique(),
        "covered": f"{observed.between(results['q05'], results['q95']).mean():.1%}",
        "mean absolute log error": round(ours, 3),
        "of repeating the last value": round(naive, 3),
    }


def print_panel(name: str, results: pd.DataFrame, stocks: int) -> None:
    fits = results[results["quantity"] == "MSY"]
    print(f"\n{name}: {len(fits)} of {stocks} stocks fitted, {fits['converged'].sum()} converged,")
    print(f"in a median of {fits['cpu_seconds'].median():.1f} CPU seconds.")
    for quantity in LIMITS:
        if len(last := last_years(results, quantity)):
            print(f"\n{quantity}\n{status_table(results, quantity).to_string()}")
            print(f"From all stocks: {estimate_record(last)}")
    if len(seen := results[results["quantity"] == "survey"]):
        parts = {"all": seen, "low recent catches": seen[seen["low"]]}
        table = pd.DataFrame({k: forecast_measures(v) for k, v in parts.items() if len(v)}).T
        print(f"\nForecasts of the last {WITHHELD} survey values\n{table.to_string()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--surveys", type=Path, help="a panel with real surveys")
    parser.add_argument("--simulated", type=Path, help="a panel with simulated surveys")
    parser.add_argument("--keep", type=Path, help="save each stock's result here, and reuse it")
    parser.add_argument("--settings", type=json.loads, default={}, help="JSON, for every stock")
    arguments = parser.parse_args()
    files = {name: file for name in ("surveys", "simulated") if (file := getattr(arguments, name))}
    if not files:
        parser.error("Give a panel, with --surveys or --simulated.")
    logging.getLogger("pandalus").setLevel(logging.ERROR)
    low = []
    for name, file in files.items():
        try:
            panel = pd.read_csv(file)
            _ = panel[COLUMNS]
        except (OSError, ValueError, KeyError) as error:
            parser.error(f"{error}. Give a CSV file with the columns {', '.join(COLUMNS)}.")
        keep = arguments.keep and arguments.keep / name
        results = fit_panel(panel, name == "surveys", arguments.settings, keep)
        print_panel(name, results, panel["stock"].nunique())
        low += [last_years(results[results["low"]], quantity) for quantity in LIMITS]
    last = pd.concat(low)
    covered = last["official"].between(last["q05"], last["q95"]).groupby(last["quantity"])
    print(f"\nLow recent catches, in all panels\n{covered.agg(covered='sum', of='count')}")


if __name__ == "__main__":
    main()
