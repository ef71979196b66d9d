"""Simulated annealing on a strategy's graph, with a price on each node.

A strategy that is best in every state says much the same thing in many slightly different ways.
A move sends one link, or all the links into a node, to another node that serves nearly as well,
perhaps through a few new ones. The nodes that nothing leads to any more are saved.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from jvcs_dist.plans.strategy.simplify import appraiser
from jvcs_dist.plans.strategy.simplify.appraiser import MISFIT, Flows
from jvcs_dist.plans.strategy.simplify.shapes import (
    DEPLOYS,
    FIRST_ACTING,
    IMPOSSIBLE,
    STOPS,
    Shapes,
)
from jvcs_dist.plans.strategy.simplify.wiring import Wiring, lay_out
from jvcs_dist.process.index import new_index, with_room
from jvcs_dist.process.rules import can_go_on_when_ready

MOST_NODES = 2000
_MOST_STATES = 80_000
_MOST_SHAPES = 1_000_000
_DRIFT = 7.0  # in one annealing the price can change by e to this power
_MOST_NEW = 4  # nodes in a row
_TRIES = 6  # to draw a legal action
_ENDS = np.array([STOPS, DEPLOYS])


@dataclass
class _Move:
    """What is to take the place of `old`, while it is grown."""

    wiring: Wiring
    old: int
    allowed: np.ndarray  # the nodes that it may lead to without making a cycle
    freed: np.ndarray  # those that it has not taken up again
    added: int = 0


class Annealer:
    def __init__(self, shapes: Shapes) -> None:
        self._shapes, self._model = shapes, shapes.process.model
        self._random = np.random.default_rng(0)
        self._appraiser = appraiser.new_appraiser(
            self._model, shapes.process.faults, _MOST_SHAPES, 2 * MOST_NODES, _MOST_STATES
        )
        self._index = with_room(new_index(_MOST_STATES, len(self._model.start)), _MOST_STATES)
        self._copied = self._moves = self._nodes_laid_out = 0
        self._price = self._heat = 0.0

    def anneal(
        self,
        root: int,
        price: float,
        can_shrink: Callable[[int, float], bool],
        effort: float,
        heat: float,
    ) -> Iterator[tuple[int, int, float]]:
        """The root, the number of nodes and the value of each strategy on the way.

        The price rises while those two figures `can_shrink`, and falls otherwise. `effort` is
        about in seconds, but it is counted and not timed, so that the result repeats. `heat`
        is the first temperature, as a share of the price.
        """
        if not (self._has_room() and (wiring := self._lay_out(root))):
            return
        value = self._worth(wiring.flows(len(wiring.shapes) - 1), root)
        spent, progress, self._price = self._spent(), 0.0, price
        while progress < 1 and root >= FIRST_ACTING and value > MISFIT and self._has_room():
            self._heat = heat * self._price * (1 - progress)
            self._moves += 1
            if (move := self._try_move(wiring)) and (moved := self._lay_out(move[0])):
                wiring, root, value = moved, move[0], value + move[1]
                yield root, len(wiring.shapes), value
            now = min(1.0, (self._spent() - spent) / effort)
            drift = _DRIFT if can_shrink(len(wiring.shapes), value) else -_DRIFT
            self._price, progress = self._price * math.exp(drift * (now - progress)), now

    def _has_room(self) -> bool:
        return len(self._shapes.parts) < _MOST_SHAPES - 2 * MOST_NODES

    def _spent(self) -> float:
        visits, inferences = self._appraiser.work[0].item()
        nanoseconds = 140_000 * self._moves + 4000 * self._nodes_laid_out + 120 * visits
        return 1e-9 * (nanoseconds + inferences * self._shapes.process.faults.infer_nanoseconds())

    def _try_move(self, wiring: Wiring) -> tuple[int, float] | None:
        """Draw a move. If it is accepted, return the new root and the change in value."""
        random, shapes = self._random.random, self._shapes
        node = wiring.draw(random())
        old, flows = int(wiring.shapes[node]), wiring.flows(node)
        action, *links = shapes.parts[old]
        branch = None if random() < 0.5 else self._branches(action)[0]
        if branch is not None:
            old, after = links[branch], self._after(flows, action, branch)
            if (
                after is None
                or old == IMPOSSIBLE
                or (old == DEPLOYS and not can_go_on_when_ready(self._model))
            ):
                return None
            flows = after

        above, depth = wiring.below[node], 0 if random() < 0.5 else 1 + int(random() * _MOST_NEW)
        allowed = ~above
        allowed[wiring.place[old]] &= depth > 0
        freed = wiring.freed(wiring.place[old], all_links=branch is None)
        move = _Move(wiring, old, np.flatnonzero(allowed), freed)
        if (new := self._grow(move, flows, depth)) is None or new == old:
            return None
        gain = self._worth(flows, new) - self._worth(flows, old)
        saving = self._price * (len(move.freed) - move.added)
        if not (math.isfinite(gain) and gain + saving > self._heat * math.log(1 - random())):
            return None
        if branch is not None:
            links[branch] = new
            new = shapes.join(action, *links)
        return shapes.replace(wiring.shapes[above].tolist(), new), gain

    def _grow(self, move: _Move, flows: Flows, depth: int) -> int | None:
        """A shape for these flows: up to `depth` new nodes in a row, and then old ones."""
        if not len(flows.reach):
            return IMPOSSIBLE
        if not depth:
            return self._best_old(move, flows)
        for _ in range(_TRIES):
            action, links = self._draw_action(move.old), [IMPOSSIBLE, IMPOSSIBLE]
            for branch in self._branches(action):
                if (after := self._after(flows, action, branch)) is None:
                    break
                link = self._grow(move, after, depth - 1 if self._random.random() < 0.5 else 0)
                if link is None:
                    return None
                links[branch] = link
            else:
                shape = self._shapes.join(action, *links)
                move.added += shape not in move.wiring.place
                return shape
        return self._best_old(move, flows)

    def _best_old(self, move: _Move, flows: Flows) -> int | None:
        """Each pays for the freed nodes that it would take up again."""
        taken_up = move.wiring.below[move.freed]
        shapes = np.concatenate([_ENDS, move.wiring.shapes[move.allowed]])
        bonus = self._random.gumbel(0, self._heat, len(shapes))
        bonus[len(_ENDS) :] -= self._price * taken_up.sum(axis=0)[move.allowed]
        place, value = appraiser.best_fit(self._appraiser, flows, shapes, bonus)
        if place >= len(_ENDS):
            move.freed = move.freed[~taken_up[:, move.allowed[place - len(_ENDS)]]]
        return None if value == MISFIT else int(shapes[place])

    def _branches(self, action: int) -> tuple[int, ...]:
        """In a random order."""
        if action >= self._model.verifications:
            return (0,)
        return (0, 1) if self._random.random() < 0.5 else (1, 0)

    def _draw_action(self, old: int) -> int:
        """Mostly one that the old shape takes soon: good strategies differ mainly in order."""
        random, parts = self._random.random, self._shapes.parts
        if old < FIRST_ACTING or random() < 0.3:
            return int(random() * len(self._model.cost))
        while random() < 0.7:
            action, *links = parts[old]
            if (link := links[self._branches(action)[0]]) < FIRST_ACTING:
                break
            old = link
        return parts[old][0]

    def _after(self, flows: Flows, action: int, branch: int) -> Flows | None:
        out = Flows(np.empty_like(flows.states), np.empty_like(flows.reach))
        count = appraiser.push(self._appraiser, flows, action, branch, out)
        return None if count < 0 else Flows(out.states[:count], out.reach[:count])

    def _worth(self, flows: Flows, shape: int) -> float:
        self._copy_shapes()
        return appraiser.best_fit(self._appraiser, flows, np.array([shape]), np.zeros(1))[1]

    def _copy_shapes(self) -> None:
        first, last = self._copied, len(self._shapes.parts)
        if first < last:
            self._appraiser.parts[first:last], self._copied = self._shapes.parts[first:], last
            appraiser.note_needs(self._appraiser, first, last)

    def _lay_out(self, root: int) -> Wiring | None:
        shapes = np.array(self._shapes.within(root))
        self._nodes_laid_out += len(shapes)
        self._copy_shapes()
        return lay_out(self._appraiser, shapes, self._index) if len(shapes) <= MOST_NODES else None
