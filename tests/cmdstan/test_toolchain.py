import json
import re
import subprocess
import sys

import pytest
from support.stanc import toolchain_for_tests
from typer.testing import CliRunner

import pandalus
from pandalus.api.fitting import prepare
from pandalus.cli.cmdstan import app
from pandalus.cli.main import main
from pandalus.errors import PandalusError
from pandalus.sampling.cmdstan import toolchain
from pandalus.sampling.cmdstan.programs import compiled
from pandalus.sampling.cmdstan.toolchain import find_toolchain, require_toolchain
from pandalus.sampling.render import build_program

pytestmark = pytest.mark.usefixtures("bare_machine")


def test_places_are_tried_in_order(bare_machine, fake_cmdstan, monkeypatch):
    assert find_toolchain() is None
    conda = fake_cmdstan(bare_machine / "conda" / "bin" / "cmdstan")
    monkeypatch.setenv("CONDA_PREFIX", str(bare_machine / "conda"))
    assert find_toolchain().cmdstan.folder == conda
    for version in ("2.38.0", "2.100.0", "2.9.0"):
        fake_cmdstan(bare_machine / ".cmdstan" / f"cmdstan-{version}", version)
    assert find_toolchain().cmdstan.version == "2.100.0"
    chosen = fake_cmdstan(bare_machine / "chosen", "2.37.0")
    monkeypatch.setenv("CMDSTAN", str(chosen))
    assert find_toolchain().cmdstan.folder == chosen


def test_no_cmdstan_names_the_remedy():
    with pytest.raises(PandalusError, match="pandalus cmdstan install.*--engine embedded"):
        require_toolchain()


def test_each_unusable_cmdstan_is_explained(bare_machine, fake_cmdstan, monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(bare_machine / "moved"))
    fake_cmdstan(bare_machine / ".cmdstan" / "cmdstan-2.36.0", "2.36.0")
    (fake_cmdstan(bare_machine / ".cmdstan" / "cmdstan-2.39.0") / "bin" / "stanc").unlink()
    with pytest.raises(PandalusError, match="moved.*no makefile.*not been built.*2.37 or later"):
        require_toolchain()


def test_no_compiler_names_the_remedy(bare_machine, fake_cmdstan, monkeypatch):
    fake_cmdstan(bare_machine / ".cmdstan" / "cmdstan-2.39.0")
    monkeypatch.setenv("CXX", "g++-99")
    with pytest.raises(PandalusError, match=re.escape("CXX names 'g++-99'")):
        require_toolchain()
    monkeypatch.delenv("CXX")
    monkeypatch.setenv("PATH", str(bare_machine))
    assert find_toolchain() is None
    with pytest.raises(PandalusError, match=r"C\+\+ compiler.*Install") as caught:
        require_toolchain()
    assert "cmdstan install" not in str(caught.value)


def test_rtools_is_found_off_the_path(bare_machine, monkeypatch):
    rtools = bare_machine / ".cmdstan" / "RTools44"
    for name in ("x86_64-w64-mingw32.static.posix/bin/g++", "usr/bin/make"):
        (rtools / name).parent.mkdir(parents=True)
        (rtools / name).touch(mode=0o755)
    monkeypatch.delenv("CXX")
    monkeypatch.setenv("PATH", str(bare_machine))
    monkeypatch.setattr(toolchain, "_system", lambda: "win32")
    assert str(rtools / "usr" / "bin") in toolchain.find_compiler().environment()["PATH"]


def test_status_says_what_auto_picks(bare_machine, fake_cmdstan):
    without = CliRunner().invoke(app, ["status"])
    assert without.exit_code == 0
    assert "picks embedded" in without.stdout
    assert "pandalus cmdstan install" in without.stdout
    folder = fake_cmdstan(bare_machine / ".cmdstan" / "cmdstan-2.39.0")
    fake_cmdstan(bare_machine / ".cmdstan" / "cmdstan-2.30.0", "2.30.0")
    found = CliRunner().invoke(app, ["status"]).stdout
    assert f"2.39.0 in {folder}" in found
    assert "is version 2.30.0" in found
    assert "picks cmdstan" in found
    assert len((folder / "builds").read_text().split()) == 1


def test_status_is_not_content_with_a_toolchain_that_cannot_build(bare_machine, fake_cmdstan):
    (fake_cmdstan(bare_machine / ".cmdstan" / "cmdstan-2.39.0") / "broken").touch()
    said = CliRunner().invoke(app, ["status"]).stdout
    assert re.search(r"Build: +failed.*picks embedded.*cannot find -ltbb", said, re.DOTALL)


def test_auto_falls_back_on_a_failed_build_and_waits_for_it_once(
    bare_machine, fake_cmdstan, capsys
):
    folder = fake_cmdstan(bare_machine / ".cmdstan" / "cmdstan-2.39.0")
    (folder / "broken").touch()
    out = bare_machine / "run"
    fit = ["surplus", "skagerrak", "--draws=200", "--no-report", "--overwrite", f"--out={out}"]

    def builds():
        return len((folder / "builds").read_text().split())

    assert main(fit) == 0
    assert json.loads((out / "run.json").read_text())["engine"] == "embedded"
    notice, warning = (s for s in capsys.readouterr().err.splitlines() if "compil" in s)
    assert "a minute or two" in notice and "--engine embedded" in notice
    assert "cannot find -ltbb" in warning and "uses the embedded engine" in warning
    assert pandalus.fit("skagerrak", draws=10).info["engine"] == "embedded"
    assert builds() == 1
    assert main([*fit, "--engine=cmdstan"]) == 1
    assert builds() == 2
    (folder / "broken").unlink()
    assert main(["cmdstan", "status"]) == 0
    assert compiled(build_program(prepare("skagerrak")), require_toolchain(), retry=False).is_file()


def test_auto_falls_back_where_the_cache_cannot_be_written(bare_machine, fake_cmdstan, caplog):
    fake_cmdstan(bare_machine / ".cmdstan" / "cmdstan-2.39.0")
    (bare_machine / "my cache").touch()
    assert pandalus.fit("skagerrak", draws=10).info["engine"] == "embedded"
    assert "PANDALUS_CACHE" in caplog.text


def test_looking_imports_nothing_heavy_and_writes_nothing(bare_machine):
    script = (
        "import sys; from pandalus.sampling.cmdstan.toolchain import find_toolchain\n"
        "find_toolchain(); assert not {'cmdstanpy', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    assert list(bare_machine.iterdir()) == []


@pytest.mark.parametrize("ci, outcome", [("true", pytest.fail), ("", pytest.skip)])
def test_a_missing_toolchain_is_never_skipped_in_ci(monkeypatch, ci, outcome):
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception)) as caught:
        toolchain_for_tests()
    assert caught.type is outcome.Exception
