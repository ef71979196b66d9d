"""What the tuned search loses without each ingredient, on problems that it was not tuned on.

    python -m benchmarks.ingredients [each] [elsewhere]

The generators take turns in one process, with a budget in trees, so the figures repeat exactly.
Both parts take about a quarter of an hour on two cores.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from unittest.mock import patch

import numpy as np
from scipy import stats

from benchmarks.common import LASTING, named, row, search
from jvcs_dist.solvers.search import pacing
from jvcs_dist.solvers.search.generator import Generator

TREES, SEEDS = 10_000, range(3)
PLAIN = {"method": "ucbrb1", "policy.enabled": False, "search.prove": False}
PLAIN |= {"cluster.workers": 2, "memory.limit_gb": 2, "budget.trees": TREES}
PROBLEMS = {
    "breakdown-40-60-21": {},
    "breakdown-24-36-22": {},
    "coverage-16-24-31": {},
    "weak-7-32-24": {},
    "weak-6-30-33": {},
    "breakdown-14-20-27": LASTING,
}
SMALL = [
    f"{family}-12-18-7{seed}" for seed, family in enumerate(("breakdown", "chain", "redundancy"))
]
SMALL += ["breakdown-10-18-73", "coverage-10-15-74", "weak-4-16-75"]
# Settings, or the name of an ingredient that has none.
VARIANTS = {
    "No completing trees before the end": {"guide.completing": 0},
    "No caution in completing trees": {"guide.caution": 0},
    "One amount of exploration": {"guide.exploration_range": 1},
    "No second look at closed states": {"guide.curiosity": 0},
    "No end to unlikely paths": {"guide.cut": 0},
    "No finishing": {"guide.finish_from": 1},
    "No bold beginning": {"without": "boldness"},
    "No scouts": {"without": "scouts"},
    "No shares of the work": {"without": "slices"},
    "No price on breadth": {"guide.breadth_cost": 0},
    "No guide": {"search.guided": False, "search.exploration": 0.5},
}


def value(changes: dict, name: str, seed: int, grow=Generator.search) -> float:
    """As a share of the revenue. With the key `at`, it is that known after so many trees."""
    changes = dict(changes)
    without, trees = changes.pop("without", ""), changes.pop("at", TREES)

    def plainer(generator, *arguments):
        generator.is_scout &= without != "scouts"
        if without == "slices":
            generator.work.steering["low"], generator.work.steering["high"] = 0, 1
        return grow(generator, *arguments)

    process, bold = named(name, PROBLEMS.get(name)), pacing._BOLD_UNTIL * (without != "boldness")
    with patch.object(Generator, "search", plainer), patch.object(pacing, "_BOLD_UNTIL", bold):
        history = search(process, PLAIN | {"seed": seed} | changes).history
    known = history["value"].to_numpy()[history["trees"].to_numpy() <= trees]
    return known[-1] / process.problem.total_revenue


def table(cores: ProcessPoolExecutor, labels, setting: dict, names=PROBLEMS) -> None:
    def values(changes: dict) -> np.ndarray:
        jobs = [cores.submit(value, setting | changes, *run) for run in product(names, SEEDS)]
        return np.array([job.result() for job in jobs])

    whole = values({})
    for label in labels:
        changes = values(VARIANTS[label]) - whole
        interval = stats.t.ppf(0.975, len(changes) - 1) * stats.sem(changes)
        worst = changes.reshape(len(names), -1).mean(1).min()
        row(label, f"{changes.mean():+.2%} ± {interval:.2%}", f"{worst:+.2%}")


def each(cores: ProcessPoolExecutor) -> None:
    table(cores, VARIANTS, {})


def elsewhere(cores: ProcessPoolExecutor) -> None:
    """Three that show nothing in that table, each where it is meant to help."""
    one, many = {"cluster.workers": 1}, {"cluster.workers": 16, "memory.limit_gb": 0.6}
    table(cores, ["No completing trees before the end"], one | {"at": TREES // 4})
    table(cores, ["No second look at closed states"], one, SMALL)
    table(cores, ["No shares of the work"], many)


if __name__ == "__main__":
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        row("Search", "Mean", "The worst problem")
        for part in sys.argv[1:] or ("each", "elsewhere"):
            globals()[part](pool)
