"""A run as its user gets it: the fit, with the doubts that the checks have about it."""

from dataclasses import fields
from typing import Self

import pandas as pd

from pandalus.checks.doubts import doubts_text, find_doubts
from pandalus.runs import run as runs
from pandalus.updates.bridge import bridge_table


class Run(runs.Run):
    """A fitted model, or an ensemble of them, as `fit` and `load` return it.

    Attributes
    ----------
    parameters : DataFrame
        The mean, SD, quantiles, R-hat and effective sample sizes of each parameter.
    trajectories : DataFrame
        The mean, SD and quantiles of each quantity that has a year.
    status : DataFrame
        By year, the median of each ratio, such as B/Bmsy, and the risk beyond each limit.
    status_mcse : DataFrame
        The Monte Carlo standard error of each of those risks.
    doubts : DataFrame
        The check, sentence and remedy of each doubt, the gravest first.
    priors : DataFrame
        Each parameter's prior and meaning.
    tables : dict of str to DataFrame
        The model's own results, by the names of their CSV files.
    convergence : Convergence
        The verdict on the sampling, as `converged`, `fit_for_advice` and `verdict`.
    update_sentences : list of str
        What changed since the last assessment. It is empty unless the run is an update.
    bridge : dict of str to DataFrame
        An update's tables: changes, steps, forecast and history.
    members : dict of str to Run
        An ensemble's runs, by name.
    settings : Settings
        The settings with every default filled in, which `fit` takes for other data.
    info : dict
        The content of run.json, such as the engine, the seed and the versions.
    stan_code : str
        The program that was sampled.
    folder : Path or None
        Where the run is saved.

    Examples
    --------
    >>> pandalus.load("run").status.tail(3)
    """

    @classmethod
    def of(cls, run: runs.Run) -> Self:
        return cls(**{field.name: getattr(run, field.name) for field in fields(run)})

    @property
    def doubts(self) -> pd.DataFrame:
        """check, sentence, remedy: the gravest first. The peels of the last `check` count."""
        return find_doubts(self)

    @property
    def bridge(self) -> dict[str, pd.DataFrame]:
        """An update's tables by name: changes, steps, forecast and history."""
        return {name: bridge_table(self, name) for name in self.bridge_files}

    def __repr__(self) -> str:
        parts = ["\n".join(self.update_sentences), super().__repr__(), doubts_text(self.doubts)]
        return "\n\n".join(filter(None, parts))
