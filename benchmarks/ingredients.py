"""What the tuned search loses without each ingredient, on problems that it was not tuned on.

The budget is in trees, so the figures repeat exactly.

python -m benchmarks.ingredients [PART OF A ROW'S NAME ...]
"""

import sys

import numpy as np

from benchmarks.common import HERE, LASTING, named, row, search

TREES = 10_000
PLAIN = HERE | {"method": "ucbrb1", "policy.enabled": False, "search.prove": False}
PROBLEMS = {
    "breakdown-40-60-21": {},
    "breakdown-24-36-22": {},
    "coverage-16-24-31": {},
    "weak-7-32-24": {},
    "weak-6-30-33": {},
    "breakdown-14-20-27": LASTING,
}
SMALL = {
    "No completing trees before the end": {"guide.completing": 0},
    "No caution in completing trees": {"guide.caution": 0},
    "One amount of exploration": {"guide.exploration_range": 1},
    "No second look at closed states": {"guide.curiosity": 0},
    "No end to unlikely paths": {"guide.cut": 0},
    "No finishing": {"guide.finish_from": 1},
}
VARIANTS = SMALL | {
    "None of those six": {key: value for own in SMALL.values() for key, value in own.items()},
    "No price on breadth": {"guide.breadth_cost": 0},
    "No guide": {"search.guided": False, "search.exploration": 0.5},
}


def values(changes: dict) -> np.ndarray:
    """For each problem, the value after a quarter of the trees and at the end."""
    found = []
    for name, edits in PROBLEMS.items():
        history = search(named(name, edits), PLAIN | {"budget.trees": TREES} | changes).history
        value, trees = history["value"].to_numpy(), history["trees"].to_numpy()
        found.append((value[trees <= TREES / 4][-1], value[-1]))
    return np.array(found)


if __name__ == "__main__":
    whole = values({})
    for label, changes in VARIANTS.items():
        if any(part in label for part in sys.argv[1:] or [""]):
            early, late = (values(changes) / whole - 1).T
            row(label, *(f"{share:+.1%}" for share in (early.mean(), late.mean(), late.min())))
