import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.slow
def test_the_wheel_works_outside_the_checkout(tmp_path):
    site = tmp_path / "site"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", site, ROOT]
    subprocess.run(pip, check=True)
    script = """
import pandalus
from pandalus.resources import resource_folder
print(pandalus.__file__, resource_folder("stan"), sep="\\n")
for name in pandalus.examples()["name"]:
    assert "parameters {" in pandalus.show_stan(name)
pandalus.fit("skagerrak", engine="embedded", draws=100, out="run")
"""
    environment = {**os.environ, "PYTHONPATH": str(site)}
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True
    )
    assert [Path(line).is_relative_to(site) for line in printed.splitlines()] == [True, True]
    assert (tmp_path / "run/report.html").is_file()
    assert list(site.glob("pandalus/sampling/cmdstan/driver/*.cpp"))
