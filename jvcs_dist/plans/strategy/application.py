"""A strategy applied to a problem."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from jvcs_dist.plans.strategy.graph import CORRECT, DEPLOY, NOWHERE, VERIFY, Strategy
from jvcs_dist.plans.strategy.unfold import Unfolding, unfold
from jvcs_dist.problem.sections import suggest
from jvcs_dist.process.encoding import DECLINE, correcting_mask
from jvcs_dist.support.errors import InputError

if TYPE_CHECKING:
    from jvcs_dist.process.process import Process


def follow(process: "Process", strategy: Strategy) -> Unfolding:
    """Apply a strategy to a problem, which need not be the one that it was made for.

    A path ends early where the problem's thresholds are met, and as a stop where the strategy
    ends without meeting them.
    """
    model = process.model
    for kind, word, known in (
        (VERIFY, "verification", process.problem.verifications),
        (CORRECT, "correction", process.problem.corrections),
    ):
        for activity in np.unique(strategy.activity[strategy.kind == kind]):
            if (name := strategy.names[activity]) not in known:
                raise InputError(
                    f"the strategy uses {name!r}, which is not a {word} of this problem; "
                    + suggest(name, known)
                )
    actions = np.array(
        [process.action_of.get(name, DECLINE) for name in strategy.names] + [DECLINE]
    )
    moves = np.column_stack([actions[strategy.activity], strategy.first, strategy.second])
    moves[strategy.kind >= DEPLOY] = (DECLINE, NOWHERE, NOWHERE)
    moves = np.vstack([moves, (DECLINE, NOWHERE, NOWHERE)]).astype(np.int64)
    flag = correcting_mask(model)

    def choose(states: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        chosen = moves[nodes]
        # 'No correction' has no node: the same node is asked again in the next state.
        declined = (states & flag).any(axis=1) & (chosen[:, 0] < model.verifications)
        chosen[declined, 0], chosen[declined, 1] = DECLINE, nodes[declined]
        return chosen

    return replace(unfold(process, choose, strategy.root), source=strategy)
