"""Seeded randomness inside kernels."""

import numpy as np

from jvcs_dist.support.compiled.kernels import inlined


@inlined
def uniform_of(number: int) -> float:
    """A number in [0, 1) that is fixed by an integer: the finaliser of SplitMix64."""
    mixed = np.uint64(number)
    mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(mixed >> np.uint64(11))) * 2.0**-53


@inlined
def uniform(stream: np.ndarray) -> float:
    """The next number of a stream, which is one int64."""
    stream[0] -= 0x61C8864680B583EB
    return uniform_of(stream[0])


def new_stream(*seeds: int) -> np.ndarray:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).view(np.int64)
