"""What the forest adds at equal time, over paired seeds."""

import argparse

import numpy as np
from scipy import stats

from benchmarks.common import LASTING, named, row, search
from jvcs_dist.runs.solve import pool_for
from jvcs_dist.settings import make_settings

SECONDS, SEEDS = 3, 6


def gain() -> None:
    with pool_for(make_settings({})) as pool:
        for name, edits in (("breakdown-60-90-1", {}), ("breakdown_20_30", LASTING)):
            process = named(name, edits)
            pairs = [
                [
                    search(
                        process,
                        {
                            "method": method,
                            "seed": seed,
                            "budget.seconds": SECONDS,
                            "policy.enabled": False,
                        },
                        pool,
                    ).best.value
                    for method in ("ucbrb1", "ucbrb2")
                ]
                for seed in range(SEEDS)
            ]
            gains = np.diff(pairs).ravel()
            interval = stats.t.ppf(0.975, SEEDS - 1) * stats.sem(gains)
            row(
                name,
                process.problem.rules.faults,
                f"{np.mean(pairs, 0)[0]:,.0f}",
                f"{gains.mean():+,.0f} ± {interval:,.0f}",
            )


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    gain()
