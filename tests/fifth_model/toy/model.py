"""The least that a model needs to get advice, checks and a report."""

from pathlib import Path

import numpy as np

from pandalus.inputs.priors import Prior
from pandalus.inputs.series import SeriesData, read_series
from pandalus.inputs.settings import Section, Settings
from pandalus.models.base import Model
from pandalus.models.draws import parameter_draws, yearly
from pandalus.models.dynamics import Dynamics, Step
from pandalus.models.error_families import Lognormal
from pandalus.models.observations import Cell, Expectation, ExpectedValue, Series
from pandalus.models.parameters import Parameter, starting_values
from pandalus.models.status import Indicator, ReferencePoint


class Priors(Section):
    level: Prior = "lognormal(median=100, sdlog=1)"
    sigma: Prior = "lognormal(median=0.2, sdlog=0.5)"


class ToySettings(Settings):
    data: SeriesData = SeriesData()
    priors: Priors = Priors()


class ToyDynamics(Dynamics):
    def __init__(self, draws, first_year, recent_catch):
        self.start, self.sigma = draws["level"].values, draws["sigma"].values
        self.first_year, self.recent_catch, self.has_fmsy = first_year, recent_catch, False

    def stock(self, state):
        return {"biomass": state}

    def step(self, state, catch, drivers, rng):
        taken = np.minimum(catch, self.start)
        survey = ExpectedValue("survey", self.start, Lognormal(), self.sigma)
        seen = Expectation({"survey": self.start}, [survey], {Cell("catch"): taken})
        return Step(self.start - taken, taken, {}, lambda timing: seen)


class ToyModel(Model):
    name = "toy"
    description = "A constant stock"
    settings_type = ToySettings
    template = Path(__file__).with_name("toy.stan.jinja")
    gives_advice = True
    indicators = (Indicator("biomass", "Biomass", "stock"),)
    reference_points = (ReferencePoint("blim", "Blim", "biomass", "below", 50),)

    @classmethod
    def read(cls, settings, source):
        series = read_series(source, settings.data, {})
        saved = settings.data.as_saved(file="data/series.csv")
        return cls(settings.replace(data=saved), {"series": series.frame})

    @property
    def table(self):
        return self.tables["series"]

    @property
    def parameters(self):
        return [Parameter(name, prior, name) for name, prior in self.settings.priors]

    def stan_data(self):
        return {"n_years": len(self.table), "log_survey": np.log(self.table["survey"].to_numpy())}

    def initial_values(self, rng):
        return starting_values(self.parameters, rng)

    def label(self, sampled):
        return parameter_draws(self.parameters, sampled)

    def derive(self, draws):
        biomass = np.outer(draws["level"].values, np.ones(len(self.table) + 1))
        return {"biomass": yearly(biomass, self.table["year"][0])}

    def observations(self, draws):
        years, survey = self.table["year"].to_numpy(), self.table["survey"].to_numpy()
        fitted, sigma = draws["biomass"].values[:, :-1], draws["sigma"].values[:, None]
        return [Series.of("survey", years, survey, fitted, Lognormal(), sigma)]

    def dynamics(self, draws):
        return ToyDynamics(draws, self.last_year + 1, self.table["catch"].iloc[-1])
