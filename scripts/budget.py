"""Fit the biomass budget: python scripts/budget.py [INPUT]

With no INPUT it fits the Barents Sea example, and prints its figures beside Sunnanå's (2005).
"""

import sys

import pandas as pd

import pandalus

# A row of the paper's Table 4 and a year, or its last column, with the printed value.
TABLE_4 = [
    ("N50", "summary", 4728),
    ("Z", "summary", -20),
    ("Ma", "summary", -134),
    ("Z dep on L", "summary", 6.62),
    ("R", "summary", 5214),
    ("dZ", "summary", 2.52),
    ("Adult biomass", "2004", 55),
    ("Chosen R", "2004", 3104),
    ("dZ used", "2004", -0.24),
]
TABLE_2_SD = {"Spawn": 0.38, "1": 1.83, "2": 0.70, "3": 0.45, "4": 0.40, "5": 0.27}
TABLE_3_1989 = {1: -0.76, 2: 1.24, 3: -0.15, 4: -0.19, 5: -1.26}


def beside_the_paper(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    sds = tables["year_classes"].query("quantity == 'sd'").set_index("group")["value"]
    cohort = tables["cohorts"].query("year_class == 1989").set_index("age")["value"]
    adults = tables["adult_distribution"].groupby(["row", "year"])["value"].first()
    rows = [(f"Table 2: SD of group {g}", sds[g], v) for g, v in TABLE_2_SD.items()]
    rows += [(f"Table 3: 1989 at age {a}", cohort[a], v) for a, v in TABLE_3_1989.items()]
    rows += [(f"Table 4: {row}, {year}", adults[row, year], v) for row, year, v in TABLE_4]
    return pd.DataFrame(rows, columns=["figure", "pandalus", "paper"])


if __name__ == "__main__":
    given = sys.argv[1] if len(sys.argv) > 1 else "barents"
    run = pandalus.fit(given, model="budget")
    print(run, end="\n\n")
    print(run.tables["mean_budget"].drop(columns="symbol").round(1).to_string(index=False))
    if given == "barents":
        print("", beside_the_paper(run.tables).round(2).to_string(index=False), sep="\n")
