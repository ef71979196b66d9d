"""The weights of the rule of progress. None depends on the size of a problem.

Each is stored as two numbers: its logarithm when a target is half way to its threshold, and how
much that logarithm rises as the target goes from no confidence to its threshold.
"""

import math

import numpy as np

from jvcs_dist.process.encoding import Model
from jvcs_dist.support.compiled.kernels import inlined

WEIGHTS = np.dtype(
    [
        ("hope", "f8"),  # the worth of closing the gap to a threshold, as a multiple of the revenue
        ("overshoot", "f8"),  # the most progress that counts, as a multiple of that gap
        ("beyond", "f8"),  # on the progress past that, as odds
        ("passing", "f8"),  # on the confidence that a test's better result brings
        ("detection", "f8"),  # the chance that a test fails when a part that it sees is at fault
        ("telling", "f8"),  # the most gain from a correction, against what the test can tell
        ("unlocking", "f8"),  # on the gain of an unrelated correction that a fail would allow
        ("alone", "f8"),  # on a test after which nothing would be corrected
        ("failure", "f8"),  # on a test's expected failure cost
        ("repair", "f8"),  # on the expected cost of the correction after it
        ("overhead", "f8"),  # added to each test's cost, as a multiple of the typical one
        ("upheaval", "f8"),  # likewise added to each correction's cost
        ("dearness", "f8"),  # on the square of a cost, as a share of the revenue
        ("depth", "f8"),  # how many times the gap the tests must promise, before the rest are spare
        ("margin", "f8"),  # on the score of the last of those tests, which a correction must beat
        ("rival", "f8"),  # likewise on the best score of a test that the correction would erase
        ("patience", "f8"),  # likewise on the best score of any test
        ("blindness", "f8"),  # on the score of a correction that erases no fail
        ("sharing", "f8"),  # on the cost of a set-up, which later tests may use too
        ("polish", "f8"),  # on gains for a target that is above its threshold
        ("floor", "f8"),  # the least confidence at which those gains are priced
        ("duty", "f8"),  # how much of an open item's cost is owed anyway
        ("closing", "f8"),  # on a correction that lets a failed open item be run again
        ("scarcity", "f8"),  # on the share of what is left of a limit that an activity takes
    ]
)

NAMES: tuple[str, ...] = WEIGHTS.names or ()
_SHARED = len(NAMES)
# Where training starts: each weight's size and rise with lasting faults, and then under the paper's
# model. benchmarks/first_weights.py fits those that generated problems have a use for.
_FIRST = {
    "hope": ((1.4, 2.6), (1.1, 0.6)),
    "overshoot": ((2.2, 0.4), (2.6, 0.4)),
    "beyond": ((0.085, 1.2), (0.078, 1.4)),
    "passing": ((0.69, 0.0), (0.27, -0.6)),
    "detection": ((0.58, -0.8), (0.32, -0.6)),
    "telling": ((3, -0.1), (0.76, 0.4)),
    "unlocking": ((0.21, 1.3), (0.48, 1.3)),
    "alone": ((0.26, 1.4), (0.17, 0.5)),
    "failure": ((3.1, 0.7), (4.2, -1.9)),
    "repair": ((1.1, -2.1), (0.51, -0.8)),
    "overhead": ((0.076, 0.0), (0.24, 2.1)),
    "upheaval": ((1.7, -1.6), (1, 0.1)),
    "dearness": ((1.9, 1.0), (2.9, 0.5)),
    "depth": ((1, -0.3), (2.4, -1.1)),
    "margin": ((0.86, -0.2), (0.53, 0.2)),
    "rival": ((0.38, -0.2), (0.48, 1.2)),
    "patience": ((0.36, -0.1), (0.23, -0.8)),
    "blindness": ((0.93, 0.0), (1.1, 0.0)),
    "sharing": ((0.5, 0), (0.5, 0)),
    "polish": ((2, 0), (2, 0)),
    "floor": ((0.3, 0), (0.3, 0)),
    "duty": ((0.5, 2), (0.5, 2)),
    "closing": ((1, 0), (1, 0)),
    "scarcity": ((0.2, 0), (0.2, 0)),
}


def first_weights(model: Model, is_lasting: bool) -> np.ndarray:
    """Where training starts: (2, shared weights + activities) float64."""
    given = (_FIRST[name][0 if is_lasting else 1] for name in NAMES)
    shared = [(math.log(size), rise) for size, rise in given]
    return np.array(shared + [(0.0, 0.0)] * len(model.cost)).T.copy()


@inlined
def weigh(weights: np.ndarray, nearness: float, out: np.ndarray) -> None:
    """`nearness` is a target's confidence as a share of its threshold."""
    for number in range(len(out)):
        out[number] = math.exp(weights[0, number] + weights[1, number] * (nearness - 0.5))


@inlined
def favour(weights: np.ndarray, action: int, nearness: float) -> float:
    """The factor on one activity's score."""
    return math.exp(weights[0, _SHARED + action] + weights[1, _SHARED + action] * (nearness - 0.5))
