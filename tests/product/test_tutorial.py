"""The tutorial runs as written, and what it quotes is what it gives."""

import html
import re
import sys

import arviz
import numpy as np
import pandas as pd
import pytest
from support.manual import TUTORIAL, follow

import pandalus
from pandalus.sampling.convergence import MIN_ESS

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="the commands are run by sh"),
]
TEXT = TUTORIAL.read_text(encoding="utf-8")
NUMBER = r"\d+(?:\.\d+)?"
# The quoted figure and the new one each have Monte Carlo error. Four standard errors of their
# difference are passed by chance once in 16,000 times.
STANDARD_ERRORS = 4 * np.sqrt(2)
# These are data or limits, and not results.
GIVEN = ("90% interval", "limit of 20%", "at 6.25,")


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    return folder, follow(TUTORIAL, folder)


def quantile(run, draws, level=0.5):
    """A quantile of the draws, and its Monte Carlo standard error."""
    chains = draws.to_numpy().reshape(run.chains, -1)
    return np.quantile(chains, level), float(arviz.mcse(chains, method="quantile", prob=level))


def stock(run, *levels):
    return [quantile(run, run.draws("b_bmsy")[2012], level) for level in levels]


def advice(run):
    """Above Btrigger, the ICES rule gives the 35th percentile of Fmsy times the biomass."""
    at_fmsy = run.draws("MSY")["MSY"] * run.draws("b_bmsy").iloc[:, -1]
    on_sheet = pd.read_csv(run.folder / "sheet" / "scenarios.csv")["catch"][0]
    return on_sheet, quantile(run, at_fmsy, 0.35)[1]


def percent_below(run, peels=3):
    """Mohn's rho of F/Fmsy. A peel may stop at the least ESS that counts as converged."""
    summary = pd.read_csv(run.folder / "checks" / "summary.csv", index_col=["check", "subject"])
    rho = summary["value"].to_dict()["mohn_rho", "f_fmsy"]
    log_f = np.log(run.draws("f_fmsy")[2011])
    of_a_peel = np.sqrt(np.pi / 2) * log_f.std() / np.sqrt(MIN_ESS)
    error = (1 + rho) * np.hypot(quantile(run, log_f)[1], of_a_peel / np.sqrt(peels))
    return -100 * rho, 100 * error


def test_every_quoted_figure_is_within_monte_carlo_error_of_the_output(followed):
    names = ("first", "2011", "2011/variants/fox", "2012")
    first, base, fox, updated = (pandalus.load(followed[0] / name) for name in names)
    claims = {
        "B/Bmsy is # (90% interval # to #)": stock(first, 0.5, 0.05, 0.95),
        "no more than # kt": [advice(base)],
        "start of 2012 is # (90% interval # to #)": stock(base, 0.5, 0.05, 0.95),
        "Fox's curve puts B/Bmsy at #": stock(fox, 0.5),
        "was put at #, and is now put at #": stock(base, 0.5) + stock(updated, 0.5),
        "was # kt for 2012, and is now # kt": [advice(base), advice(updated)],
        "on average #% below": [percent_below(updated)],
    }
    rest = " ".join(re.sub(r"```toml.*?```", "", TEXT, flags=re.DOTALL).split())
    for claim, results in claims.items():
        pattern = f"({NUMBER})".join(map(re.escape, claim.split("#")))
        for quoted, (value, error) in zip(re.search(pattern, rest).groups(), results, strict=True):
            rounding = 0.5 * 10.0 ** -len(quoted.partition(".")[2])
            assert abs(float(quoted) - value) < STANDARD_ERRORS * error + rounding, claim
        rest = re.sub(pattern, "", rest, count=1)
    for given in GIVEN:
        rest = rest.replace(given, "")
    assert re.findall(r"\d+\.\d+|\d+%", rest) == [], "these figures are held against nothing"


def test_every_quoted_line_is_in_the_tables_on_the_screen_or_on_the_sheet(followed):
    folder, printed = followed
    files = [*folder.glob("stock/*.csv"), folder / "2012" / "sheet" / "advice.html"]
    output = printed + "".join(html.unescape(file.read_text(encoding="utf-8")) for file in files)

    def without_results(text):
        return re.sub(r"\d+\.\d+", "#", " ".join(text.split()))

    quoted = "".join(re.findall(r"^```text\n(.*?)^```", TEXT, re.MULTILINE | re.DOTALL))
    parts = [without_results(part) for part in re.split(r"\n|\.\.\.", quoted) if part.strip()]
    output = without_results(output)
    assert parts
    assert [part for part in parts if part not in output] == []
