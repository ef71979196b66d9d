"""An arithmetic circuit as data, and its evaluation under several sets of evidence at once.

The circuit computes the network polynomial: the sum, over every assignment of the nodes, of
its probability times the weights given to its states. Weights of 0 and 1 are evidence, other
weights are virtual evidence, and the derivative by a weight gives that state's marginal.

The polynomial of a long history can be too small for a float. Only ratios are ever asked for, so
such a lane is worked out again in logarithms, and its results are divided by a common factor. The
logarithm of that factor is its *scale*, which is 0 in any other lane.
"""

import math
from typing import NamedTuple

import numpy as np

from jvcs_dist.support.compiled.kernels import inlined, kernel, shared, subroutine
from jvcs_dist.support.compiled.simd import DOUBLES, aligned_zeros, row, set_row

LANES = DOUBLES
ZERO, ONE, FIRST_WEIGHT = 0, 1, 2  # slots; the other constants follow the weights
PASS, FAIL = 0, 1
OWN_SCALE = math.inf  # asks for whatever scale the lane needs
_TINY = 1e-200  # beside a larger polynomial, whatever underflowed is negligible
_SMALL = 1e-150  # the product of two larger numbers does not underflow
_MOST_LOG = 600.0


class Circuit(NamedTuple):
    leaves: np.ndarray  # (leaves,) float64: the first slots, with every weight at 1
    operations: np.ndarray  # (operations, 4) uint32: slot leaves + i is a * b + c * d
    forward_steps: int  # these operations give the polynomial, the rest its derivatives
    root: int  # the slot of the whole polynomial
    focus: int  # the slot of its terms in which one chosen node passes
    derivatives: np.ndarray  # (weights,) uint32: the slot of the root's derivative by each


def new_slots(circuit: Circuit) -> np.ndarray:
    """Room to evaluate the circuit: (slots, LANES) float64."""
    slots = aligned_zeros(len(circuit.leaves) + len(circuit.operations), np.float64)
    slots[: len(circuit.leaves)] = circuit.leaves[:, None]
    return slots


@shared
def weight_slot(node: int, state: int) -> int:
    return FIRST_WEIGHT + 2 * node + state


@kernel
def evaluate(circuit: Circuit, slots: np.ndarray, marginals: bool) -> None:
    """The forward pass and, where marginals are wanted, the backward pass."""
    operations, leaves = circuit.operations, len(circuit.leaves)
    for step in range(len(operations) if marginals else circuit.forward_steps):
        a, b = row(slots, operations[step, 0]), row(slots, operations[step, 1])
        c, d = row(slots, operations[step, 2]), row(slots, operations[step, 3])
        set_row(slots, leaves + step, a * b + c * d)


@inlined
def may_have_underflowed(slots: np.ndarray, lane: int, root: int) -> bool:
    """False too where the evidence is simply impossible, which small problems often ask about."""
    found = False
    if slots[root, lane] < _TINY:
        for slot in range(root + 1):
            found |= (slots[slot, lane] > 0) & (slots[slot, lane] < _SMALL)
    return found


@inlined
def scale_for(scale: float, log_polynomial: float) -> float:
    if scale != OWN_SCALE:
        return scale
    return log_polynomial if log_polynomial > -math.inf else 0.0


@inlined
def bounded_exp(power: float) -> float:
    """It stays finite, since a derivative may be vast where it multiplies a weight of 0."""
    return math.exp(power if power < _MOST_LOG else _MOST_LOG)


@inlined
def rescale(
    circuit: Circuit, slots: np.ndarray, logs: np.ndarray, lane: int, scale: float
) -> float:
    """After `evaluate`, put a lane's results on a scale, and return it. `logs` is scratch."""
    if scale == 0 or (scale == OWN_SCALE and not may_have_underflowed(slots, lane, circuit.root)):
        return 0.0
    return _evaluate_in_logs(circuit, slots[:, lane], logs, scale)


@subroutine
def _evaluate_in_logs(
    circuit: Circuit, values: np.ndarray, logs: np.ndarray, scale: float
) -> float:
    operations, leaves = circuit.operations, len(circuit.leaves)
    for slot in range(leaves):
        logs[slot] = math.log(values[slot])
    for step in range(len(operations)):
        a, b = logs[operations[step, 0]], logs[operations[step, 1]]
        c, d = logs[operations[step, 2]], logs[operations[step, 3]]
        logs[leaves + step] = np.logaddexp(a + b, c + d)
    scale = scale_for(scale, logs[circuit.root])
    for slot in range(leaves, len(logs)):
        values[slot] = bounded_exp(logs[slot] - scale)
    return scale


@inlined
def joint(circuit: Circuit, slots: np.ndarray, lane: int, node: int, state: int) -> float:
    """The weight of the lane's evidence together with the node's state."""
    derivative = circuit.derivatives[2 * node + state]
    return slots[weight_slot(node, state), lane] * slots[derivative, lane]


@inlined
def share(passed: float, failed: float) -> float:
    """The probability of pass: exactly 0 or 1 where an outcome is impossible."""
    return passed / (passed + failed) if passed > 0 else 0.0
