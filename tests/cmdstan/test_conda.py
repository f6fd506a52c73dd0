"""`install --from-conda`, with a stand-in for the conda tool, and no network."""

import shutil
from pathlib import Path

import pytest

from pandalus.cli.main import main
from pandalus.sampling.cmdstan import conda
from pandalus.sampling.cmdstan.toolchain import find_toolchain

CXX = "x86_64-conda-linux-gnu-g++"


def script(path, text=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.fixture
def environment(bare_machine, fake_cmdstan, tmp_path, monkeypatch):
    """A conda environment, on a machine with no conda tool, compiler or make of its own."""
    folder = tmp_path / "environment"
    fake_cmdstan(folder / "bin" / "cmdstan")
    (folder / "conda-meta").mkdir()
    script(folder / "bin" / CXX)
    script(folder / "bin" / "make", f'exec {shutil.which("make")} "$@"')
    (tmp_path / "path").mkdir()
    for name in ("cp", "grep", "chmod"):
        (tmp_path / "path" / name).symlink_to(shutil.which(name))
    monkeypatch.setenv("PATH", str(tmp_path / "path"))
    monkeypatch.setenv("PANDALUS_CACHE", str(tmp_path / "blå-cache"))
    monkeypatch.delenv("CXX")
    return folder


def add_tool(environment, name, then=""):
    calls = environment.with_name("calls")
    text = f'echo "$@" >> {calls}; cp -R {environment} "$4"; {then}'
    script(environment.with_name("path") / name, text)
    return calls


@pytest.mark.parametrize("tool", conda.TOOLS)
def test_any_tool_installs_once_and_nothing_is_activated(environment, tool, capsys):
    calls = add_tool(environment, tool)
    for _ in range(2):
        assert main(["cmdstan", "install", "--from-conda"]) == 0
        assert "picks cmdstan" in capsys.readouterr().out
    (call,) = calls.read_text().splitlines()
    assert "--override-channels --channel=conda-forge" in call
    assert find_toolchain().cmdstan.folder == conda.home() / "bin" / "cmdstan"
    (conda.home() / conda.STAMP).unlink()  # as after a kill
    assert find_toolchain() is None
    assert main(["cmdstan", "install", "--from-conda"]) == 0


def test_a_conda_cmdstan_that_is_named_gets_its_own_compiler(environment, monkeypatch):
    script(environment.with_name("path") / "g++")
    monkeypatch.setenv("CMDSTAN", str(environment / "bin" / "cmdstan"))
    variables = find_toolchain().environment()
    assert variables["CXX"] == CXX
    assert Path(shutil.which("make", path=variables["PATH"])).parent == environment / "bin"
    monkeypatch.setenv("CXX", "g++")
    assert find_toolchain().environment()["CXX"] == "g++"


def test_each_failure_names_its_remedy(environment, monkeypatch, capsys):
    def refusal(*more):
        assert main(["cmdstan", "install", "--from-conda", *more]) != 0
        assert find_toolchain() is None and not conda.home().exists()
        return capsys.readouterr().err

    assert "not both" in refusal("--from-pypi")
    assert "None of micromamba, mamba, conda" in refusal()
    calls = add_tool(environment, "mamba", then="echo no route; exit 1")
    log = conda.home().with_name("install.log")
    assert str(log) in refusal() and "no route" in log.read_text()
    monkeypatch.setenv("PANDALUS_CACHE", str(environment.with_name("my cache")))
    assert "PANDALUS_CACHE" in refusal()
    assert len(calls.read_text().splitlines()) == 1


def test_an_install_that_cannot_build_is_a_failure(environment):
    (environment / "bin" / "cmdstan" / "broken").touch()
    add_tool(environment, "micromamba")
    assert main(["cmdstan", "install", "--from-conda"]) == 1
