"""The arrays on which a policy's rule works."""

from typing import NamedTuple

import numpy as np

from jvcs_dist.policy.weights import NAMES, WEIGHTS
from jvcs_dist.process.beliefs import Beliefs, Faults, Outlook, new_outlook
from jvcs_dist.process.encoding import (
    Model,
    unpack,
)

LEAST_CONFIDENCE = 1e-12  # so that gains can be stated as shares of it
_LEVELS = 64  # of scores
_ACTION = np.dtype(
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
    actions: np.ndarray  # (V + C,) _ACTION
    erasers: np.ndarray  # (V, C) int32: for each test, the corrections that erase it come first
    eraser_count: np.ndarray  # (V,) int64
    numbers: np.ndarray  # (weights,) float64: for the target in hand
    weights: np.ndarray  # (1,) WEIGHTS: the same memory
    levels: np.ndarray  # (_LEVELS,) float64: the progress of the tests at each level of score
    spare: np.ndarray  # (words,) int64
    typical_cost: float  # of a test


def new_rule(model: Model, faults: Faults) -> Rule:
    erasing = unpack(model.erases)[:, : 2 * model.verifications : 2]
    numbers, costs = np.zeros(len(NAMES)), model.cost[: model.verifications]
    return Rule(
        model,
        faults.survey(model),
        faults.beliefs(model),
        new_outlook(model, faults),
        np.zeros(len(model.cost), _ACTION),
        np.argsort(~erasing.T, kind="stable").astype(np.int32, order="C"),
        erasing.sum(axis=0),
        numbers,
        numbers.view(WEIGHTS),
        np.zeros(_LEVELS),
        model.start.copy(),
        float(np.median(costs)) if len(costs) else 0.0,
    )
