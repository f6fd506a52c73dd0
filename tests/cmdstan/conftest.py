import os
import sys

import pytest

# Its "compiler" notes each build, waits while the file `hold` exists, and fails on the word FAIL
# or while the file `broken` exists.
MAKEFILE = """\
CMDSTAN_VERSION := {version}
%: %.stan
\t@echo $$$$ >> builds; while test -e hold; do sleep 0.05; done
\t@if grep -q FAIL $<; then echo "model.hpp:1: the compiler's complaint"; exit 1; fi
\t@if test -e broken; then echo "ld: cannot find -ltbb"; exit 1; fi
\t@printf '#!/bin/sh\\necho stan_version_major = 2\\n' > $@; chmod +x $@
"""


@pytest.fixture
def bare_machine(tmp_path, monkeypatch):
    """A home with no CmdStan and an empty cache, in awkward paths. `true` stands in for g++."""
    if os.name == "nt":
        pytest.skip("the stand-ins for the toolchain are shell scripts")
    home = tmp_path / "Åse på Bø"
    home.mkdir()
    for name in ("CMDSTAN", "CONDA_PREFIX", "MAKE", "MAKEFLAGS", "MAMBA_EXE", "CONDA_EXE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("PANDALUS_CACHE", str(home / "my cache"))
    monkeypatch.setenv("CXX", "true")
    monkeypatch.setattr(sys, "prefix", str(home / "python"))
    return home


@pytest.fixture
def fake_cmdstan():
    def create(folder, version="2.39.0"):
        (folder / "bin").mkdir(parents=True, exist_ok=True)
        (folder / "bin" / "stanc").touch()
        (folder / "makefile").write_text(MAKEFILE.format(version=version))
        return folder

    return create
