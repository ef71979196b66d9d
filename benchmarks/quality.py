"""Under the paper's model: the default search on Ray, beside the paper's own algorithm."""

import numpy as np

from benchmarks.common import HERE, named, plan_value, row, search, seconds_to, span
from jvcs_dist.runs.solve import pool_for
from jvcs_dist.settings import make_settings

SECONDS = 3
BEST_KNOWN = {"scenario2": 10_299.59, "breakdown_10_22": 14_863.35, "breakdown_20_30": 13_344.84}

if __name__ == "__main__":
    with pool_for(make_settings({})) as pool:
        for name, known in BEST_KNOWN.items():
            process, budget = named(name), {"budget.seconds": SECONDS}
            found = [search(process, budget | {"seed": seed}, pool) for seed in range(5)]
            soon = np.median([seconds_to(outcome, 0.99 * known) for outcome in found])
            papers = search(process, HERE | budget | {"method": "ucbrb1", "variant": "paper"})
            values = span([plan_value(outcome) for outcome in found])
            row(name, f"{known:,.2f}", values, f"{soon:.2f}", f"{papers.best.value:,.0f}")
