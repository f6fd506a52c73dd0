import functools
import os
import shutil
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

_hidden_toolchain = pytest.MonkeyPatch()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """Only the tests of the toolchain see it. In any other, `auto` would start a C++ build."""
    if item.get_closest_marker("cmdstan") or item.path.parent.name == "cmdstan":
        _hidden_toolchain.undo()
    else:
        _hidden_toolchain.setenv("PANDALUS_CACHE", str(Path(os.devnull, "no-cache")))
        _hidden_toolchain.delenv("CMDSTAN", raising=False)


@pytest.fixture(scope="session")
def outside_data():
    """Real stocks that belong to other projects, read in place and never copied here."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "stocks"
    if not folder.is_dir():
        pytest.skip("the stocks of other projects are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def released_run(tmp_path_factory):
    """A small run that an earlier release saved, by that release and its name. It needs no fit."""

    @functools.cache
    def load(release, name):
        folder = tmp_path_factory.mktemp("released")
        archive = Path(__file__).parent / "released" / release / f"{name}.tar.xz"
        shutil.unpack_archive(archive, folder, filter="data")
        return pandalus.load(folder)

    return load


@pytest.fixture(scope="session")
def example_run():
    """A bundled example, fitted once with no option but the embedded engine. Leave it unchanged."""
    return functools.cache(lambda name: pandalus.fit(name, engine="embedded"))
