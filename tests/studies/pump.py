"""A small problem, and units of it that are simulated without the package."""

import numpy as np

import jvcs_dist as jvcs


def pump(seal=0.8, rotor=0.9, success=0.8, faults="lasting"):
    """The seal has a test of its own, and `flow` sees both parts."""
    both = {"parents": ["seal", "rotor"], "noisy_or": {"weights": {"seal": 1, "rotor": 1}}}
    return jvcs.Problem(
        name="Pump",
        parameters={"seal": {"p_pass": seal}, "rotor": {"p_pass": rotor}, "pump": both},
        setups={"rig": {"cost": 50}},
        verifications={
            "leak": {"parents": ["seal"], "p_pass": {"P": 0.95, "F": 0.1}, "cost": 10},
            "flow": {"parents": ["pump"], "p_pass": {"P": 1, "F": 0.05}, "cost": 30},
        },
        corrections={
            "reseal": {"parameter": "seal", "success": success, "cost": 40},
            "new rotor": {"parameter": "rotor", "success": 1, "cost": 90},
        },
        targets={"pump": {"revenue": 2000, "threshold": 0.9, "loss": 4000}},
        rules={"faults": faults, "correction": "any_time"},
    )


def units(count, seed, seal=0.8, rotor=0.9, success=0.8):
    """Each is resealed until it passes the leak test, which the problem's rules do not allow."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        is_sealed, turns, events = random.random() < seal, random.random() < rotor, []
        while random.random() >= (0.95 if is_sealed else 0.1):
            events += ["leak=fail", "reseal"]
            is_sealed |= random.random() < success
        events.append("leak=pass")
        for _ in range(2):
            flows = (is_sealed and turns) or random.random() < 0.05
            events.append("flow=pass" if flows else "flow=fail")
        yield events
