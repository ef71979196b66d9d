"""Ten seconds on problems of every family, against the best value that a longer run finds."""

import numpy as np

from benchmarks.common import LASTING, named, plan_value, row, search
from jvcs_dist.cluster.pool import Pool
from jvcs_dist.process.process import Process
from jvcs_dist.settings import make_settings
from jvcs_dist.solving.solve import pool_for

AGREED = 0.998  # seeds that are this close have little left to find
# A value is the best that other runs, of 60 s or more, found.
FORGOTTEN = {
    "breakdown-20-30-14": 14_280,  # the steady guide was tuned on it; nothing on the others
    "breakdown-20-30-11": 0,
    "coverage-13-20-11": 0,
    "weak-6-30-11": 0,
    "redundancy-16-24-11": 0,
    "chain-16-24-11": 0,
}
WITH_LASTING = (
    "breakdown-12-18-12",
    "coverage-10-15-12",
    "weak-4-18-12",
    "redundancy-12-18-12",
    "chain-12-18-12",
)


def value(process: Process, pool: Pool, seed: int, seconds: float) -> float:
    return plan_value(search(process, {"seed": seed, "budget.seconds": seconds}, pool))


def main() -> None:
    cases = [(name, {}, known) for name, known in FORGOTTEN.items()]
    cases += [(name, LASTING, 0) for name in WITH_LASTING]
    with pool_for(make_settings({})) as pool:
        for name, edits, known in cases:
            process = named(name, edits)
            found = [value(process, pool, seed, 10) for seed in range(5)]
            longer = 20 if min(found) > AGREED * max(found) else 60
            best = max(*found, known or value(process, pool, 5, longer))
            shares = (f"{share(found) / best:.2%}" for share in (np.median, min))
            row(name, process.problem.rules.faults, f"{best:,.0f}", *shares)


if __name__ == "__main__":
    main()
