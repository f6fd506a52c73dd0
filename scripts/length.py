"""Fit the length-based model: python scripts/length.py [INPUT]

With no INPUT it fits the Skagerrak example. It prints the status and the reference points.
"""

import sys

import pandalus

REFERENCE_POINTS = ["Fmsy", "MSY", "Bmsy", "B0", "F40", "Y40", "B40"]

if __name__ == "__main__":
    run = pandalus.fit(sys.argv[1] if len(sys.argv) > 1 else "skagerrak-length", model="length")
    points = run.parameters.set_index("parameter").loc[REFERENCE_POINTS, ["q05", "q50", "q95"]]
    print(run, points.round(2), run.tables["status_by_basis"].round(2).to_string(), sep="\n\n")
