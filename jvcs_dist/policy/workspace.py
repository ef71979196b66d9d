"""The arrays on which a policy's rule works."""

from typing import NamedTuple

import numpy as np

from jvcs_dist.process.beliefs import Beliefs, Outlook
from jvcs_dist.process.encoding import (
    Model,
)

LEAST_CONFIDENCE = 1e-12  # so that gains can be stated as shares of it
LEVELS = 64  # of scores
ACTION = np.dtype(
    [
        ("score", "f8"),
        ("cost", "f8"),  # as the rule counts it
        ("gain", "f8"),  # of a correction, as a share of the confidence in the target in hand
        ("rival", "f8"),  # of a correction: the best score of a test that it would erase
        ("first", "i8"),  # the action to take for it: itself, one that must come first, or DECLINE
    ]
)


class Rule(NamedTuple):
    """Scratch space for choosing, which serves one thread."""

    model: Model
    survey: Beliefs  # its outlook has every test and every correction
    beliefs: Beliefs  # for a history that is too long for the survey
    outlook: Outlook
    actions: np.ndarray  # (V + C,) ACTION
    erasers: np.ndarray  # (V, C) int32: for each test, the corrections that erase it come first
    eraser_count: np.ndarray  # (V,) int64
    numbers: np.ndarray  # (weights,) float64: for the target in hand
    weights: np.ndarray  # (1,) WEIGHTS: the same memory
    levels: np.ndarray  # (LEVELS,) float64: the progress of the tests at each level of score
    is_barred: np.ndarray  # (V + C,) bool
    spare: np.ndarray  # (1, words) int64
    confidences: np.ndarray  # (1, parameters) float64: scratch
    typical_cost: float  # of a test
    typical_takes: np.ndarray  # (limits,) float64: the units of each limit that a test takes
