"""How the archives in the folders beside this file were made, each by the release that it names:

    PYTHONPATH=RELEASE/src python tests/released/make_runs.py tests/released/VERSION

Each holds a small run with its advice and checks. Never make them again with a later release.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import pandalus


def since(example, year):
    return pandalus.show_data(example)["series"].query(f"year >= {year}").dropna(axis=1, how="all")


def inputs():
    coarse = {"lengths": {"lower": 8, "upper": 26, "width": 1.5}}
    weights = {"male_a": 0.0006, "male_b": 3, "primiparous": 8, "multiparous": 10}
    gulf = pandalus.simulate_sex_structured(7, seed=3, settings=coarse)[0]
    return {
        "surplus": ("surplus", since("skagerrak", 2000), {}),
        "surplus-predator": ("surplus", "west-greenland", {}),
        "length": ("length", since("skagerrak-length", 2002), {"classes": {"width": 2}}),
        "sex-structured": ("sex-structured", gulf, {"weights": weights}),
        "budget": ("budget", "barents", {}),
    }


if __name__ == "__main__":
    for name, (model, data, settings) in inputs().items():
        with tempfile.TemporaryDirectory() as scratch:
            draws = 200 if name == "surplus" else 40  # one of them is fit for advice
            small = {"engine": "embedded", "chains": 2, "draws": draws, "report": False}
            out = Path(scratch, name)
            run = pandalus.fit(data, model=model, settings=settings, out=out, **small)
            if model != "budget":
                pandalus.advise(run, years=2)
            pandalus.check(run, peels=1, workers=1)
            shutil.make_archive(str(Path(sys.argv[1], name)), "xztar", out)
