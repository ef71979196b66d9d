"""A repair's likelihood ratio L and its chance of success s: s = 1 - 1 / (L p + 1 - p).

There p is its parameter's confidence with nothing done or seen. The two models of faults thus
agree on the repair of an untested part.
"""

from collections.abc import Mapping

import numpy as np

from jvcs_dist.problem.schema import Correction, Problem
from jvcs_dist.process.encoding import Model, attempts_of
from jvcs_dist.process.forgotten import REPAIR, Fixes
from jvcs_dist.process.tables import switches

_MOST_RATIO = 1e12
_ROUNDED_SUCCESS = 0.005  # two chances that are this close agree to the nearest percent


def ratio_of(repair: Correction, untested: float) -> float:
    if repair.likelihood_ratio is not None:
        return repair.likelihood_ratio
    success = repair.success or 0.0
    doubt = untested * (1 - success)
    return min(1 + success / doubt, _MOST_RATIO) if doubt > 0 else _MOST_RATIO


def success_of(repair: Correction, untested: float) -> float:
    """A ratio below 1, which only the paper's model allows, is replayed as mending nothing."""
    if repair.success is not None:
        return repair.success
    return _success_from(ratio_of(repair, untested), untested)


def _success_from(ratio: float, untested: float) -> float:
    return max(0.0, 1 - 1 / (1 + (ratio - 1) * untested))


def disagreements(problem: Problem, untested: Mapping[str, float]) -> list[str]:
    """A sentence for each repair whose success and likelihood ratio say different things."""
    found = []
    for name, fix in problem.corrections.items():
        if fix.success is None or fix.likelihood_ratio is None:
            continue
        for parameter in fix.parameters:
            implied = _success_from(fix.likelihood_ratio, untested[parameter])
            if abs(implied - fix.success) > _ROUNDED_SUCCESS:
                found.append(
                    f"the repair {name!r} has a success of {fix.success:g}, but its "
                    f"likelihood_ratio of {fix.likelihood_ratio:g} means {implied:.3g} on "
                    f"{parameter!r}. Lasting faults and replays use the success, and forgotten "
                    "faults the ratio; give only one of them"
                )
                break
    return found


def build_fixes(problem: Problem, model: Model, untested: Mapping[str, float] | None) -> Fixes:
    """Where faults are forgotten. Until `untested` is known, no repair has any effect."""
    number = {name: node for node, name in enumerate([*problem.nodes, *switches(problem)])}
    nodes, ratios = np.zeros(model.corrections, np.int64), np.zeros(model.corrections)
    listed = []
    for correction, (name, fix) in enumerate(problem.corrections.items()):
        if fix.kind != "repair":
            nodes[correction] = number[name]
            continue
        own = {number[p]: ratio_of(fix, untested[p]) if untested else 1.0 for p in fix.parameters}
        nodes[correction], ratios[correction] = next(iter(own.items()))
        listed += [(node, a, own[node]) for node in own for a in attempts_of(model, correction)]
    by_node, by_attempt = sorted(listed), sorted((attempt, node) for node, attempt, _ in listed)
    return Fixes(
        nodes,
        ratios,
        np.array([(ratio, attempt) for _, attempt, ratio in by_node], REPAIR),
        np.searchsorted([node for node, _, _ in by_node], range(model.parameters + 1)),
        np.array([node for _, node in by_attempt], np.int64),
        np.searchsorted([attempt for attempt, _ in by_attempt], range(model.attempts + 1)),
    )
