"""How much each basic event of a fault tree matters to its top event."""

from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.inference.circuit import FAIL, PASS, evaluate, new_slots, weight_slot
from jvcs_dist.process.inference.compiler import compile_network
from jvcs_dist.process.tables import build_tables


def failures(problem: Problem) -> tuple[dict[str, float], dict[str, float]]:
    """Each node's chance of failing, and the largest share of a target's that is due to it.

    The share is Fussell and Vesely's importance: the part of the target's chance of failing that
    goes if the node is known to pass. Failures are summed as such, so rare ones keep their digits.
    """
    names = list(problem.nodes)
    circuit = compile_network(build_tables(problem), names, next(iter(problem.targets)), set(names))
    slots = new_slots(circuit)

    def weights(state: int) -> list[float]:
        found = slots[circuit.derivatives[state::2], 0]
        return (found * slots[[weight_slot(n, state) for n in range(len(names))], 0]).tolist()

    evaluate(circuit, slots, True)
    chances, passes = dict(zip(names, weights(FAIL), strict=True)), weights(PASS)
    shares: dict[str, float] = {}
    for target in filter(chances.__getitem__, problem.targets):
        slots[weight_slot(names.index(target), PASS)] = 0
        evaluate(circuit, slots, True)
        for name, passed, and_target_fails in zip(names, passes, weights(PASS), strict=True):
            share = 1 - and_target_fails / passed / chances[target] if passed else 1.0
            if abs(share) > max(abs(shares.get(name, 0)), 1e-12):
                shares[name] = share
        slots[weight_slot(names.index(target), PASS)] = 1
    return chances, {name: shares.get(name, 0.0) for name in names}
