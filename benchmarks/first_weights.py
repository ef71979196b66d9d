"""Fits the weights that a policy's training starts from.

    python -m benchmarks.first_weights lasting|forgotten|suspicion [ROUNDS]

The first two are for the rule of progress, on generated problems of every family. The last is for
the rule of suspicion, on engineers' sheets. It goes on from the present weights.
"""

import sys

import numpy as np

from benchmarks.common import named
from benchmarks.sheets import PACK, SATELLITE, SYSTEMS, imported
from jvcs_dist.plans.policy.learning import improved, new_nudges, nudged
from jvcs_dist.plans.policy.policy import SHARED, untrained
from jvcs_dist.plans.simulation.campaigns import simulate
from jvcs_dist.plans.simulation.known import NO_CHOOSER
from jvcs_dist.plans.simulation.simulator import Simulator
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.process.process import Process

SIZES = {
    "breakdown": (20, 30, 30, 40, 50, 60, 70, 90, 120),
    "chain": (25, 50),
    "redundancy": (25, 45),
    "coverage": (12, 16),
    "weak": (6,),
}
TWINS = 200


def problems(which):
    if which == "suspicion":
        flags = "--faults lasting", "--realistic", "--faults lasting --retest --duration-limit 75"
        yield from (imported(PACK, own) for own in flags)
        yield from (imported(SATELLITE, own) for own in flags[:2])
        yield from map(named, SYSTEMS[:3])
        return
    for family, sizes in SIZES.items():
        for number, size in enumerate(sizes):
            problem = generate_problem(size, family=family, seed=100 + number, shared=0)
            yield Process(apply_edits(problem, {"edit.rules.faults": which})[0])


def main(which, rounds=30):
    kind, random = "suspicion" if which == "suspicion" else "progress", np.random.default_rng(0)
    simulators, count = [Simulator(process) for process in problems(which)], len(SHARED[kind])
    shared, seen = untrained(simulators[0].process.model, kind).weights[:, :count], 3000
    for simulator in simulators * int(rounds):
        policy = untrained(simulator.process.model, kind)
        nudges = new_nudges(policy, TWINS, random)
        policy.weights[:, :count], nudges[..., count:] = shared, 0
        seeds = np.repeat(random.integers(2**62, size=TWINS), 2)
        choosers = simulator.choosers(NO_CHOOSER, policy)
        rows = simulate(simulator.course(), choosers, seeds, nudged(policy.weights, nudges)).rows
        shared, seen = (
            improved(shared, rows.reshape(-1, 2), nudges[..., :count], seen),
            seen + TWINS,
        )
    for name, (size, *rise) in zip(SHARED[kind], shared.T, strict=True):
        print(f"{name}: {np.exp(size):.2g}", *np.round(rise, 1))


if __name__ == "__main__":
    main(*sys.argv[1:])
