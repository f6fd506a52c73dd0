"""What the sex-structured model's options do to the residuals of a stock's catches and survey.

python scripts/studies/sex_structured_options.py INPUT [OPTION ...]
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

import pandalus
from pandalus.models.observations import Series

BY_STAGE = {"fishery": {"catchability": "by_season_and_stage"}}
CVS = {"priors": dict.fromkeys(["cv_catch", "cv_survey"], "lognormal(median=0.2, sdlog=0.7)")}
OPTIONS: dict[str, dict[str, Any]] = {
    "default": {},
    "by season and stage": BY_STAGE,
    "estimated CVs": CVS,
    "both": BY_STAGE | CVS,
    "by stage, CVs of 0.2": BY_STAGE | {"priors": {"cv_catch": 0.2, "cv_survey": 0.2}},
    "growth beforehand": {"growth": {"estimate": "beforehand"}},
    "equation 15": {"lengths": {"likelihood": "robust_normal"}},
}

table = {}
for option in sys.argv[2:] or OPTIONS:
    run = pandalus.fit(
        sys.argv[1], model="sex-structured", settings=OPTIONS[option], draws=400, report=False
    )
    print(f"{option}: {run.convergence.verdict}", flush=True)
    series = [source for source in run.observations if isinstance(source, Series)]
    logs = {s.name: np.log(s.observed / np.median(s.predicted, axis=0)) for s in series}
    column = {f"observed/fitted, {name}": np.exp(x.mean()) for name, x in logs.items()}
    for kind in ("catch", "survey"):
        residuals = np.hstack([x for name, x in logs.items() if name.startswith(kind)])
        below = np.hstack([s.below.mean(axis=0) for s in series if s.name.startswith(kind)])
        column[f"RMS log residual, {kind}"] = np.sqrt(np.mean(residuals**2))
        column[f"share within the 90% predictive interval, {kind}"] = np.mean(
            abs(below - 0.5) < 0.45
        )
        column[f"cv_{kind}"] = run.draws(f"cv_{kind}").median().item()
    column["mean recruits, billions"] = run.draws("recruits").to_numpy().mean() / 1e9
    for q in (0.05, 0.5, 0.95):
        column[f"last females, billions, {q:.0%}"] = run.draws("females").quantile(q).iloc[-1] / 1e9
    table[option] = column
print(pd.DataFrame(table).round(2).to_string())
