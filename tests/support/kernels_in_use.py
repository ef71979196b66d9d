"""A program that uses each kind of kernel. `test_ways.py` runs it in a copy of the package."""

import gc
import json
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from filelock import FileLock
from jvcs_dist.constants import OFFSET  # the test writes this module
from numba import TypingError, types

from jvcs_dist.support.compiled import simd
from jvcs_dist.support.compiled.kernels import (
    bit_count,
    inlined,
    kernel,
    lowest_bit,
    prefetch,
    subroutine,
    was_compiled,
)
from jvcs_dist.support.compiled.methods import Method, opened


class Work(NamedTuple):
    rows: np.ndarray
    word: int


READ = Method(types.int64, types.boolean, types.float64[::1])
_read = READ.caller()


@inlined
def _bits(work):
    return 100 * lowest_bit(work.word) + 10 * bit_count(work.word)


@subroutine
def _row_sum(work, index):
    prefetch(work.rows, index)
    return simd.total(simd.row(work.rows, index) * 2.0)


@kernel
def _implementation(stowed, index, with_bits, out):
    work = opened(stowed)
    out[0] = _row_sum(work, index) + (_bits(work) if with_bits else 0)


@kernel
def read(handle, index, out, place):
    _read(handle, (index, True, out))
    return out[place] + OFFSET


@kernel
def faulty(stowed, index, with_bits, out):
    out[0] = opened(stowed).absent


def is_free_after_failing():
    """A lock that a failed compilation kept would hold up the next for minutes."""
    try:
        READ.bind(faulty, Work(np.zeros((1, 8)), 1))
    except TypingError:
        with FileLock(Path(faulty.stats.cache_path, "kernels_in_use.faulty.lock"), timeout=0):
            return True


def main():
    found = {"was_compiled": was_compiled(read)}
    rows = simd.aligned_zeros(3, np.float64)[:2]
    rows[1] = 1000
    handle, out = READ.bind(_implementation, Work(rows, 0b1100)), np.zeros(2)[:1]
    del rows
    gc.collect()
    found["values"] = [read(handle, 1, out, 0) for _ in range(3)]
    found["loaded"] = bool(read.stats.cache_hits)
    found["private"] = "jvcs_dist.support.compiled.speedups" in sys.modules
    found["caught"] = caught = []
    sys.unraisablehook = lambda ignored: caught.append(ignored.exc_type.__name__)
    read(handle, 2, out, 0)  # both slips stay within memory that is ours
    try:
        read(handle, 1, out, 1)
    except IndexError:
        caught.append("IndexError")
    found["is_free_after_failing"] = is_free_after_failing()
    print(json.dumps(found))
