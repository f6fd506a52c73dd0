"""What users of R need: the draws as a table, R's missing integer, and the code of their page."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pandalus

PAGE = Path(__file__).resolve().parents[2] / "docs" / "r.md"
# The last block is the model.R of a repository, whose data.R has run.
DATA_R = 'file.rename("stock", "data")\n'
CHECKS = """
risk <- read.csv("run/status.csv")$p_below_blim
stopifnot(all.equal(mean(draws$`b_bmsy[2013]` < 0.3), risk[length(risk)]))
stopifnot(posterior::nchains(draws) == 4, file.exists("model/run/sheet/advice.docx"))
"""


def test_the_draws_are_laid_out_by_chain(released_run, tmp_path):
    run = released_run("0.2", "surplus")
    pandalus.draws(run, out=tmp_path / "draws.csv")
    table, length = pd.read_csv(tmp_path / "draws.csv"), run.info["draws_per_chain"]
    assert table.iloc[length, :3].to_dict() == {".chain": 2, ".iteration": 1, ".draw": length + 1}
    np.testing.assert_allclose(table["b_bmsy[2001]"], run.draws("b_bmsy")[2001])
    np.testing.assert_allclose(table["q[survey_2]"], run.draws("q")["survey_2"])
    assert list(pandalus.draws(run, "K"))[3:] == ["K"]


def test_the_integer_na_of_r_is_missing(tmp_path):
    survey = np.array([50, -(2**31), 48, 41, 43], dtype=np.int32)
    table = pd.DataFrame({"year": range(2000, 2005), "catch": 10, "survey": survey})
    table.to_csv(tmp_path / "stock.csv", index=False)
    for given in (table, tmp_path / "stock.csv"):
        read = pandalus.show_data(given)["series"]["survey"]
        np.testing.assert_array_equal(read, [50, np.nan, 48, 41, 43])


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_page_runs(tmp_path):
    if subprocess.run(["Rscript", "-e", "library(posterior)"], capture_output=True).returncode:
        pytest.skip("R's package posterior is not installed")
    *blocks, model = re.findall(r"^```r\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S)
    (tmp_path / "page.R").write_text("".join([*blocks, DATA_R, model, CHECKS]), "utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["Rscript", "page.R"], cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)
