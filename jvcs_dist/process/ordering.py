"""Orders of states in which each comes before, or after, all that it leads to."""

import numpy as np

from jvcs_dist.process.encoding import Model, masks, past_mask


def _count_bits(states: np.ndarray, mask: np.ndarray) -> np.ndarray:
    used = np.flatnonzero(mask)
    return np.bitwise_count(np.ascontiguousarray(states[:, used] & mask[used]).view(np.uint64)).sum(
        1, dtype=np.int64
    )


def depths(model: Model, states: np.ndarray) -> np.ndarray:
    """A number for each state that every event increases, so sorting by it orders the graph."""
    results, corrections, correcting = (_count_bits(states, mask) for mask in masks(model))
    return 2 * ((model.verifications + 1) * corrections + results) - correcting


def by_history(model: Model, states: np.ndarray) -> np.ndarray:
    """A number that states share if they have one history, and with it one circuit."""
    key = np.zeros(len(states), np.uint64)
    if not len(model.history):
        return key
    for word, mask in enumerate(past_mask(model)):
        key = (key ^ key >> np.uint64(29) ^ (states[:, word] & mask).view(np.uint64)) * np.uint64(
            0x9E3779B97F4A7C15
        )
    return key


def backward_order(model: Model, states: np.ndarray) -> np.ndarray:
    """Successors come first, and the states of one history together."""
    if not len(model.history):
        return np.argsort(-depths(model, states), kind="stable")
    corrections = _count_bits(states, masks(model)[1])
    return np.lexsort((-depths(model, states), by_history(model, states), -corrections))
