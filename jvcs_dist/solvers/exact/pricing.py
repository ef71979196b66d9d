"""Solves each group alone at many prices for confidence, and keeps the choices that any calls for.

A group that is alone behind a target *owns* it, and is solved for its real revenue. Groups that
share targets are a *series*. Each leaves some *doubt* of them: minus the logarithm of their
confidence, which adds up over parts that must all pass.
"""

from collections import Counter
from collections.abc import Collection
from itertools import groupby
from typing import NamedTuple

import numpy as np

from jvcs_dist.problem.graph import reach
from jvcs_dist.problem.schema import Problem, Target
from jvcs_dist.process.process import Process
from jvcs_dist.solvers.exact.choices import Choices, Skeleton, endings, list_shape, narrowed, weigh
from jvcs_dist.solvers.exact.groups import (
    Group,
    Splitter,
    least_confidence,
    linked,
    seconds_to_weigh,
)
from jvcs_dist.solvers.exact.payoffs import STAYS, Payoffs, best_tables
from jvcs_dist.support.errors import InputError

# The states of a group: where many tests span the groups, the most that are listed, and in all.
_SMALL, _LARGE, _LARGEST = 2**17, 1_200_000, 2**32
_LEAST = 2**12  # that are listed
_SMALL_SHARE = 0.125  # of the work that small groups may take
_FEW_TESTS, _FEW_SHARE = 2, 0.04  # these together are few of a problem's tests
_MOST_DOUBT = 2.0  # that is worth telling apart
_NO_HOPE = 30.0  # the doubt at a confidence of 0
_LEVELS = 128  # of doubt, in a factor of e
_PRICES = 24  # for each stake
_STAKES = (1.0, 0.4, 0.7, 0.15)  # shares of a series' worth that giving it up may lose
_RARE = 1e-7  # the chance of a state whose choice is not kept
_STAGE_SECONDS, _PRICING_SECONDS = 0.02, 3e-7  # of counted work in a series: a group, and a state
_JOB_SECONDS = 1.0


class Series(NamedTuple):
    targets: dict[str, Target]  # that its groups share; none if it is one group that owns its own

    @property
    def revenue(self) -> float:
        return sum(target.revenue for target in self.targets.values())

    @property
    def loss(self) -> float:
        return sum(target.loss for target in self.targets.values())

    def doubt(self, confidence: np.ndarray) -> np.ndarray:
        """From that of each target, (n, targets). They count by what is at stake on them."""
        stakes = np.array([target.revenue + target.loss for target in self.targets.values()])
        each = -np.log(np.nan_to_num(confidence).clip(np.exp(-_NO_HOPE), 1.0))
        return each @ (stakes / (stakes.sum() or 1.0))

    @property
    def allowance(self) -> float:
        """The doubt up to which a deployment earns something."""
        least = [max(least_confidence(t), np.exp(-_MOST_DOUBT)) for t in self.targets.values()]
        return max(float(self.doubt(np.array(least))), 1e-12)


class Member(NamedTuple):
    """The series' targets come first in the group's problem, and earn nothing there."""

    group: Group
    series: Series
    others: float  # the revenue of the targets that it does not own

    def cut_to(self, states: int) -> "Member":
        return self._replace(group=self.group._replace(states=min(self.group.states, states)))


class TableJob(NamedTuple):
    members: list[Member]  # of one shape
    seconds: float  # of counted work


class Priced(NamedTuple):
    """What is left of a group's choices."""

    activities: list[str]
    series: Series
    choices: Choices
    gain: np.ndarray  # (n,) float64: what its own targets earn in each state, or what it forfeits
    is_lost: np.ndarray  # (n,) bool: whether that is all the other targets' revenue
    doubt: np.ndarray  # (n,) float64: more than the least that it can leave
    doubt_if_passed: float  # likewise, once its tests have all passed


def all_passed(process: Process, activities: Collection[str]) -> np.ndarray:
    """The state after each test among these that has no result at the start has passed."""
    state = process.model.start
    for name, result in zip(process.activities, process.results(state[None])[0], strict=False):
        if not result and name in activities:
            state = process.after(state, process.event(name))
    return state


def left_out(problem: Problem, groups: list[list[str]]) -> set[str]:
    """The tests that are in no group, as those are that span several."""
    return problem.verifications.keys() - {name for group in groups for name in group}


def are_few(problem: Problem, tests: set[str]) -> bool:
    return len(tests) <= _FEW_TESTS + _FEW_SHARE * len(problem.verifications)


