"""Figure 11 of Liu et al., simulated, with the paper's measurements and our recommended settings.

Usage: python breadcrumb_spacing.py [PICTURE [SEEDS]]
"""

import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
from rescuenet import breadcrumb_core

TRACES = ["bm", "srp", "peel"]
# The label, preset and coordination, and the paper's metres on each trace.
METHODS = [
    ("Greedy", "published", "greedy", [5.10, 4.08, 9.82]),
    ("DD", "published", "delay", [6.79, 7.22, 10.77]),
    ("UF", "published", "uf", [7.76, 7.64, 11.09]),
    ("Recommended", "recommended", "uf", [np.nan] * 3),
]


def spacing_m(trace: str, preset: str, algorithm: str, seed: int) -> float:
    outcome = breadcrumb_core.run(trace, seed, preset=preset, config={"coordination": {"algorithm": algorithm}})
    return float(outcome["summary"]["mean_spacing_m"])


picture = sys.argv[1] if len(sys.argv) > 1 else "breadcrumb_spacing.png"
seeds = range(int(sys.argv[2]) if len(sys.argv) > 2 else 10)
_, axes = plt.subplots(figsize=(8, 4.5), layout="constrained")
# Threads use every core, because a run releases the interpreter lock.
with ThreadPoolExecutor() as pool:
    for index, (label, preset, algorithm, paper_m) in enumerate(METHODS):
        runs = [[pool.submit(spacing_m, trace, preset, algorithm, seed) for trace in TRACES] for seed in seeds]
        places = np.arange(len(TRACES)) + 0.2 * (index - 1.5)
        axes.bar(places, np.mean([[run.result() for run in row] for row in runs], axis=0), 0.2, label=label)
        axes.plot(places, paper_m, "kD", label="The paper, in its own building" if index == 0 else None)
axes.set_xticks(range(len(TRACES)), [trace.upper() for trace in TRACES])
axes.set(title=f"Distance between breadcrumbs, mean of {len(seeds)} seeds (simulated)", xlabel="Trace", ylabel="Mean spacing (m)")
axes.margins(y=0.25)
axes.legend(ncols=3, loc="upper left")
plt.savefig(picture)
print(f"wrote {picture}")
