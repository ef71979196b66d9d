"""Drafts a fixed procedure that earns nearly as much as a plan does.

The first draft copies the plan's habits. It is then edited one row at a time, and an edit stands
if it earns clearly more on the same simulated systems.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.policy.policy import following
from jvcs_dist.plans.procedure import WHEN, Line, Procedure, checklist
from jvcs_dist.plans.simulation.campaigns import Campaigns, counted_seconds, seeds_of, simulate
from jvcs_dist.plans.simulation.estimates import estimate
from jvcs_dist.plans.simulation.known import NO_CHOOSER
from jvcs_dist.plans.simulation.simulator import Simulator

SECONDS = 20.0  # of counted work
_STORIES, _STORY_SHARE = 4000, 0.1  # the most campaigns of the plan, and their share of the work
_SYSTEMS, _SYSTEMS_SHARE = 40_000, 0.05  # likewise of the first draft
_EDITS_PER_ROW = 12  # about how many are tried
_SEED = 2**20  # apart from those on which users value the result
Lines = tuple[Line, ...]


def draft_procedure(plan: Plan, seconds: float = SECONDS) -> Procedure:
    editor = _Editor(
        plan, [_habits(plan, _STORY_SHARE * seconds), checklist(plan.process).lines], seconds
    )
    while editor.seconds > 0 and editor.improve():
        pass
    called_for = {name for line in editor.lines for name in line.on_fail if name != line.test}
    tests = plan.process.problem.verifications
    called_for |= {name for test in tests.values() for name in test.after}
    return Procedure(
        tuple(
            line
            for line in editor.lines
            if line.when != "diagnosis" or line.test in called_for or tests[line.test].required
        )
    )


def _habits(plan: Plan, seconds: float) -> Lines:
    """Tests go in the order in which the plan first runs them, and remedies by how often it tries
    each one first."""
    problem, count = plan.process.problem, 0
    places, remedies = defaultdict[str, list[float]](list), defaultdict[str, Counter[str]](Counter)
    for story in plan.stories(seeds_of(_SEED, _STORIES)):
        events = [problem.parse_event(text) for text in story.events]
        for place, name in enumerate(dict.fromkeys(name for name, result in events if result)):
            places[name].append(place)
        failed = set[str]()
        for (name, result), (remedy, _) in pairwise(events):
            if result == "fail" and (remedy == name or remedy in problem.corrections):
                remedies[name][remedy] += 1 if name in failed else 3
                failed.add(name)
        count, seconds = count + 1, seconds - counted_seconds(story.outcome)
        if seconds < 0:
            break
    lines = []
    for line in checklist(plan.process).lines:
        tried = [name for name, _ in remedies[line.test].most_common()]
        on_fail = tuple(dict.fromkeys([*tried, *line.on_fail]))
        lines.append(
            Line(
                line.test, on_fail, "always" if 2 * len(places[line.test]) > count else "diagnosis"
            )
        )
    return tuple(sorted(lines, key=lambda line: np.mean(places[line.test] or [np.inf])))


class _Editor:
    def __init__(self, plan: Plan, drafts: list[Lines], seconds: float) -> None:
        self._process, self.seconds = plan.process, seconds
        self._simulator = Simulator(plan.process)
        tried = self._run(drafts[0], seeds_of(_SEED, 20))
        each = counted_seconds(tried) / len(tried.rows)
        self._seeds = seeds_of(
            _SEED + 1, int(np.clip(_SYSTEMS_SHARE * seconds / each, 50, _SYSTEMS))
        )
        self._per_edit = max(50, int(seconds / each / _EDITS_PER_ROW / max(len(drafts[0]), 1)))
        found = [self._run(lines, self._seeds) for lines in drafts]
        best = int(np.argmax([own.rows["worth"].mean() for own in found]))
        self.lines, self._counts = drafts[best], found[best].counts
        self._random = np.random.default_rng(_SEED)

    def _run(self, lines: Lines, seeds: np.ndarray) -> Campaigns:
        policy = following(self._process.model, Procedure(lines))
        choosers = self._simulator.choosers(NO_CHOOSER, policy)
        found = simulate(self._simulator.course(), choosers, seeds, policy.weights[None])
        self.seconds -= counted_seconds(found)
        return found

    def improve(self) -> bool:
        """Go through the rows once, the dearest test first. Returns whether any was edited."""
        before, tests = self.lines, self._process.problem.verifications
        for test in sorted(tests, key=lambda name: -tests[name].cost):
            # An edit of the remedies shows only on the systems where the test fails.
            failing = self._seeds[self._counts[:, self._process.event(test, "fail")] > 0]
            row = [line.test for line in self.lines].index(test)
            self._try(list(self._other_remedies(row)), failing[: self._per_edit // 2])
            self._try(
                list(self._other_places(row)),
                self._random.permutation(self._seeds)[: self._per_edit],
            )
        return self.lines != before

    def _try(self, edits: list[Lines], seeds: np.ndarray) -> None:
        if self.seconds <= 0 or len(seeds) < 10 or not edits:
            return
        worth = self._run(self.lines, seeds).rows["worth"]
        gains = [estimate(self._run(lines, seeds).rows["worth"] - worth) for lines in edits]
        sure = [gain.value - 0.75 * gain.interval for gain in gains]
        if max(sure) > 0:
            self.lines = edits[int(np.argmax(sure))]

    def _with(self, row: int, line: Line) -> Lines:
        return (*self.lines[:row], line, *self.lines[row + 1 :])

    def _other_remedies(self, row: int) -> Iterator[Lines]:
        line = self.lines[row]
        reruns = [line.test] * bool(self._process.problem.verifications[line.test].reruns)
        orders = [(name, *line.on_fail) for name in [*line.on_fail[1:3], *reruns]]
        orders += [
            (*line.on_fail, *reruns),
            line.on_fail[:-1],
            line.on_fail[: len(line.on_fail) // 2],
        ]
        for on_fail in dict.fromkeys(tuple(dict.fromkeys(order)) for order in orders):
            if on_fail != line.on_fail:
                yield self._with(row, line._replace(on_fail=on_fail))

    def _other_places(self, row: int) -> Iterator[Lines]:
        line, others = self.lines[row], (*self.lines[:row], *self.lines[row + 1 :])
        if not self._process.problem.verifications[line.test].required:
            yield from (self._with(row, line._replace(when=w)) for w in WHEN if w != line.when)
        if line.when != "diagnosis":
            for place in {max(row - 3, 0), min(row + 3, len(others))} - {row}:
                yield (*others[:place], line, *others[place:])
