"""The selection rules: the upper confidence bound of a state that is not terminal."""

import math
from typing import NamedTuple

from jvcs_dist.compiled.kernels import shared
from jvcs_dist.compiled.methods import call_address

UCBRB, UCT, SP_MCTS, RANDOM, OWN_RULE = range(5)


class Rule(NamedTuple):
    kind: int
    scale: float  # the unit of money in which bounds are stated
    variance_offset: float  # of SP-MCTS, in squared money
    address: int  # of a researcher's own rule, in this process


@shared
def upper_bound(
    rule: Rule,
    exploration: float,
    parent_visits: int,
    log_parent: float,
    visits: int,
    best: float,
    total: float,
    squares: float,
) -> float:
    """The bound in money, without the size penalty. `log_parent` is ln(parent_visits + 1).

    `total` and `squares` sum the values that the state has given, and `best` is their maximum,
    or the stop revenue before the first.
    """
    if rule.kind == UCBRB:  # Eq. 12
        return best + rule.scale * exploration * log_parent / (visits + 1)
    mean = total / visits if visits else best
    spread = max(squares - visits * mean**2, 0.0)
    if rule.kind == OWN_RULE:
        scale = rule.scale
        variance = spread / max(visits, 1) / scale**2
        given = best / scale, mean / scale, variance, visits, parent_visits, exploration
        return scale * call_address(rule.address, given)
    bound = mean + rule.scale * exploration * math.sqrt(2 * log_parent / (visits + 1))  # Eq. 1
    if rule.kind == SP_MCTS:  # Eq. 2
        bound += math.sqrt((spread + rule.variance_offset) / (visits + 1))
    return bound
