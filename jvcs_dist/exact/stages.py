"""Joins the solved groups into tables, one stage after another.

From a series' last stage to its first, each group is solved again for every doubt that the stages
before it may have used. Its payoff is then the value of the stages that follow.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from jvcs_dist.compiled.kernels import kernel
from jvcs_dist.exact.payoffs import STAYS, Payoffs, best_tables
from jvcs_dist.exact.pricing import Priced, Series, all_passed
from jvcs_dist.policy.tables import ALLOWANCE, LOST, TOO_MUCH, Stage, Tables
from jvcs_dist.process.index import StateIndex, add, new_index, with_room
from jvcs_dist.process.process import Process

# The doubts used for which a group is solved. Each stands for the cell of those just below it.
_GRID = np.append(np.linspace(0, ALLOWANCE, 127).astype(int), TOO_MUCH)
_RARE = 1e-5  # the chance of a cell, below which a stricter table stands in for its own
# Where other tests will follow, a doubt costs only some share of what is at stake on it.
_SHARES_AT_STAKE = (0.15, 0.5)
_NEVER = 1e-9  # the chance of a state in which a table just ends
_MOST_PROOFS = 4  # tests of a whole target that are counted on
_MOST_DOUBT = 3.0


class Candidate(NamedTuple):
    tables: Tables
    value: float  # if the groups are independent and in series, and nothing else is done


class _Outlook(NamedTuple):
    """What a series is worth after its last stage."""

    unit: float  # of doubt
    worth: np.ndarray  # for each number of units used, up to TOO_MUCH


def assemble(process: Process, solved: Sequence[Priced]) -> list[Candidate]:
    """A few ways to use these groups. Only a simulation can tell which is best."""
    solved = sorted(solved, key=lambda group: (_urgency(group), group.activities))
    by_targets: dict[tuple[str, ...], list[Priced]] = {}
    for group in solved:
        by_targets.setdefault(tuple(group.series.targets or group.activities), []).append(group)
    grouped = {name for group in solved for name in group.activities}
    left_out = [name for name in process.problem.verifications if name not in grouped]

    alone, proved = [], []
    for groups in by_targets.values():
        alone.append(_in_series(groups, _outlook(process, groups, [])))
        proofs = _proofs(process, groups[0].series, left_out)
        proved.append(
            _in_series(groups, _outlook(process, groups, proofs)) if proofs else alone[-1]
        )
    ways = [(True, alone), (False, alone), (False, proved)]
    if left_out:
        for share in _SHARES_AT_STAKE:
            ways.append((False, [_at_price(groups, share) for groups in by_targets.values()]))
    found: list[Candidate] = []
    for stops, parts in ways:
        tables = Tables(stops=stops, series=[stages for stages, _ in parts if stages])
        if tables.series and all(tables != other.tables for other in found):
            found.append(Candidate(tables, sum(value for _, value in parts)))
    return found


def _urgency(group: Priced) -> float:
    """Those come first that are likeliest to end the series, for what they cost."""
    series = group.series
    used = np.where(group.is_lost, 1.0, np.minimum(group.doubt / series.allowance, 1.0))
    payoff = group.gain - 0.7 * series.revenue * used
    [value], visits = best_tables(group.choices, Payoffs.of(payoff), _NEVER)
    ends = visits[visits["edge"] == STAYS]
    cost, risk = (float(ends["chance"] @ own[ends["state"]]) for own in (payoff - value, used**2))
    return cost / (risk + 1e-12)


def _proofs(process: Process, series: Series, tests: list[str]) -> list[tuple[float, ...]]:
    """The tests that say most of a series' only target, each with its chance of a pass if that
    passes and if it fails, its cost and its failure cost."""
    if len(series.targets) != 1 or not tests:
        return []
    start, target = process.model.start, process.nodes.index(next(iter(series.targets)))
    states = [start, *(all_passed(process, [name]) for name in tests)]
    before, *after = process.confidences(np.array(states))
    found = []
    for name, own in zip(tests, after, strict=True):
        passes, test = before[process.nodes.index(name)], process.problem.verifications[name]
        if 0 < before[target] < 1 and (1 - own[target]) < (1 - before[target]) / 2:
            good = passes * own[target] / before[target]
            bad = passes * (1 - own[target]) / (1 - before[target])
            found.append((good, bad, test.cost, test.failure_cost))
    return sorted(found, key=lambda proof: proof[1] / proof[0])[:_MOST_PROOFS]


def _outlook(process: Process, groups: list[Priced], proofs: list[tuple[float, ...]]) -> _Outlook:
    series, problem = groups[0].series, process.problem
    if not series.targets:
        return _Outlook(1.0, np.zeros(TOO_MUCH + 1))
    # The doubt that no group can remove is what they do not account for once their tests pass.
    passed = all_passed(process, {name for group in groups for name in group.activities})
    confidence = process.confidence(passed)
    fixed = float(series.doubt(np.array([confidence[name] for name in series.targets])))
    fixed = max(fixed - sum(group.doubt_if_passed for group in groups), 0.0)

    least = np.exp(-series.allowance)
    ratio = np.prod([good / max(bad, 1e-9) for good, bad, *_ in proofs])
    most = min(float(np.log1p(ratio * np.expm1(series.allowance))), _MOST_DOUBT)
    unit = max(most - fixed, 1e-12) / (ALLOWANCE + 0.5)
    doubt = fixed + unit * np.arange(TOO_MUCH + 1)
    forfeit = (problem.total_revenue - series.revenue) * (problem.rules.delivery == "whole")

    def worth(confidence: np.ndarray, proofs: list[tuple[float, ...]]) -> np.ndarray:
        earned = series.revenue * confidence - series.loss * (1 - confidence)
        best = np.where(confidence > least, earned, -forfeit)
        for position, (good, bad, cost, failure_cost) in enumerate(proofs):
            passes = confidence * good + (1 - confidence) * bad
            then = worth(confidence * good / passes, proofs[position + 1 :])
            best = np.maximum(best, passes * then - (1 - passes) * (failure_cost + forfeit) - cost)
        return best

    return _Outlook(unit, np.append(worth(np.exp(-doubt[:-1]), proofs), -forfeit))


def _in_series(groups: list[Priced], outlook: _Outlook) -> tuple[list[Stage], float]:
    grid = _GRID if groups[0].series.targets else _GRID[-1:]
    worth, solved = outlook.worth, []
    for group in reversed(groups):
        units = np.minimum(np.ceil(group.doubt / outlook.unit - 1e-6), TOO_MUCH).astype(np.int64)
        units[group.is_lost] = LOST
        levels, level = np.unique(units, return_inverse=True)
        ahead = worth[np.minimum(levels[:, None] + grid, TOO_MUCH)]
        ahead[levels == LOST] = group.series.revenue  # which its forfeit has counted
        values, visits = best_tables(group.choices, Payoffs(group.gain, level, ahead), _NEVER)
        ends = visits[visits["edge"] == STAYS]
        later = ends["chance"] * ahead[level[ends["state"]], ends["payoff"]]
        later *= ~group.is_lost[ends["state"]]
        solved.append((group, units, visits, values - np.bincount(ends["payoff"], later)))
        worth = np.interp(np.arange(TOO_MUCH + 1), grid, values)

    stages, value, used = [], 0.0, np.eye(1, TOO_MUCH + 1)[0]  # the chance of each doubt
    for group, units, visits, own_values in reversed(solved):
        shares = np.add.reduceat(used, np.append(0, grid[:-1] + 1))
        cells = np.flatnonzero((shares > _RARE * used.sum()) | (grid == TOO_MUCH))
        visits = visits[np.isin(visits["payoff"], cells)]
        bounds = dict(zip(cells, grid[cells], strict=True))
        stages.append(_stage(group, visits, units, bounds, shares))
        ends = visits[(visits["edge"] == STAYS) & ~group.is_lost[visits["state"]]]
        following = np.zeros(2 * LOST)
        for cell, low, high in zip(cells, [0, *grid[cells] + 1], grid[cells] + 1, strict=False):
            own = ends[ends["payoff"] == cell]
            spread = np.convolve(used[low:high], np.bincount(units[own["state"]], own["chance"], 1))
            following[low : low + len(spread)] += spread
            value += used[low:high].sum() * own_values[cell]
        used = np.append(following[:TOO_MUCH], following[TOO_MUCH:].sum())
    return stages, float(value + used @ outlook.worth)


def _at_price(groups: list[Priced], share: float) -> tuple[list[Stage], float]:
    stages = []
    for group in groups:
        stake = share * (group.series.revenue + group.series.loss)
        payoffs = Payoffs.of(group.gain + stake * np.exp(-group.doubt))
        visits = best_tables(group.choices, payoffs, _NEVER)[1]
        stages.append(
            _stage(group, visits, np.zeros_like(payoffs.level), {0: TOO_MUCH}, np.ones(1))
        )
    return [stage for stage in stages if stage.nodes], 0.0


def _stage(
    group: Priced, visits: np.ndarray, units: np.ndarray, bounds: dict[int, int], shares: np.ndarray
) -> Stage:
    """Each payoff's table is for the doubts up to its bound, and for its share of the campaigns."""
    links = np.zeros((len(units), max(bounds) + 1), np.int64)
    index = with_room(new_index(len(visits), 3), len(visits))
    _share_nodes(group.choices.edges, visits, units, index, np.zeros(3, np.int64), links)
    starts = [(int(bound), int(links[-1, payoff])) for payoff, bound in bounds.items()]
    acts = visits[visits["edge"] != STAYS]
    node, weight = links[acts["state"], acts["payoff"]], acts["chance"] * shares[acts["payoff"]]
    leads = np.bincount(node, weight * acts["lead"]) / (np.bincount(node, weight) + 1e-300)
    nodes = zip(index.states[: index.size[0]].tolist(), leads.tolist(), strict=True)
    return Stage(
        activities=group.activities,
        starts=[list(alike)[-1] for _, alike in groupby(starts, lambda start: start[1])],
        nodes=[(*node, float(f"{lead:.4g}")) for node, lead in nodes],
    )


@kernel
def _share_nodes(
    edges: np.ndarray,
    visits: np.ndarray,
    units: np.ndarray,
    nodes: StateIndex,
    node: np.ndarray,
    links: np.ndarray,
) -> None:
    """Write each state's link in each table. Those that go on alike get the same node."""
    for position in range(len(visits) - 1, -1, -1):
        visit = visits[position]
        own = links[:, visit.payoff]
        own[visit.state] = -1 - units[visit.state]
        if visit.edge != STAYS:
            edge = edges[visit.edge]
            node[0], node[1], node[2] = edge.action, own[edge.first], own[edge.second]
            own[visit.state] = add(nodes, node)[0]
