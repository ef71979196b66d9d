"""Follows a policy on simulated systems that keep their faults."""

import numpy as np

from jvcs_dist.plan.plan import Plan
from jvcs_dist.policy.campaigns import Campaigns
from jvcs_dist.policy.estimates import Estimate, replay_of
from jvcs_dist.strategy.replay import Replay
from jvcs_dist.support.errors import InputError

MOST_CAMPAIGNS = 10**6
_BATCH = 500  # so that an interruption is soon heard


def replay_policy(plan: Plan, claim: Estimate, campaigns: int, seed: int) -> Replay:
    if plan.process.problem.start.history:
        raise InputError(
            "start: a policy cannot be replayed where its problem starts mid-campaign; to replay "
            "the run's written strategy, name its strategy.json after the run"
        )
    if not 2 <= campaigns <= MOST_CAMPAIGNS or seed < 0:
        raise InputError(f"give a policy from 2 to {MOST_CAMPAIGNS:,} campaigns, and a seed from 0")
    batches = []
    for first in range(0, campaigns, _BATCH):
        count = min(_BATCH, campaigns - first)
        batch = plan.simulate(count, seed * MOST_CAMPAIGNS + first, on_systems=True)
        unused = np.zeros(0)  # these columns are wide, and a replay does not read them
        batches.append(batch._replace(states=unused, counts=unused, setups=unused))
    whole = Campaigns(*map(np.concatenate, zip(*batches, strict=True)))
    return replay_of(plan.process, whole, claim)
