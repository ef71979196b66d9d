"""Where a state stands against attempts and limits, as the tests ask it."""

from jvcs_dist.process.encoding import attempts_made
from jvcs_dist.process.model import from_units
from jvcs_dist.process.rules import NOTHING, OVER_LIMIT, obstacle


def attempt_at(process, state, action):
    """Which attempt at a correction this would be, from 1. It is 1 for any other action."""
    correction = action - process.model.verifications
    return 1 + attempts_made(process.model, state, correction) if correction >= 0 else 1


def used(process, state):
    """Of 'spending' and of 'duration' since the start, for each that has a limit."""
    return {
        kind: from_units(int(state[process.model.limit_word + position]), limit)
        for position, (kind, limit) in enumerate(process.problem.limits.given.items())
    }


def limits_force_end(process, state):
    """Whether no activity can come next, although some could without the limits."""
    found = {obstacle(process.model, state, action) for action in range(len(process.activities))}
    return OVER_LIMIT in found and NOTHING not in found
