"""What the tuned search loses without each ingredient, at equal time on one core."""

from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context

import numpy as np

from benchmarks.common import HERE, named, row, search
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.process.process import Process

SECONDS, SEEDS = 2, range(3)
PROBLEMS = ("breakdown_20_30", "large")
UNGUIDED = {"search.guided": False, "search.exploration": 0.5}
VARIANTS = {
    "Everything": {},
    "No price on breadth": {"guide.breadth_cost": 0},
    "No trees that only finish the best strategy": {"guide.completing": 0},
    "No caution in those trees": {"guide.caution": 0},
    "One amount of exploration": {"guide.exploration_range": 1},
    "No second look at closed states": {"guide.curiosity": 0},
    "No end to unlikely paths": {"guide.cut": 0},
    "No finishing": {"guide.finish_from": 1},
    "A guide that does not learn": {"guide.replays": 0},
    "No guide: Bellman backups and jitter": UNGUIDED,
    "Nor those: the paper's UCBRB1": {"variant": "paper"},
}


@cache
def problem(name: str) -> Process:
    """The large one is generated."""
    if name == "large":
        return Process(generate_problem(40, 60, seed=1))
    return named(name)


def value(name: str, settings: dict) -> float:
    return search(
        problem(name),
        HERE | {"method": "ucbrb1", "policy.enabled": False, "budget.seconds": SECONDS} | settings,
    ).best.value


if __name__ == "__main__":
    with ProcessPoolExecutor(2, get_context("spawn")) as cores:
        for label, changes in VARIANTS.items():
            jobs = [
                [cores.submit(value, n, changes | {"seed": s}) for s in SEEDS] for n in PROBLEMS
            ]
            row(label, *(f"{np.mean([job.result() for job in own]):,.0f}" for own in jobs))
