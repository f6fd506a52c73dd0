"""The real toolchain, for tests, and its stanc."""

import os
import subprocess
import tempfile
from pathlib import Path

import pytest

from pandalus.errors import PandalusError
from pandalus.sampling.cmdstan.toolchain import require_toolchain


def toolchain_for_tests():
    try:
        return require_toolchain()
    except PandalusError as error:
        reason = str(error)
    return lacking(reason)


def lacking(reason):
    """Without its toolchain, a test is skipped on a developer's machine and fails in CI."""
    if os.environ.get("CI", "").lower() in ("true", "1"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def stanc_warnings(code):
    """What stanc says while it translates a program; an empty string if all is well."""
    stanc = toolchain_for_tests().cmdstan.stanc
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.stan").write_text(code, encoding="utf-8")
        result = subprocess.run(
            [stanc, "model.stan"], cwd=folder, capture_output=True, encoding="utf-8"
        )
    assert result.returncode == 0, f"stanc refused the program:\n{result.stderr}"
    return result.stderr.strip()
