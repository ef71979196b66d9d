"""The courses that a node's draws allow, given those of its parents, and their chances."""

import math
from typing import NamedTuple

import numpy as np

from jvcs_dist.process.encoding import Model, is_done
from jvcs_dist.process.lasting.instances import CODE_BITS, UNSEEN, Instances, instance_at
from jvcs_dist.process.lasting.system import FRESH_DRAW, NO_DRAW, System, blend
from jvcs_dist.support.compiled.kernels import inlined

NO_FIX = -1
TOO_MANY = -1
_GRID = 2.0**42  # ratios are rounded to it, so that equal courses are found equal
_MOST_PARENTS = 64
_MOST_RATIOS = 2**21

# What holds for a node in one instance.
_STAGE = np.dtype(
    [
        ("base", "i8"),  # its row while every parent is in its first state
        ("row", "i8"),
        ("cut", "f8"),  # the first of that row
        ("mends", "f8"),  # the chance that a repair since the last instance succeeded
        ("renews", "?"),
    ],
    align=True,
)
# One way that the draws may have fallen.
PATH = np.dtype(
    [("code", "i8"), ("low", "f8"), ("high", "f8"), ("weight", "f8"), ("mended", "?")], align=True
)


class Courses(NamedTuple):
    """A course's code has its state in each instance, oldest lowest. That of a node without a
    draw says where its ratios begin: each instance's chance of being quiet, over their largest."""

    number: np.ndarray  # (N,) int64: of each node
    first: np.ndarray  # (N + 1,) int64: in `codes`
    codes: np.ndarray  # (limit,) int64
    ratios: np.ndarray  # (_MOST_RATIOS,) float64
    ratios_used: np.ndarray  # (1,) int64
    stages: np.ndarray  # (CODE_BITS + 1,) _STAGE: of the node in hand
    instance_of: np.ndarray  # (_MOST_PARENTS, CODE_BITS + 1) int64: of its parents, at each stage
    chosen: np.ndarray  # (_MOST_PARENTS,) int64: their courses
    paths: np.ndarray  # (limit,) PATH


def new_courses(system: System, limit: int) -> Courses:
    parents = max(
        _MOST_PARENTS, int((system.nodes["parents_to"] - system.nodes["parents_from"]).max())
    )
    return Courses(
        np.zeros(len(system.nodes), np.int64),
        np.zeros(len(system.nodes) + 1, np.int64),
        np.zeros(limit + 2, np.int64),
        np.zeros(_MOST_RATIOS),
        np.zeros(1, np.int64),
        np.zeros(CODE_BITS + 1, _STAGE),
        np.zeros((parents, CODE_BITS + 1), np.int64),
        np.zeros(parents, np.int64),
        np.zeros(limit, PATH),
    )


@inlined
def set_stages(
    model: Model, system: System, instances: Instances, courses: Courses, node: int, next_fix: int
) -> None:
    """`next_fix` is one of the node's own that is done in its last instance, or NO_FIX."""
    entry, count = system.nodes[node], instances.number[node]
    unmended, redesigned = 1.0, False
    for position in range(count):
        stage, moment = courses.stages[position], instances.listed[node, position].moment
        before, was_redesigned = unmended, redesigned
        stage.base, unmended = entry.table, 1.0
        for number in range(entry.fixes_from, entry.fixes_to):
            fix = system.fixes[number]
            is_next = number == next_fix and position == count - 1
            if is_next or is_done(model, instances.moments[moment], fix.attempt):
                unmended *= 1 - fix.success
                redesigned |= fix.renews
            else:
                stage.base += fix.stride
        stage.mends = 1 - unmended / before if before > 0 else 0.0
        stage.renews = entry.draw == FRESH_DRAW or redesigned != was_redesigned
        for parent in range(entry.parents_to - entry.parents_from):
            source = system.parents[entry.parents_from + parent].node
            courses.instance_of[parent, position] = instance_at(system, instances, source, moment)


@inlined
def set_rows(system: System, courses: Courses, node: int, count: int) -> None:
    entry, has_ratios = system.nodes[node], False
    for position in range(count):
        courses.stages[position].row = courses.stages[position].base
    for parent in range(entry.parents_to - entry.parents_from):
        link = system.parents[entry.parents_from + parent]
        source, code = (
            system.nodes[link.node],
            courses.codes[courses.first[link.node] + courses.chosen[parent]],
        )
        if source.draw == NO_DRAW:
            has_ratios = True
            continue
        for position in range(count):
            state = (
                code >> source.bits * courses.instance_of[parent, position] & (1 << source.bits) - 1
            )
            courses.stages[position].row += link.stride * state
    for position in range(count):
        courses.stages[position].cut = system.cuts[courses.stages[position].row]
    if not has_ratios:
        return
    for parent in range(entry.parents_to - entry.parents_from):
        link = system.parents[entry.parents_from + parent]
        if system.nodes[link.node].draw != NO_DRAW:
            continue
        code = courses.codes[courses.first[link.node] + courses.chosen[parent]]
        for position in range(count):
            stage, quiet = (
                courses.stages[position],
                courses.ratios[code + courses.instance_of[parent, position]],
            )
            stage.cut = blend(system, stage.row, link.stride, quiet, stage.cut)


