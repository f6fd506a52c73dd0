"""Whether a posterior agrees with an independent long run of the same model."""

from pathlib import Path

import pandas as pd

REFERENCE = Path(__file__).resolve().parents[1] / "reference"


def disagreements(run, reference_file, tolerance=0.2):
    """Rows whose median is off by over `tolerance` interquartile ranges, or whose spread is."""
    ours = pd.concat([run.parameters.rename(columns={"parameter": "quantity"}), run.trajectories])
    reference = pd.read_csv(reference_file)
    both = reference.merge(ours, on=["quantity", "year"], how="left", suffixes=("_ref", ""))
    spread = both["q75_ref"] - both["q25_ref"]
    both["shift"] = (both["q50"] - both["q50_ref"]).abs() / spread
    both["ratio"] = (both["q75"] - both["q25"]) / spread
    agrees = (both["shift"] <= tolerance) & both["ratio"].between(0.7, 1.4)
    return both.loc[~agrees, ["quantity", "year", "shift", "ratio"]].to_dict("records")
