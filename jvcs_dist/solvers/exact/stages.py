"""Joins the solved groups into tables, one stage after another.

From a series' last stage to its first, each group is solved again for every doubt that the stages
before it may have used. Its payoff is then the value of the stages that follow.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from jvcs_dist.plans.policy.tables import (
    ALLOWANCE,
    LOST,
    NODE,
    TOO_MUCH,
    Stage,
    Tables,
    bind_tables,
)
from jvcs_dist.plans.simulation.known import new_known
from jvcs_dist.process.index import StateIndex, add, new_index, with_room
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import can_go_on_when_ready
from jvcs_dist.solvers.exact.payoffs import STAYS, Payoffs, best_tables
from jvcs_dist.solvers.exact.pricing import (
    Priced,
    TableJob,
    all_passed,
    are_few,
    left_out,
    solve_groups,
)
from jvcs_dist.support.compiled.kernels import kernel

# The doubts used for which a group is solved. Each stands for the cell of those just below it.
_GRID = np.append(np.linspace(0, ALLOWANCE, 127).astype(int), TOO_MUCH)
_RARE = 1e-5  # the chance of a cell, below which a stricter table stands in for its own
# Where other tests will follow, a doubt costs only some share of what is at stake on it.
_SHARES_AT_STAKE = (0.12, 0.35)
_NEVER = 1e-9  # the chance of a state in which a table just ends
_TRIED_LAST = 3  # groups


class Candidate(NamedTuple):
    tables: Tables
    value: float | None  # if the groups are independent and in series, and nothing else is done
    is_likely: bool  # to help, as where few tests span the groups


class _Outlook(NamedTuple):
    """What a series is worth after its last stage."""

    unit: float  # of doubt
    worth: np.ndarray  # for each number of units used, up to TOO_MUCH
    ends_early: bool = False  # whether the process ends once the doubt is within the allowance


class _Solved(NamedTuple):
    """One group, with a payoff for each cell."""

    group: Priced
    units: np.ndarray  # (n,) int64: of doubt in each state, or LOST
    visits: np.ndarray  # VISIT
    ends: np.ndarray  # those of them that hand on to the next stage
    own_values: np.ndarray  # (cells,) float64: without what the later stages earn
    value: float  # with that, if no doubt has been used


def assemble(process: Process, solved: Sequence[Priced]) -> list[Candidate]:
    """A few ways to use these groups. Only a simulation can tell which is best."""
    solved = sorted(solved, key=lambda group: (_urgency(group), group.activities))
    by_targets: dict[tuple[str, ...], list[Priced]] = {}
    for group in solved:
        by_targets.setdefault(tuple(group.series.targets or group.activities), []).append(group)
    problem, series = process.problem, by_targets.values()
    spanning = left_out(problem, [group.activities for group in solved])
    found, begun, is_split = [], len(problem.start.history), are_few(problem, spanning)
    if is_split:
        alone = [_in_series(groups, _outlook(process, groups)) for groups in series]
        stages, value = [own for own, _ in alone], sum(value for _, value in alone)
        found += [Candidate(Tables(stops, stages, begun), value, True) for stops in (True, False)]
    if spanning:
        for share in _SHARES_AT_STAKE[: None if is_split else 1]:
            stages = [_at_price(groups, share) for groups in series]
            found.append(Candidate(Tables(False, stages, begun), None, is_split))
    return [
        own for own in found if any(len(stage.nodes) for one in own.tables.series for stage in one)
    ]


def rehearse(process: Process, job: TableJob) -> None:
    """Compile the kernels that make tables and follow them, on the first steps of one group."""
    assemble(process, solve_groups(job._replace(members=[job.members[0].cut_to(1)])))
    bind_tables(new_known(process.model, process.faults), Tables(True, []), [])


def _urgency(group: Priced) -> float:
    """Those come first that are likeliest to end the series, for what they cost."""
    series = group.series
    used = np.where(group.is_lost, 1.0, np.minimum(group.doubt / series.allowance, 1.0))
    payoff = group.gain - 0.7 * series.revenue * used
    [value], visits = best_tables(group.choices, Payoffs.of(payoff), _NEVER)
    ends = visits[visits["edge"] == STAYS]
    cost, risk = (float(ends["chance"] @ own[ends["state"]]) for own in (payoff - value, used**2))
    return cost / (risk + 1e-12)


def _outlook(process: Process, groups: list[Priced]) -> _Outlook:
    series, problem = groups[0].series, process.problem
    if not series.targets:
        return _Outlook(1.0, np.zeros(TOO_MUCH + 1))
    # The doubt that no group can remove is what they do not account for once their tests pass.
    passed = all_passed(process, {name for group in groups for name in group.activities})
    confidence = process.confidence(passed)
    fixed = float(series.doubt(np.array([confidence[name] for name in series.targets])))
    fixed = max(fixed - sum(group.doubt_if_passed for group in groups), 0.0)

    unit = max(series.allowance - fixed, 1e-12) / (ALLOWANCE + 0.5)
    passing = np.exp(-fixed - unit * np.arange(TOO_MUCH + 1))
    earned = series.revenue * passing - series.loss * (1 - passing)
    forfeit = (problem.total_revenue - series.revenue) * (problem.rules.delivery == "whole")
    worth = np.where(passing > np.exp(-series.allowance), earned, -forfeit)
    ends_early = len(problem.targets) == 1 and not can_go_on_when_ready(process.model)
    return _Outlook(unit, worth, ends_early)


def _backwards(groups: list[Priced], outlook: _Outlook, grid: np.ndarray) -> list[_Solved]:
    """Solve the groups from the last to the first, and return them in their own order."""
    worth, solved = outlook.worth, list[_Solved]()
    untouched = 0 if outlook.ends_early else TOO_MUCH  # the doubt of the later groups
    for group in reversed(groups):
        units = np.minimum(np.ceil(group.doubt / outlook.unit - 1e-6), TOO_MUCH).astype(np.int64)
        units[group.is_lost] = LOST
        levels, level = np.unique(units, return_inverse=True)
        ahead = worth[np.minimum(levels[:, None] + grid, TOO_MUCH)]
        ahead[levels == LOST] = group.series.revenue  # which its forfeit has counted
        goes_on = levels[:, None] + grid + untouched > ALLOWANCE
        payoffs, untouched = Payoffs(group.gain, level, ahead, goes_on), untouched + units[-1]
        values, visits = best_tables(group.choices, payoffs, _NEVER)
        ends = visits[(visits["edge"] == STAYS) & ~group.is_lost[visits["state"]]]
        later = ends["chance"] * ahead[level[ends["state"]], ends["payoff"]]
        own_values = values - np.bincount(ends["payoff"], later, len(grid))
        solved.insert(0, _Solved(group, units, visits, ends, own_values, values[0]))
        worth = np.interp(np.arange(TOO_MUCH + 1), grid, values)
    return solved


def _in_series(groups: list[Priced], outlook: _Outlook) -> tuple[list[Stage], float]:
    """Where the process ends by itself it cuts the last group short, which some bear better."""
    grid = _GRID if groups[0].series.targets else _GRID[-1:]
    lasts = groups[-_TRIED_LAST if outlook.ends_early else -1 :]
    orders = ([*(group for group in groups if group is not last), last] for last in lasts)
    solved = max((_backwards(own, outlook, grid) for own in orders), key=lambda own: own[0].value)

    stages, value, used = [], 0.0, np.eye(1, TOO_MUCH + 1)[0]  # the chance of each doubt
    for group, units, visits, ends, own_values, _ in solved:
        shares = np.add.reduceat(used, np.append(0, grid[:-1] + 1))
        cells = np.flatnonzero((shares > _RARE * used.sum()) | (grid == TOO_MUCH))
        visits = visits[np.isin(visits["payoff"], cells)]
        bounds = dict(zip(cells, grid[cells], strict=True))
        stages.append(_stage(group, visits, units, bounds, shares))
        following = np.zeros(2 * LOST)
        for cell, low, high in zip(cells, [0, *grid[cells] + 1], grid[cells] + 1, strict=False):
            own = ends[ends["payoff"] == cell]
            spread = np.convolve(used[low:high], np.bincount(units[own["state"]], own["chance"], 1))
            following[low : low + len(spread)] += spread
            value += used[low:high].sum() * own_values[cell]
        used = np.append(following[:TOO_MUCH], following[TOO_MUCH:].sum())
    return stages, float(value + used @ outlook.worth)


def _at_price(groups: list[Priced], share: float) -> list[Stage]:
    stages = []
    for group in groups:
        stake = share * (group.series.revenue + group.series.loss)
        payoffs = Payoffs.of(group.gain + stake * np.exp(-group.doubt))
        visits = best_tables(group.choices, payoffs, _NEVER)[1]
        stages.append(
            _stage(group, visits, np.zeros_like(payoffs.level), {0: TOO_MUCH}, np.ones(1))
        )
    return [stage for stage in stages if len(stage.nodes)]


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
    rows = zip(index.states[: index.size[0]].tolist(), leads.tolist(), strict=True)
    nodes = np.array([(*row, float(f"{lead:.4g}")) for row, lead in rows], NODE)
    runs = groupby(starts, lambda start: start[1])
    return Stage(group.activities, [list(alike)[-1] for _, alike in runs], nodes)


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
