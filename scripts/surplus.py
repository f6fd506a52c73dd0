"""Fit surplus production: python scripts/surplus.py [INPUT]

With no INPUT it redoes Hvingel (2012) and Hvingel and Kingsley (2006), and prints our figures
beside theirs. docs/surplus.md explains the differences.
"""

import sys

import pandas as pd

import pandalus

Rows = list[tuple[str, float, float]]


def medians(run: pandalus.Run, published: dict[str, float]) -> Rows:
    ours = run.parameters.set_index("parameter")["q50"]
    return [(name, value, ours[name]) for name, value in published.items()]


def skagerrak() -> Rows:
    run = pandalus.fit("skagerrak")
    scalars = {"MSY": 13, "K": 151, "r": 0.35, "sigma_process": 0.23}
    rows = medians(run, scalars | {"sigma[survey_1]": 0.21, "sigma[survey_2]": 0.16})
    # The paper's "2011" is the end of that year, our 2012. Its "2012" has a catch of 8 kt.
    status = {
        2012: run.status.set_index("year").loc[2012],
        2013: pandalus.advise(run, catch=8, years=1).risk.iloc[0],
    }
    table_5 = {
        "b_bmsy": (0.67, 0.72),
        "f_fmsy": (0.92, 0.87),
        "p_below_blim": (0.010, 0.038),
        "p_below_btrigger": (0.164, 0.214),
        "p_below_bmsy": (0.953, 0.801),
        "p_above_fmsy": (0.449, 0.425),
    }
    return rows + [
        (f"{name} in {year}", published[i], status[year][name])
        for i, year in enumerate(status)
        for name, published in table_5.items()
    ]


def west_greenland() -> Rows:
    run = pandalus.fit("west-greenland")
    in_1956 = ("b_bmsy in 1956", 0.5, run.draws("b_bmsy")[1956].median())
    return [*medians(run, {"MSY": 100.6, "P50": 3.8}), in_1956]


def west_greenland_no_predation() -> Rows:
    run = pandalus.fit("west-greenland-no-predation")
    msy = run.parameters.set_index("parameter").loc["MSY"]
    return [
        *medians(run, {"sigma[cpue]": 0.084, "sigma[survey]": 0.149, "sigma_process": 0.103}),
        ("MSY, lower quartile", 82.7, msy["q25"]),
        ("MSY, upper quartile", 187, msy["q75"]),
    ]


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(pandalus.fit(sys.argv[1], model="surplus"))
    else:
        for redo in (skagerrak, west_greenland, west_greenland_no_predation):
            table = pd.DataFrame(redo(), columns=[redo.__name__, "paper", "ours"])
            print(table.to_string(index=False, float_format="{:.4g}".format), end="\n\n")
