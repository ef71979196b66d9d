"""Ten seconds on problems of every family, against the best value that is known for each.

python -m benchmarks.families [SEEDS] [PROBLEM ...]
"""

import sys

import numpy as np

from benchmarks.common import LASTING, named, plan_value, row, search
from jvcs_dist.runs.solve import pool_for
from jvcs_dist.settings import make_settings

# The best that runs of 20 to 100 s have found. None is known to be an optimum.
FORGOTTEN = {
    "coverage_plateau": 11_095,
    "weak": 12_541,
    "coverage": 10_610,
    "breakdown-20-30-14": 14_280,
    "breakdown-20-30-11": 13_579,
    "coverage-13-20-11": 16_496,
    "weak-6-30-11": 13_181,
    "redundancy-16-24-11": 16_050,
    "chain-16-24-11": 16_903,
}
WITH_LASTING = {
    "breakdown-12-18-12": 11_932,
    "coverage-10-15-12": 16_571,
    "weak-4-18-12": 14_822,
    "redundancy-12-18-12": 14_825,
    "chain-12-18-12": 14_974,
}


def main(seeds="5", *names) -> None:
    known = FORGOTTEN | WITH_LASTING
    with pool_for(make_settings({})) as pool:
        for name in names or known:
            process = named(name, LASTING if name in WITH_LASTING else {})
            runs = ({"seed": seed, "budget.seconds": 10} for seed in range(int(seeds)))
            found = [plan_value(search(process, run, pool)) for run in runs]
            shares = (f"{share(found) / known[name]:.2%}" for share in (np.median, min))
            row(name, process.problem.rules.faults, f"{known[name]:,}", *shares)


if __name__ == "__main__":
    main(*sys.argv[1:])
