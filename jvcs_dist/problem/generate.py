"""Seeded synthetic problems."""

import numpy as np

from jvcs_dist.problem.families import FAMILIES, REVENUE, Draft
from jvcs_dist.problem.schema import MAX_NODES, Problem
from jvcs_dist.problem.sections import suggest
from jvcs_dist.problem.validation import validate
from jvcs_dist.support.errors import InputError


def generate_problem(
    parameters: int,
    verifications: int | None = None,
    *,
    family: str = "breakdown",
    seed: int = 0,
    targets: int = 1,
    shared: float = 0.1,
    chained: float = 0.6,
    cost_scale: float = 1.0,
) -> Problem:
    """A problem of one of the `FAMILIES`, by default with the number of tests that suits it.

    The targets are the product and the parameters that follow it. `cost_scale` multiplies every
    cost, and not the revenue. In a breakdown, `shared` is the chance that a part also serves a
    second assembly, and `chained` the chance that a further test of a parameter depends on the
    one before.
    """
    if family not in FAMILIES:
        raise InputError(f"family: there is no family {family!r}; {suggest(family, FAMILIES)}")
    if verifications is None:
        usual = 6 * max(parameters - 1, 1) if family == "weak" else parameters * 3 // 2
        verifications = min(usual, MAX_NODES - parameters)
    if min(parameters, verifications) < 1 or parameters + verifications > MAX_NODES:
        raise InputError(
            f"give at least one of each kind of node, and {MAX_NODES:,} at most in all"
        )
    if not 1 <= targets <= parameters:
        raise InputError(f"targets: give a number from 1 to the {parameters} parameters")
    if not (0 <= shared <= 1 and 0 <= chained <= 1):
        raise InputError("shared and chained are chances: give numbers from 0 to 1")
    if seed < 0 or not 0 < cost_scale < np.inf:
        raise InputError("give a seed from 0, and a cost scale above 0")

    draft = Draft(np.random.default_rng(seed), cost_scale, shared, chained)
    FAMILIES[family](draft, parameters, verifications)
    target = {"revenue": REVENUE / targets, "threshold": 0.9}
    content = {
        "name": f"{family.title()} of {parameters} parameters and {verifications} tests, "
        f"seed {seed}",
        "parameters": draft.parameters,
        "verifications": draft.verifications,
        "corrections": draft.corrections,
        "targets": dict.fromkeys(list(draft.parameters)[:targets], target),
    }
    return validate(Problem, content, "the generated problem")