def table_jobs(problem: Problem, seconds: float, most_states: int) -> list[TableJob]:
    """Jobs that fit in so much counted work; none if tables cannot help or would take longer.

    A group with too many states is solved only as many steps ahead as fit.
    """
    splitter = Splitter(problem)
    groups = splitter.find_groups(_LARGEST)
    spanning = left_out(problem, groups)
    if problem.rules.faults != "lasting" and spanning:  # the search is then hard to beat
        return []
    if not are_few(problem, spanning):  # the rule will do most of the work
        groups, seconds = splitter.find_groups(_SMALL), _SMALL_SHARE * seconds
    members = sorted(_members(splitter, groups), key=lambda member: member.group.shape)
    while len(members) > 1 and most_states >= _LEAST:
        jobs = []
        for _, same in groupby(members, lambda member: member.group.shape):
            alike = [own.cut_to(min(most_states, _LARGE)) for own in same]
            parts = min(len(alike), 1 + int(_seconds(alike) / _JOB_SECONDS))
            jobs += [TableJob(alike[n::parts], _seconds(alike[n::parts])) for n in range(parts)]
        if sum(job.seconds for job in jobs) <= seconds:
            return jobs
        most_states = min(most_states, _LARGE) * 2 // 3
    return []


def _seconds(members: list[Member]) -> float:
    weighing = (seconds_to_weigh(member.group, n > 0) for n, member in enumerate(members))
    shared = [member.group.states for member in members if member.series.targets]
    return sum(weighing) + _STAGE_SECONDS * len(shared) + _PRICING_SECONDS * sum(shared)


def _members(splitter: Splitter, groups: list[list[str]]) -> list[Member]:
    problem = splitter.problem
    inner = {own[0]: set().union(*map(splitter.behind.__getitem__, own)) for own in groups}
    targets = {
        key: reach(own, splitter.children) & problem.targets.keys() for key, own in inner.items()
    }
    sharers = Counter(name for own in targets.values() for name in own)
    series: dict[str, Series] = {}
    for keys in linked(targets):
        shared = sorted({name for key in keys for name in targets[key] if sharers[name] > 1})
        series |= dict.fromkeys(keys, Series({name: problem.targets[name] for name in shared}))
    members = []
    for activities in groups:
        if not targets[key := activities[0]]:
            continue
        shared_with = series[key].targets
        owned = {name: problem.targets[name] for name in sorted(targets[key] - shared_with.keys())}
        kept = dict.fromkeys(sorted(targets[key] & shared_with.keys()), Target(revenue=0)) | owned
        group = splitter.cut_out(activities, inner[key] | reach(owned, splitter.parents), kept)
        others = problem.total_revenue - sum(target.revenue for target in owned.values())
        members.append(Member(group, series[key], others))
    return members


def solve_groups(job: TableJob) -> list[Priced]:
    shape, solved = None, []
    for member in job.members:
        try:
            process = Process(member.group.problem)
        except InputError:  # its part of the history passes the limit of inference
            continue
        shape = shape or list_shape(process.model, member.group.states)
        solved.append(_solve(process, shape, member))
    return solved


def _solve(process: Process, shape: Skeleton, member: Member) -> Priced:
    problem, series = process.problem, member.series
    choices, confidence = weigh(process, shape)
    np.nan_to_num(choices.chance, copy=False)
    ends = endings(process.model, shape.states, np.nan_to_num(confidence))
    blocks = (problem.rules.delivery == "whole") & ~ends["deploys"]
    forfeit = np.where(blocks, member.others, np.minimum(ends["waivers"], member.others))
    gain = np.where(ends["revenue"] > 0, ends["revenue"], -forfeit)

    passed = process.confidences(all_passed(process, process.activities)[None])
    rows = np.vstack([confidence, passed[:, process.model.targets]])
    of_series = np.ones((len(rows), len(series.targets)))
    columns = [column for column, name in enumerate(series.targets) if name in problem.targets]
    of_series[:, columns] = rows[:, : len(columns)]
    doubt = series.doubt(of_series)
    doubt, if_passed = doubt[:-1] - doubt.min(), doubt[-1] - doubt.min()

    edges = best_tables(choices, _payoffs(series, gain, doubt), _RARE)[1]["edge"]
    choices, states = narrowed(choices, np.unique(edges[edges != STAYS]))
    gain, doubt = gain[states], doubt[states]
    is_lost = (gain <= -member.others) & (member.others > 0)
    return Priced(process.activities, series, choices, gain, is_lost, doubt, if_passed)


def _payoffs(series: Series, gain: np.ndarray, doubt: np.ndarray) -> Payoffs:
    """Each charges a price for doubt, until that has taken up some stake."""
    if not series.targets:
        return Payoffs.of(gain)
    fatal = np.geomspace(series.allowance / 24, 6 * series.allowance, len(_STAKES) * _PRICES)
    fatal[-4:] = np.geomspace(fatal[-4], max(8.0, 4 * fatal[-1]), 4)
    # The levels of doubt are finest where there is least.
    scale = series.allowance / 64
    level = (np.log1p(doubt / scale) * _LEVELS + 0.5).astype(np.int64)
    doubts = np.expm1(np.arange(level.max() + 1) / _LEVELS) * scale
    stakes = series.revenue * np.tile(_STAKES, _PRICES)
    return Payoffs.of(gain, level, -stakes * np.minimum(doubts[:, None] / fatal, 1.0))