@inlined
def _set_path(
    path: np.record, code: int, low: float, high: float, weight: float, mended: bool
) -> None:
    path.code, path.low, path.high, path.weight, path.mended = code, low, high, weight, mended


@inlined
def _follow_draws(system: System, instances: Instances, courses: Courses, node: int) -> int:
    """Split the draw's range at each instance's cuts. Returns the number of paths, or TOO_MANY."""
    entry, paths, count = system.nodes[node], courses.paths, 1
    _set_path(paths[0], 0, 0.0, 1.0, 1.0, False)
    for position in range(instances.number[node]):
        stage, seen = courses.stages[position], instances.listed[node, position].seen
        if 2 * count * entry.states > len(paths):
            return TOO_MANY
        if stage.mends > 0:
            for number in range(count):
                path = paths[number]
                if not path.mended:
                    _set_path(
                        paths[count],
                        path.code,
                        path.low,
                        path.high,
                        path.weight * stage.mends,
                        True,
                    )
                    path.weight *= 1 - stage.mends
                    count += 1
        for number in range(count):
            path = paths[number]
            code, low, high, weight, mended = (
                path.code,
                path.low,
                path.high,
                path.weight,
                path.mended,
            )
            if stage.renews:
                low, high, weight = 0.0, 1.0, weight * (high - low)
            if mended and entry.passing == 1:
                continue
            if entry.is_leaf and seen != UNSEEN:  # nothing asks which of its states gave the result
                passes = system.cuts[stage.row + entry.passing - 1]
                _set_path(path, code, 0.0, 1.0, weight * (1 - passes if seen else passes), False)
                continue
            path.weight, place, above = 0.0, number, 0.0
            for state in range(entry.states):
                below, above = above, system.cuts[stage.row + state] if state else stage.cut
                fails = state >= entry.passing
                if min(high, above) > max(low, below) and seen != 1 - fails:
                    shown = 0 if mended and fails else state
                    longer = code | shown << entry.bits * position
                    _set_path(
                        paths[place], longer, max(low, below), min(high, above), weight, mended
                    )
                    count += place == count
                    place = count
    return count


@inlined
def _scale_ratios(courses: Courses, node: int, count: int) -> int:
    """A gate's one draw is above every instance's chance of being quiet, or else it is uniform
    below the largest. Parents that do not change thus add no course."""
    if courses.ratios_used[0] + 2 * count > _MOST_RATIOS:
        return TOO_MANY
    largest = 0.0
    for position in range(count):
        largest = max(largest, courses.stages[position].cut)
    for number in range(2):
        weight, code = 1 - largest if number else largest, courses.ratios_used[0]
        if weight > 0:
            for position in range(count):
                ratio = 0.0 if number else courses.stages[position].cut / largest
                courses.ratios[code + position] = math.floor(ratio * _GRID + 0.5) / _GRID
            start = courses.ratios_used[0]
            code = _known_ratios(courses, node, count, start)
            courses.ratios_used[0] += count if code == start else 0
        _set_path(courses.paths[number], code, 0.0, 1.0, weight, False)
    return 2


@inlined
def _known_ratios(courses: Courses, node: int, count: int, new: int) -> int:
    for course in range(courses.number[node]):
        known, position = courses.codes[courses.first[node] + course], 0
        while (
            position < count and courses.ratios[known + position] == courses.ratios[new + position]
        ):
            position += 1
        if position == count:
            return known
    return new


@inlined
def find_paths(system: System, instances: Instances, courses: Courses, node: int) -> int:
    """Fill `paths`, for the parents' `chosen` courses. Returns how many, or TOO_MANY."""
    set_rows(system, courses, node, instances.number[node])
    if system.nodes[node].draw == NO_DRAW:
        return _scale_ratios(courses, node, instances.number[node])
    return _follow_draws(system, instances, courses, node)


@inlined
def course_of(courses: Courses, node: int, code: int) -> int:
    """Its number among the node's. A new one is added."""
    first = courses.first[node]
    courses.codes[first + courses.number[node]], course = code, 0
    while courses.codes[first + course] != code:
        course += 1
    courses.number[node] += course == courses.number[node]
    return course


@inlined
def choose_next(system: System, courses: Courses, node: int) -> None:
    """Step `chosen` on to the next combination, the first parent fastest."""
    entry = system.nodes[node]
    for parent in range(entry.parents_to - entry.parents_from):
        courses.chosen[parent] += 1
        if (
            courses.chosen[parent]
            < courses.number[system.parents[entry.parents_from + parent].node]
        ):
            return
        courses.chosen[parent] = 0
