"""Smaller strategies, and what they cost in value."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jvcs_dist.plans.strategy.application import follow
from jvcs_dist.plans.strategy.simplify.annealer import MOST_NODES, Annealer
from jvcs_dist.plans.strategy.simplify.choices import list_choices
from jvcs_dist.plans.strategy.simplify.prices import Compact, sweep_prices, value_without
from jvcs_dist.plans.strategy.simplify.shapes import Shapes
from jvcs_dist.plans.strategy.unfold import Unfolding, extract_listed
from jvcs_dist.support.errors import InputError

DEFAULT_LOSS = 0.01
_LARGEST_START = MOST_NODES * 3 // 5
_FULL_EFFORT_NODES = 250  # a smaller strategy takes less
_LONG_PLAN = 100  # nodes
_MOST_SKIPPING = 500_000  # states times the nodes of the network
_ROUNDING = 1e-12


class Point(NamedTuple):
    nodes: int
    value: float


@dataclass(frozen=True)
class Goal:
    """The best strategy within `max_nodes`, or else the smallest within `loss`."""

    loss: float | None = None
    max_nodes: int | None = None

    def __post_init__(self) -> None:
        loss, limit = self.loss, self.max_nodes
        if loss is not None and limit is not None:
            raise InputError("give a loss or a node limit, not both")
        if loss is not None and not 0 <= loss <= 1:
            raise InputError(f"the loss is a share of the value, as in 0.01 or 1%; found {loss:g}")
        if limit is not None and limit < 1:
            raise InputError(f"the node limit must be at least 1; found {limit}")

    @property
    def share(self) -> float:
        return DEFAULT_LOSS if self.loss is None else self.loss

    def can_shrink(self, point: Point, whole_value: float) -> bool:
        if self.max_nodes is not None:
            return point.nodes > self.max_nodes
        return point.value >= whole_value - (self.share + _ROUNDING) * abs(whole_value)

    def choose(self, points: Sequence[Point], whole_value: float) -> Point:
        """Among points of rising size and value."""
        if self.max_nodes is not None:
            return [point for point in points if point.nodes <= self.max_nodes][-1]
        return next((point for point in points if self.can_shrink(point, whole_value)), points[-1])


_ROUGH, _FAIR = Goal(0.1), Goal(0.03)


def _skipping(given: Unfolding) -> Iterator[np.ndarray]:
    """For each verification of a strategy, its likeliest states as they would be without it."""
    actions, reach = given.steps["action"], given.steps["reach"]
    tests = np.unique(actions[(actions >= 0) & (actions < given.process.model.verifications)])
    likeliest = given.states[np.argsort(-reach, kind="stable")]
    for test in tests.tolist():
        states = likeliest[: _MOST_SKIPPING // len(given.process.nodes) // len(tests)].copy()
        states[:, test >> 5] &= ~(np.int64(3) << 2 * (test & 31))
        yield states


class Frontier:
    """The best strategy found at each size, up to that of a given one.

    Pricing plans again over a set of states, and rewiring then starts from what that found.
    """

    def __init__(self, given: Unfolding, other_states: np.ndarray, price_step: float) -> None:
        self._given, self._shapes = given, Shapes(given.process)
        self._scale = given.process.problem.total_revenue or 1.0
        root = self._shapes.of(given)
        self._whole = len(self._shapes.within(root))
        # By nodes: the value, and the root among the shapes or what will give it.
        self._found: dict[int, tuple[float, int | Compact]] = {self._whole: (given.value, root)}
        states = np.concatenate([given.states, other_states])
        self._choices = list_choices(given.process.model, given.process.faults, states)
        for priced in sweep_prices(given, self._choices, price_step):
            self._offer(priced.nodes, priced.value, priced)
        self._annealer = Annealer(self._shapes)

    @classmethod
    def quick(cls, given: Unfolding, other_states: np.ndarray) -> "Frontier":
        """In a second or two, for a report."""
        frontier = cls(given, np.concatenate([other_states, *_skipping(given)]), price_step=2.0)
        frontier._rewire(Goal(), 3 * DEFAULT_LOSS, Goal(), effort=0.7)
        return frontier

    @classmethod
    def thorough(cls, given: Unfolding, other_states: np.ndarray, goal: Goal) -> "Frontier":
        """At a high price a rough strategy becomes a checklist, which then gains value cheaply.
        At a low one, a good strategy keeps its value as it shrinks. Either may win."""
        frontier, share = cls(given, other_states, price_step=1.2), max(goal.share, 1e-4)
        near = Goal(max_nodes=4 * goal.max_nodes) if goal.max_nodes else goal
        looser = Goal(min(2 * share, 1))
        starts = near, goal, _ROUGH, looser, goal, goal
        prices = 2 * share, 5 * share, _ROUGH.share / 2, 3 * share, 5 * share, 2 * share
        for start, price in zip(starts, prices, strict=True):
            frontier._rewire(start, price, goal, effort=2.0)
        # A plan that is still long has more to gain from slow cooling.
        for start in (Goal(share / 2), goal, goal):
            if goal.choose(frontier.points, given.value).nodes > _LONG_PLAN:
                frontier._rewire(start, 2 * share, goal, effort=8.0, heat=0.7)
        return frontier

    @property
    def points(self) -> list[Point]:
        """Of rising size and value."""
        rising: list[Point] = []
        for nodes, (value, _) in sorted(self._found.items()):
            if not rising or value > rising[-1].value + _ROUNDING * self._scale:
                rising.append(Point(nodes, value))
        return rising

    def value_without(self, activity: int) -> float:
        """Of the best strategy that its states allow without an activity."""
        return value_without(self._given.process.model, self._choices, activity)

    def pick(self, goal: Goal) -> Unfolding:
        root = self._root(goal.choose(self.points, self._given.value))
        return follow(self._given.process, self._shapes.strategy(root))

    def _offer(self, nodes: int, value: float, source: int | Compact) -> None:
        if nodes < self._whole and value > self._found.get(nodes, (-np.inf,))[0]:
            self._found[nodes] = value, source

    def _root(self, point: Point) -> int:
        source = self._found[point.nodes][1]
        if isinstance(source, int):
            return source
        return self._shapes.of(extract_listed(self._given.process, source.states, source.actions))

    def _rewire(
        self, start: Goal, price: float, goal: Goal, effort: float, heat: float = 0.3
    ) -> None:
        """`price` is that of all the first strategy's nodes, as a share of the given value."""
        whole_value = self._given.value
        starts = (start, _FAIR, _ROUGH, Goal(max_nodes=_LARGEST_START))
        candidates = (aim.choose(self.points, whole_value) for aim in starts)
        first = next(point for point in candidates if point.nodes <= _LARGEST_START)
        for root, nodes, value in self._annealer.anneal(
            self._root(first),
            price * abs(whole_value) / first.nodes,
            lambda nodes, value: goal.can_shrink(Point(nodes, value), whole_value),
            effort * min(1, self._whole / _FULL_EFFORT_NODES),
            heat,
        ):
            self._offer(nodes, value, root)
