"""A hash index that numbers states in the order in which they were added."""

from typing import NamedTuple

import numpy as np

from jvcs_dist.process.encoding import copy_state
from jvcs_dist.support.compiled.kernels import inlined, kernel, prefetch, shared

ABSENT = -1
_ROW_MASK = 2**32 - 1


class StateIndex(NamedTuple):
    slots: np.ndarray  # (a power of two,) int64: a hash's high half and row + 1, or 0 if free
    states: np.ndarray  # (capacity, words) int64
    size: np.ndarray  # (1,) int64


def new_index(capacity: int, words: int) -> StateIndex:
    """An empty index. Memory is taken up only as states are added: see `with_room`."""
    states = np.zeros((capacity, words), np.int64)
    return StateIndex(np.zeros(2, np.int64), states, np.zeros(1, np.int64))


def with_room(index: StateIndex, extra: int) -> StateIndex:
    """The same index, with slots for `extra` more states or for as many as it can hold."""
    count = int(index.size[0])
    needed = min(count + extra, len(index.states)) * 3 // 2 + 1
    if needed < len(index.slots):
        return index
    index = index._replace(slots=np.zeros(1 << needed.bit_length(), np.int64))
    index.size[0] = 0
    add_all(index, index.states[:count], np.empty(count, np.int32))
    return index


def _plain(states: np.ndarray) -> np.ndarray:
    """Ray's arrays are read-only, and for those a kernel would be compiled again, in mid-search."""
    return np.require(states, requirements=["C", "W"])


def index_of(states: np.ndarray) -> StateIndex:
    """An index of the distinct ones among these states."""
    index = with_room(new_index(len(states), states.shape[1]), len(states))
    add_all(index, _plain(states), np.empty(len(states), np.int32))
    return index


def rows_of(index: StateIndex, states: np.ndarray) -> np.ndarray:
    rows = np.empty(len(states), np.int32)
    _find_all(index, _plain(states), rows)
    return rows


@shared
def room(index: StateIndex) -> int:
    """How many more states can be added."""
    return min(len(index.slots) * 2 // 3, len(index.states)) - index.size[0]


@inlined
def hash_state(state: np.ndarray) -> int:
    mixed = np.uint64(0)
    for word in range(len(state)):
        mixed = (mixed ^ np.uint64(state[word])) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    mixed *= np.uint64(0xD6E8FEB86659FD93)
    return np.int64(mixed ^ (mixed >> np.uint64(32)))  # type: ignore[return-value]


@inlined
def same_state(a: np.ndarray, b: np.ndarray) -> bool:
    difference = 0
    for word in range(len(a)):
        difference |= a[word] ^ b[word]
    return difference == 0


@inlined
def expect(index: StateIndex, hashed: int) -> None:
    """Start fetching a state's slot, so that several look-ups wait for memory together."""
    prefetch(index.slots, hashed & (len(index.slots) - 1))


@inlined
def expect_row(index: StateIndex, hashed: int) -> int:
    """Once its slot is fetched: start fetching the state that is likely there, and give its row."""
    row = max((index.slots[hashed & (len(index.slots) - 1)] & _ROW_MASK) - 1, 0)
    prefetch(index.states, row * index.states.shape[1])
    return row


@inlined
def _probe(index: StateIndex, state: np.ndarray, hashed: int) -> int:
    """The slot that holds the state, or the free one where it belongs."""
    mask = len(index.slots) - 1
    slot = hashed & mask
    while index.slots[slot] != 0:
        entry = index.slots[slot]
        if (entry ^ hashed) >> 32 == 0 and same_state(index.states[(entry & _ROW_MASK) - 1], state):
            break
        slot = (slot + 1) & mask
    return slot


@inlined
def find(index: StateIndex, state: np.ndarray, hashed: int) -> int:
    """The state's row, or ABSENT."""
    return (index.slots[_probe(index, state, hashed)] & _ROW_MASK) - 1


@inlined
def add(index: StateIndex, state: np.ndarray) -> tuple[int, bool]:
    """The state's row, and whether it is new. The caller makes sure that there is room."""
    hashed = hash_state(state)
    slot = _probe(index, state, hashed)
    if index.slots[slot]:
        return (index.slots[slot] & _ROW_MASK) - 1, False
    row = index.size[0]
    index.size[0] += 1
    copy_state(state, index.states[row])
    index.slots[slot] = (hashed & ~_ROW_MASK) | (row + 1)
    return row, True


@inlined
def expect_ahead(index: StateIndex, states: np.ndarray, position: int) -> int:
    """In a loop over `states`, start fetching what those that are soon to come will need.

    Returns the likely row of one of them, so that the caller can do the same.
    """
    expect(index, hash_state(states[min(position + 16, len(states) - 1)]))
    return expect_row(index, hash_state(states[min(position + 8, len(states) - 1)]))


@kernel
def add_all(index: StateIndex, states: np.ndarray, rows: np.ndarray) -> None:
    for position in range(len(states)):
        expect_ahead(index, states, position)
        rows[position] = add(index, states[position])[0]


@kernel
def _find_all(index: StateIndex, states: np.ndarray, rows: np.ndarray) -> None:
    for position in range(len(states)):
        expect_ahead(index, states, position)
        rows[position] = find(index, states[position], hash_state(states[position]))
