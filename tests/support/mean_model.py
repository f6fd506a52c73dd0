"""Yearly values, normal about one mean with an SD of 1: a model whose posterior is known."""

from pathlib import Path

import numpy as np
import pandas as pd

from pandalus.inputs.priors import Prior
from pandalus.inputs.settings import Settings
from pandalus.models.base import Model
from pandalus.models.draws import parameter_draws, yearly
from pandalus.models.error_families import Normal
from pandalus.models.observations import Series
from pandalus.models.parameters import REAL, Parameter, starting_values
from pandalus.models.status import Indicator, ReferencePoint
from pandalus.runs.run import Run


class MeanSettings(Settings):
    model: str = "mean"
    mu: Prior = "normal(mean=10, sd=2)"


class BareModel(Model):
    """Only the abstract methods."""

    name = "mean"
    description = "One mean"
    settings_type = MeanSettings
    template = Path(__file__).with_name("mean_model.stan.jinja")

    @classmethod
    def read(cls, settings, source):
        raise NotImplementedError

    @classmethod
    def of(cls, values, **settings):
        table = pd.DataFrame({"year": 2001 + np.arange(len(values)), "y": np.array(values, float)})
        settings["sampling"] = {"engine": "embedded", **settings.get("sampling", {})}
        return cls(MeanSettings(**settings), {"values": table})

    @property
    def parameters(self):
        return [Parameter("mu", self.settings.mu, "the mean", REAL)]

    def stan_data(self):
        return {"n": len(self.tables["values"]), "y": self.tables["values"]["y"].to_numpy()}

    def initial_values(self, rng):
        return starting_values(self.parameters, rng)

    def label(self, sampled):
        return parameter_draws(self.parameters, sampled)

    def observations(self, draws):
        years, values = (self.tables["values"][column].to_numpy() for column in ("year", "y"))
        mean = np.outer(draws["mu"].values, np.ones(len(years)))
        return [Series.of("y", years, values, mean, Normal(), 1.0)]


class MeanModel(BareModel):
    """With the mean as its status, and as its prediction of next year's value."""

    indicators = (Indicator("level", "Level", "stock"),)
    reference_points = (ReferencePoint("blim", "Blim", "level", "below", 10.0),)

    def derive(self, draws):
        years = self.last_year - 2000 + 1
        return {"level": yearly(np.outer(draws["mu"].values, np.ones(years)), 2001)}

    def hindcast(self, peel, draws, rng):
        return {"y": draws["mu"].values}


def posterior(values, mean=10.0, sd=2.0):
    """Its mean and SD, under a normal prior."""
    precision = sd**-2 + len(values)
    return (mean * sd**-2 + np.sum(values)) / precision, precision**-0.5


def normal_draws(mean, sd, count=4000):
    """Evenly spread over the distribution, so that they carry almost no Monte Carlo error."""
    from scipy import stats

    draws = stats.norm.ppf((np.arange(count) + 0.5) / count, mean, sd)
    return np.random.default_rng(0).permutation(draws)


def run_with(model, mu, chains=4, **convergence):
    """A run with these draws, and no sampling."""
    draws = model.label({"mu": np.asarray(mu, float)[: len(mu) // chains * chains]})
    info = {"seed": 1, "max_r_hat": 1.0, "min_ess_bulk": 999, "min_ess_tail": 999}
    info |= {"divergent_fraction": 0, "slowest": "mu", **convergence}
    statistics = {"diverging": np.zeros((chains, len(mu) // chains))}
    return Run(model, draws | model.derive(draws), statistics, "", info)


def exact_run(values, mean=10.0, sd=2.0, kind=MeanModel, **convergence):
    model = kind.of(values, mu=f"normal(mean={mean}, sd={sd})")
    return run_with(model, normal_draws(*posterior(values, mean, sd)), **convergence)
