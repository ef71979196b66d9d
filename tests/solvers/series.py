"""Random systems of small subsystems, for the tests of tables and of ceilings."""

import numpy as np

from jvcs_dist import Problem


def subsystems(seed, count, tests=1, in_series=True, **rules):
    """Parts with their own tests and a repair each: in series, or each a target of its own."""
    random = np.random.default_rng(seed)
    parts = {f"part{n}": {"p_pass": random.uniform(0.75, 0.95)} for n in range(count)}
    checks = {
        f"check{n}_{part}": {
            "parents": [part],
            "p_pass": {"P": random.uniform(0.75, 0.99), "F": random.uniform(0.05, 0.3)},
            "cost": random.uniform(2, 30),
            "failure_cost": random.choice([0, 15.0]),
        }
        for part in parts
        for n in range(tests)
    }
    fixes = {
        f"fix_{part}": {"parameter": part, "cost": random.uniform(30, 200), "likelihood_ratio": 12}
        for part in parts
    }
    targets = {part: {"revenue": 500, "threshold": 0.93, "loss": 200} for part in parts}
    if in_series:
        gate = {"leak": 0.01, "weights": {part: random.uniform(0.8, 1) for part in parts}}
        parts = parts | {"system": {"parents": list(parts), "noisy_or": gate}}
        targets = {"system": {"revenue": 500 * count, "threshold": 0.9}}
    return Problem(
        parameters=parts,
        verifications=checks,
        corrections=fixes,
        targets=targets,
        rules={"faults": "lasting"} | rules,
    )
