"""Fit the sex-structured model to its example, or to a folder of tables or an assessment file.

python scripts/sex_structured.py [INPUT]
"""

import sys

import pandalus

run = pandalus.fit(sys.argv[1] if len(sys.argv) > 1 else "simulated-gulf", model="sex-structured")
print(run)
print(run.status.tail().to_string(index=False))
stages = run.trajectories.query("quantity in ['recruits', 'males', 'females', 'l50_sex']")
print(stages.pivot(index="year", columns="quantity", values="q50").tail())
