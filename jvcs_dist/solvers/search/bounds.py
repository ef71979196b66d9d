"""The selection rules: the upper confidence bound of a state that is not terminal."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numba

from jvcs_dist.support.compiled.kernels import shared
from jvcs_dist.support.compiled.methods import call_address
from jvcs_dist.support.errors import InputError

if TYPE_CHECKING:
    from jvcs_dist.support.plugins import Plugin

UCBRB, UCT, SP_MCTS, RANDOM, OWN_RULE = range(5)
_ARGUMENTS = ("best", "mean", "variance", "visits", "parent_visits", "exploration")
_compiled: dict[Any, Any] = {}  # own rules, whose code must outlive every search that calls it


class SelectionRule(NamedTuple):
    kind: int
    scale: float  # the unit of money in which bounds are stated
    variance_offset: float  # of SP-MCTS, in squared money
    address: int  # of a researcher's own rule, in this process


@shared
def upper_bound(
    rule: SelectionRule,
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


def compile_rule(plugin: "Plugin") -> int:
    """The address of a researcher's own rule, as a C function."""
    function = getattr(plugin.target, "py_func", plugin.target)
    place = f"setting: search.rule: {plugin.name}"
    try:
        if function not in _compiled:
            signature = numba.float64(*[numba.float64] * len(_ARGUMENTS))
            _compiled[function] = numba.cfunc(signature, error_model="numpy")(function)
    except Exception as error:
        reason = " ".join([line for line in str(error).splitlines() if line.strip()][:2])
        raise InputError(
            f"{place} should be a function that numba can compile, from ({', '.join(_ARGUMENTS)}) "
            f"to a number: {reason}"
        ) from None
    if math.isnan(_compiled[function].ctypes(0.5, 0.5, 0.0, 0.0, 0.0, 0.1)):
        raise InputError(f"{place} gives no number at 0 visits, where every state begins")
    return int(_compiled[function].address)
