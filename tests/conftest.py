import functools
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import pandalus

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside_data():
    """Real stocks that belong to other projects, read in place and never copied here."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "stocks"
    if not folder.is_dir():
        pytest.skip("the stocks of other projects are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def example_run():
    """A bundled example, fitted once with no option but the embedded engine. Leave it unchanged."""
    return functools.cache(lambda name: pandalus.fit(name, engine="embedded"))
