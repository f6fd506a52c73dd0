"""The cache, with the real cmdstanpy and make, and a stand-in for the compiler."""

import os
import signal
import subprocess
import sys
import tempfile
import time

import psutil
import pytest

from pandalus.errors import PandalusError
from pandalus.progress import watch
from pandalus.sampling.cmdstan.folders import cache_folder, scratch_folder
from pandalus.sampling.cmdstan.programs import cached_programs, compiled
from pandalus.sampling.cmdstan.toolchain import require_toolchain
from pandalus.sampling.engine import Program

BUILD = """
import logging, signal
from pandalus.sampling.cmdstan.programs import Program, compiled
from pandalus.sampling.cmdstan.toolchain import require_toolchain
signal.signal(signal.SIGINT, signal.default_int_handler)
logging.basicConfig(level="INFO")
print(compiled(Program("toy", "model {}", {}), require_toolchain()))
"""


@pytest.fixture
def cmdstan(bare_machine, fake_cmdstan):
    folder = fake_cmdstan(bare_machine / ".cmdstan" / "cmdstan-2.39.0")
    (folder / "builds").touch()
    return folder


@pytest.fixture
def start_build(cmdstan, tmp_path):
    """Starts builds in other processes. They hang in the compiler until `hold` is removed."""
    started = []
    (cmdstan / "hold").touch()

    def start():
        process = subprocess.Popen(
            [sys.executable, "-c", BUILD],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"TMPDIR": str(tmp_path)},
            start_new_session=True,
        )
        started.append(process)
        wait_until(lambda: builds(cmdstan))
        return process

    yield start
    (cmdstan / "hold").unlink(missing_ok=True)
    for process in started:
        process.communicate()


def build(code="model {}", **data):
    return compiled(Program("toy", code, data), require_toolchain())


def builds(cmdstan):
    return (cmdstan / "builds").read_text().split()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_only_the_text_and_the_toolchain_cause_a_build(cmdstan, fake_cmdstan):
    stages = []
    with watch(lambda stage, done, total: stages.append(stage)):
        first = build(y=1)
    assert "Compiling" in stages
    assert first.is_relative_to(cache_folder())
    assert build(y=2) == first
    assert len(builds(cmdstan)) == 1
    assert build("model { }") != first
    fake_cmdstan(cmdstan, "2.39.1")
    assert build() != first
    assert len(builds(cmdstan)) == 3


def test_a_damaged_executable_is_built_again(cmdstan):
    build().write_bytes(b"")
    assert build().stat().st_size > 0


def test_the_compilers_output_goes_to_the_named_log(cmdstan, capfd):
    with pytest.raises(PandalusError) as caught:
        build("FAIL")
    (log,) = cache_folder().rglob("build.log")
    assert str(log) in str(caught.value)
    assert "complaint" in log.read_text()
    assert "complaint" not in str(caught.value)
    assert capfd.readouterr() == ("", "")
    assert cached_programs() == []


def test_a_cache_that_cannot_be_written_names_the_remedy(cmdstan):
    cache_folder().touch()
    with pytest.raises(PandalusError, match="PANDALUS_CACHE"):
        build()


def test_two_processes_share_one_build(cmdstan, start_build):
    first, second = start_build(), start_build()
    assert "Waiting" in second.stderr.readline()
    (cmdstan / "hold").unlink()
    assert first.stdout.read() == second.stdout.read() == f"{build()}\n"
    assert len(builds(cmdstan)) == 1


def test_a_killed_build_is_not_trusted(cmdstan, start_build):
    process = start_build()
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    assert cached_programs() == []
    (cmdstan / "hold").unlink()
    assert build().is_file()
    assert len(builds(cmdstan)) == 2


def test_an_interrupt_stops_the_compiler(cmdstan, start_build):
    process = start_build()
    process.send_signal(signal.SIGINT)
    assert process.wait() != 0
    wait_until(lambda: has_ended(int(builds(cmdstan)[0])))
    assert cached_programs() == []


def test_builds_avoid_a_temporary_folder_that_make_cannot_use(bare_machine, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(bare_machine))
    with scratch_folder() as folder:
        assert " " not in str(folder)
        assert str(folder).isascii()
    assert not folder.exists()
