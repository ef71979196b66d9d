"""The erased results that a state keeps under lasting faults.

For each verification it has their count and their outcomes, oldest first. For each attempt
at a correction that can erase it, it has a *mark*: that count just after the attempt. So erased
result j came after just those attempts whose mark is at most j. Any other order is not kept, and
histories that differ only there are one state.
"""

import numpy as np

from jvcs_dist.process.encoding import PASSES, Model, result_of
from jvcs_dist.support.compiled.kernels import inlined, lowest_bit

MOST_ERASED = 14  # results of one verification; a count above it marks a state past the limit
_WIDTH, _COUNT, _OUTCOMES, _MARKS = range(4)  # rows of Model.history; all but the first give bits


def lay_out_history(erasing: np.ndarray, first_word: int) -> tuple[np.ndarray, int]:
    """Model.history and a state's number of words, from whether attempt a erases test v."""
    history = np.zeros((_MARKS + len(erasing), erasing.shape[1]), np.int32)
    bit = 64 * first_word
    for verification, column in enumerate(erasing.T):
        most = min(int(column.sum()), MOST_ERASED + 1)
        width = history[_WIDTH, verification] = most.bit_length()
        marks = [(_MARKS + attempt, width) for attempt in np.flatnonzero(column).tolist()]
        if not most:
            continue
        for row, size in [(_COUNT, width), (_OUTCOMES, most), *marks]:
            if bit % 64 + size > 64:  # no field lies in two words
                bit += -bit % 64
            history[row, verification], bit = bit, bit + size
    return history, -(-bit // 64)


@inlined
def _field(model: Model, state: np.ndarray, row: int, verification: int) -> int:
    bit = model.history[row, verification]
    return state[bit >> 6] >> (bit & 63) & (1 << model.history[_WIDTH, verification]) - 1


@inlined
def erased_count(model: Model, state: np.ndarray, verification: int) -> int:
    return _field(model, state, _COUNT, verification)


@inlined
def erased_outcome(model: Model, state: np.ndarray, verification: int, run: int) -> int:
    """1 for a fail."""
    bit = model.history[_OUTCOMES, verification] + run
    return state[bit >> 6] >> (bit & 63) & 1


@inlined
def came_before(model: Model, state: np.ndarray, attempt: int, verification: int, run: int) -> bool:
    """Whether an attempt that was made, and can erase the verification, preceded that run."""
    return _field(model, state, _MARKS + attempt, verification) <= run


@inlined
def _add(model: Model, state: np.ndarray, row: int, verification: int, amount: int) -> None:
    bit = model.history[row, verification]
    state[bit >> 6] += amount << (bit & 63)


@inlined
def archive_result(model: Model, state: np.ndarray, verification: int, attempt: int) -> None:
    """Keep any result of a verification that an attempt is about to erase."""
    count, result = erased_count(model, state, verification), result_of(state, verification)
    if result and count <= MOST_ERASED:
        _add(model, state, _OUTCOMES, verification, int(result < 0) << count)
        _add(model, state, _COUNT, verification, 1)
        count += 1
    _add(model, state, _MARKS + attempt, verification, count)


@inlined
def archive(model: Model, state: np.ndarray, correction: int, attempt: int) -> None:
    for word in range(model.verifications // 32 + 1):
        erasable = model.erases[correction, word] & PASSES
        while erasable:
            archive_result(model, state, 32 * word + (lowest_bit(erasable) >> 1), attempt)
            erasable &= erasable - 1
