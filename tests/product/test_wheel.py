import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SCRIPT = """
import pandalus
from pandalus.resources import resource_folder
print(pandalus.__file__, resource_folder("stan"), sep="\\n")
for name in pandalus.examples()["name"]:
    few = {"engine": "embedded", "chains": 4, "draws": 10}
    pandalus.fit(name, out=name, report=False, **few)
pandalus.assess("skagerrak-advice", out="year", peels=1, engine="embedded", draws=50)
pandalus.evaluate("skagerrak", rule="ices", years=3, replicates=20, report=False)
"""


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_install_works_outside_the_checkout(route, tmp_path):
    if route == "git" and not (ROOT / ".git").exists():
        pytest.skip("this is not a clone")
    site, source = tmp_path / "site", ROOT if route == "wheel" else f"git+{ROOT.as_uri()}"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", site, source]
    subprocess.run(pip, check=True)
    environment = {**os.environ, "PYTHONPATH": str(site)}
    printed = subprocess.check_output(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, text=True
    )
    assert [Path(line).is_relative_to(site) for line in printed.splitlines()] == [True, True]
    for name in ("report.html", "sheet/advice.docx", "sheet/advice.html"):
        assert (tmp_path / "year" / name).is_file()
    assert (tmp_path / "skagerrak/evaluation/performance.csv").is_file()
    assert list(site.glob("pandalus/sampling/cmdstan/driver/*.cpp"))
