import numpy as np
import pytest
from support.variants_length import simulate

from pandalus.models.draws import Quantity


@pytest.fixture(scope="session")
def prior_draws():
    """Makes draws of a model's parameters and states from its priors, with what is derived."""

    def make(model, count=12, **given):
        given |= {p.label: 1e-4 for p in model.parameters if not p.prior.is_proper}
        rng = np.random.default_rng(1)
        truths = [simulate(model, rng, given)[1] for _ in range(count)]
        draws = {
            name: Quantity(np.concatenate([t[name].values for t in truths]), q.axes, q.role)
            for name, q in truths[0].items()
        }
        return draws | model.derive(draws)

    return make
