"""Confidence in a state, and in each state that can follow it, under any model of faults."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numba import types

from jvcs_dist.process.encoding import Model, event_count, is_verification
from jvcs_dist.support.compiled.kernels import inlined, shared
from jvcs_dist.support.compiled.methods import Method

PAST_THE_LIMIT = "the history of erased results passes the limit of exact inference"
FRESH_CIRCUIT = 3  # times as long as a state takes, if its history's circuit must be built first

# What a model of faults implements. The functions below say what the arguments are.
LOOK_AHEAD = Method(
    types.int64[::1],
    types.boolean,
    types.float64[::1],
    types.float64[:, ::1],
    types.float32[:, ::1],
)
INFER = Method(types.int64[:, ::1], types.float64[:, ::1])
_look_ahead, _infer = LOOK_AHEAD.caller(), INFER.caller()


class Beliefs(NamedTuple):
    """A model of faults, bound to scratch space that serves one thread."""

    look_ahead: np.ndarray
    infer: np.ndarray


class Outlook(NamedTuple):
    """What a decision needs to know. Only the entries of legal events are written."""

    chance: np.ndarray  # (V,) float64: that each verification passes
    confidence: np.ndarray  # (events, targets) float64: after each event; the last is the present
    watched: np.ndarray  # (events, Faults.watched) float32: the same for other parameters


class Faults(Protocol):
    """A network compiled for one model of faults. It can be sent to other processes."""

    watched: int  # parameters beside the targets whose confidence a state's bits do not show
    scratch_bytes: int  # of one Beliefs

    def beliefs(self, model: Model) -> Beliefs: ...

    def survey(self, model: Model) -> Beliefs:
        """Beliefs for following one campaign. In depth, their outlook of a state that decides a
        verification has every correction too. It has no watched parameters."""

    def survey_nanoseconds(self, model: Model) -> float: ...

    def infer_nanoseconds(self) -> float:
        """About what one state takes. It sizes work that must repeat, and so cannot be timed."""

    def look_ahead_nanoseconds(self, model: Model, in_depth: bool) -> float: ...


def new_outlook(model: Model, faults: Faults) -> Outlook:
    events = event_count(model)
    return Outlook(
        np.zeros(model.verifications),
        np.zeros((events, len(model.targets))),
        np.zeros((events, faults.watched), np.float32),
    )


@shared
def look_ahead(beliefs: Beliefs, state: np.ndarray, in_depth: bool, outlook: Outlook) -> None:
    """Fill the outlook for a state's next events.

    `in_depth` adds what the guide reads: the watched parameters or, where faults are forgotten,
    the corrections even while a verification is decided.
    """
    _look_ahead(
        beliefs.look_ahead, (state, in_depth, outlook.chance, outlook.confidence, outlook.watched)
    )


@shared
def infer(beliefs: Beliefs, states: np.ndarray, out: np.ndarray) -> None:
    """Write the first nodes' confidence in each state: (states, words) to (states, nodes).

    It is 0 throughout in a state that cannot occur, and NaN past the limit of inference.
    """
    _infer(beliefs.infer, (states, out))


@inlined
def is_withheld(outlook: Outlook, event: int) -> bool:
    """Whether a correction or a rerun would take the history past the limit of inference."""
    return math.isnan(outlook.confidence[event, 0])


@inlined
def chance_of(model: Model, outlook: Outlook, action: int) -> float:
    """Of an action's first branch."""
    return outlook.chance[action] if is_verification(model, action) else 1.0
