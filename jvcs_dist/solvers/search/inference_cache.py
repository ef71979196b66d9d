"""A cache of what inference and the forest say about the states that trees come back to."""

from typing import NamedTuple

import numpy as np

from jvcs_dist.process.beliefs import Beliefs, Outlook, look_ahead
from jvcs_dist.process.encoding import Model, copy_state, event_count
from jvcs_dist.process.index import ABSENT
from jvcs_dist.solvers.prior.forest import Forest, describe, feature_count, new_scratch, predict
from jvcs_dist.support.compiled.kernels import inlined, subroutine


class Asking(NamedTuple):
    """Scratch space for asking the forest."""

    states: np.ndarray  # (events, words) int64
    confidences: np.ndarray  # (events, parameters) float64
    features: np.ndarray  # (events, features) float32
    scratch: np.ndarray


class InferenceCache(NamedTuple):
    """Table row r can only be in entry r modulo the number of entries, a power of two."""

    beliefs: Beliefs
    row: np.ndarray  # (entries,) int32: whose outlook an entry holds, or ABSENT
    chance: np.ndarray  # (entries, V) float64
    confidence: np.ndarray  # (entries, events, targets) float64
    watched: np.ndarray  # (entries, events, watched) float32
    prior: np.ndarray  # (entries, events) float32
    forest: np.ndarray  # (entries,) int32: the version that gave the priors
    asking: Asking


def new_inference_cache(
    model: Model, beliefs: Beliefs, watched: int, budget_bytes: int
) -> InferenceCache:
    events = event_count(model)
    entry_bytes = 8 * model.verifications + events * (8 * len(model.targets) + 4 * watched + 4) + 8
    entries = 1 << (max(1, budget_bytes // entry_bytes).bit_length() - 1)
    return InferenceCache(
        beliefs,
        np.full(entries, ABSENT, np.int32),
        np.zeros((entries, model.verifications)),
        np.zeros((entries, events, len(model.targets))),
        np.zeros((entries, events, watched), np.float32),
        np.zeros((entries, events), np.float32),
        np.zeros(entries, np.int32),
        Asking(
            np.zeros((events, len(model.start)), np.int64),
            np.zeros((events, model.parameters)),
            np.zeros((events, feature_count(model)), np.float32),
            new_scratch(),
        ),
    )


@inlined
def _entry_of(cache: InferenceCache, row: int) -> int:
    return row & (len(cache.row) - 1)


@inlined
def outlook_of(cache: InferenceCache, row: int, state: np.ndarray, in_depth: bool) -> Outlook:
    """A state's outlook. It is valid until the next call."""
    entry = _entry_of(cache, row)
    outlook = Outlook(cache.chance[entry], cache.confidence[entry], cache.watched[entry])
    if cache.row[entry] != row:
        cache.row[entry], cache.forest[entry] = row, 0
        look_ahead(cache.beliefs, state, in_depth, outlook)
    return outlook


@inlined
def refresh_priors(
    model: Model,
    cache: InferenceCache,
    forest: Forest,
    row: int,
    states: np.ndarray,
    events: np.ndarray,
) -> int:
    """The entry that has this forest's prior after each of `events`. Follows `outlook_of`."""
    entry = _entry_of(cache, row)
    if cache.forest[entry] != forest.version:
        cache.forest[entry] = forest.version
        _ask_forest(model, cache.beliefs, cache.asking, forest, states, events, cache.prior[entry])
    return entry


@subroutine
def _ask_forest(
    model: Model,
    beliefs: Beliefs,
    asking: Asking,
    forest: Forest,
    states: np.ndarray,
    events: np.ndarray,
    out: np.ndarray,
) -> None:
    for position, event in enumerate(events):
        copy_state(states[event], asking.states[position])
    describe(model, beliefs, asking.states[: len(events)], asking.confidences, asking.features)
    for position, event in enumerate(events):
        out[event] = predict(forest, asking.features[position], asking.scratch)
