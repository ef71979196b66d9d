"""What the forest adds to a timed search, and what it costs, over paired seeds."""

import numpy as np
from scipy import stats

from benchmarks.common import LASTING, named, row, search
from jvcs_dist.runs.solve import pool_for
from jvcs_dist.settings import make_settings

CASES = [
    ("breakdown-24-36-22", {}, 3),
    ("breakdown_20_30", LASTING, 3),
    ("breakdown-24-36-22", {}, 10),
]
SEEDS = range(5)


def mean_and_interval(samples: np.ndarray, form: str) -> str:
    interval = stats.t.ppf(0.975, len(samples) - 1) * stats.sem(samples)
    return f"{samples.mean():+{form}} ± {interval:{form}}"


if __name__ == "__main__":
    row("Problem", "Faults", "Seconds", "Forests fitted", "Without", "Gain", "Tree nodes")
    with pool_for(make_settings({})) as pool:
        for name, edits, seconds in CASES:
            process, found = named(name, edits), []
            for seed in SEEDS:
                for method in ("ucbrb1", "ucbrb2"):
                    settings = {"method": method, "seed": seed, "budget.seconds": seconds}
                    run = search(process, settings | {"policy.enabled": False}, pool)
                    found.append((run.best.value, run.totals.nodes, run.totals.priors_fitted))
            values, nodes, forests = np.array(found).reshape(-1, 2, 3).transpose(2, 1, 0)
            row(
                name,
                process.problem.rules.faults,
                seconds,
                f"{forests[1].mean():.1f}",
                f"{values[0].mean():,.0f}",
                mean_and_interval(values[1] - values[0], ",.0f"),
                mean_and_interval(nodes[1] / nodes[0] - 1, ".0%"),
            )
