"""Tables: what to do in one small group of activities after another, worked out exactly.

The groups of a *series* share an allowance of doubt. Each group's table is chosen by how much of it
the groups before have used.
"""

from typing import Any, NamedTuple

import numpy as np

from jvcs_dist.plans.simulation.known import CHOOSE, SILENT, STOP, Known, chance_of_pass, may_take
from jvcs_dist.process.encoding import event_of, events_of, is_verification
from jvcs_dist.support.compiled.kernels import inlined, kernel
from jvcs_dist.support.compiled.methods import opened

ALLOWANCE = 8192  # units of doubt
TOO_MUCH = ALLOWANCE + 1  # no more is counted
LOST = TOO_MUCH + 1  # in place of a doubt: nothing can be delivered, so the tables end
_NO_EVENT = -1
_EVENT_NANOSECONDS = 4
_STAGE = np.dtype([("starts_from", "i8"), ("nodes_from", "i8"), ("is_first", "?")], align=True)
NODE = np.dtype(
    [
        ("action", "i4"),  # its place among the stage's activities
        ("first", "i4"),  # the link after a pass or a correction
        ("second", "i4"),  # after a fail
        ("lead", "f8"),  # about how much more a pass is worth, which takes luck out of a simulation
    ],
    align=True,
)


class Stage(NamedTuple):
    """One group's tables, which share their nodes.

    A *link* is an earlier node's number or, from -1 downwards, the end of a table that leaves a
    doubt from 0 upwards.
    """

    activities: list[str]
    starts: list[tuple[int, int]]  # the link for any doubt used up to each, and last for TOO_MUCH
    nodes: np.ndarray  # NODE


class Tables(NamedTuple):
    stops: bool  # once they are done; otherwise the policy's rule goes on
    series: list[list[Stage]]
    begun: int = 0  # the events of their problem's start, which they allow for


class _Reader(NamedTuple):
    known: Known
    begun: int
    stops: bool
    stages: np.ndarray  # (stages,) _STAGE
    starts: np.ndarray  # (starts, 2) int64
    nodes: np.ndarray  # NODE
    stage_of: np.ndarray  # (events,) int64: the stage that has its activity, or one past the last
    earliest: np.ndarray  # (stages + 1,) int64: scratch, for each stage's first place in the log
    later: np.ndarray  # (most events,) int64: scratch, for the same stage's next place


def bind_tables(known: Known, tables: Tables, activities: list[str]) -> np.ndarray:
    """A group is passed over where it needs an activity that the problem does not have."""
    action_of = {name: action for action, name in enumerate(activities)}
    listed = [(stage, at == 0) for series in tables.series for at, stage in enumerate(series)]
    stages, starts, nodes = list[tuple](), list[tuple](), [np.zeros(0, NODE)]
    stage_of = np.full(len(known.counts), len(listed))
    for number, (stage, is_first) in enumerate(listed):
        actions = [action_of.get(name, SILENT) for name in stage.activities]
        stages.append((len(starts), sum(map(len, nodes)), is_first))
        starts += stage.starts
        nodes.append(stage.nodes.copy())
        nodes[-1]["action"] = np.take(actions, stage.nodes["action"])
        for action in set(actions) - {SILENT}:
            event = event_of(known.model.verifications, action)
            stage_of[event : event + 1 + (action < known.model.verifications)] = number
    reader = _Reader(
        known,
        tables.begun,
        tables.stops,
        np.array(stages, _STAGE),
        np.array(starts, np.int64).reshape(-1, 2),
        np.concatenate(nodes, dtype=NODE),
        stage_of,
        np.zeros(len(listed) + 1, np.int64),
        np.zeros_like(known.log),
    )
    return CHOOSE.bind(_choose, reader)


@kernel
def _choose(stowed: Any, _campaign: int) -> None:
    """Each group is read from its own events alone, in whatever order the groups were taken.

    One that is off its table or barred is left to the rule, and counted as if its tests passed.
    """
    reader = opened(stowed)
    known, now, used, stops = reader.known, reader.known.now[0], 0, reader.stops
    now.work += _EVENT_NANOSECONDS * (now.length + len(reader.stages))
    reader.earliest[:] = _NO_EVENT
    for place in range(now.length - 1, reader.begun - 1, -1):
        number = reader.stage_of[known.log[place]]
        reader.later[place], reader.earliest[number] = reader.earliest[number], place
    for number, stage in enumerate(reader.stages):
        used, start = 0 if stage.is_first else used, stage.starts_from
        while reader.starts[start, 0] < used:
            start += 1
        nodes = reader.nodes[stage.nodes_from :]
        link, is_on = _follow(reader, nodes, reader.starts[start, 1], reader.earliest[number])
        if link >= 0 and is_on and nodes[link].action >= 0 and may_take(known, nodes[link].action):
            now.action = nodes[link].action
            if is_verification(known.model, now.action):
                now.chance, now.lead = chance_of_pass(known, now.action), nodes[link].lead
            return
        stops &= link < 0 and is_on
        while link >= 0:
            link = nodes[link].first
        if -1 - link == LOST:
            break
        used = min(used - 1 - link, TOO_MUCH)
    if stops and reader.earliest[-1] == _NO_EVENT:
        now.action = STOP


@inlined
def _follow(reader: _Reader, nodes: np.ndarray, link: int, place: int) -> tuple[int, bool]:
    """Where a group's events lead in its table, and whether they all keep to it."""
    while place != _NO_EVENT:
        if link < 0 or nodes[link].action < 0:
            return link, False
        first, second = events_of(reader.known.model, nodes[link].action)
        event = reader.known.log[place]
        if event != first and event != second:
            return link, False
        link, place = (
            nodes[link].first if event == first else nodes[link].second,
            reader.later[place],
        )
    return link, True
