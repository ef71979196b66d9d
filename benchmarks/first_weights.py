"""Fits the weights that a policy's training starts from, on generated problems of every family.

    python -m benchmarks.first_weights lasting|forgotten [ROUNDS]

It goes on from the present ones, and prints those for jvcs_dist/policy/weights.py.
"""

import sys

import numpy as np

from jvcs_dist.policy.campaigns import Simulator
from jvcs_dist.policy.estimates import without_luck
from jvcs_dist.policy.learning import nudged
from jvcs_dist.policy.policy import Opening
from jvcs_dist.policy.weights import NAMES, first_weights
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.process.process import Process
from jvcs_dist.strategy.unfold import STEP

SIZES = {
    "breakdown": (20, 30, 30, 40, 50, 60, 70, 90, 120),
    "chain": (25, 50),
    "redundancy": (25, 45),
    "coverage": (12, 16),
    "weak": (6,),
}
TWINS, RATE = 120, 0.6
NO_OPENING = Opening(np.zeros(1, STEP), np.zeros((1, 1)), np.ones(1, bool))


def main(faults, rounds=30):
    is_lasting, random, simulators = faults == "lasting", np.random.default_rng(0), []
    for family, sizes in SIZES.items():
        for number, size in enumerate(sizes):
            problem = generate_problem(size, family=family, seed=100 + number, shared=0)
            process = Process(apply_edits(problem, {"edit.rules.faults": faults})[0])
            simulators.append(Simulator(process.model, process.faults, process.system))
    shared, seen = first_weights(process.model, is_lasting)[:, : len(NAMES)], 0
    for simulator in simulators * int(rounds):
        nudges = random.standard_normal((TWINS, *shared.shape))
        weights = np.pad(nudged(shared, nudges), [(0, 0), (0, 0), (0, len(simulator.model.cost))])
        seeds = np.repeat(random.integers(2**62, size=TWINS), 2)
        rows = simulator.run(weights, NO_OPENING, seeds, is_lasting).rows
        leads = without_luck(*(rows[key][::2] - rows[key][1::2] for key in ("worth", "luck")))
        seen += TWINS
        step = np.tensordot(leads / leads.std(), nudges, 1) * RATE / np.sqrt(5000 + seen)
        shared = nudged(shared, step[None])[0]
    for name, (size, rise) in zip(NAMES, shared.T, strict=True):
        print(f"{name}: ({np.exp(size):.2g}, {rise:.1f})")


if __name__ == "__main__":
    main(*sys.argv[1:])
