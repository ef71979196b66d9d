"""Compiles plans into choosers for one problem, and sets the course that they are run on."""

from collections.abc import Sequence
from functools import cached_property
from itertools import compress

import numpy as np

from jvcs_dist.plans.policy.policy import Kind, Policy
from jvcs_dist.plans.policy.progress import bind_progress
from jvcs_dist.plans.policy.suspicion import bind_suspicion
from jvcs_dist.plans.policy.tables import bind_tables
from jvcs_dist.plans.procedure import bind_procedure
from jvcs_dist.plans.simulation.campaigns import Choosers, Course, new_course
from jvcs_dist.plans.simulation.known import MOST_REPEATS, NO_CHOOSER, new_known
from jvcs_dist.plans.simulation.opening import CURSOR, Opening, bind_opening
from jvcs_dist.process.lasting.faults import LastingFaults
from jvcs_dist.process.lasting.rig import Rig, new_rig, write_failing
from jvcs_dist.process.lasting.tracker import bind_posterior
from jvcs_dist.process.process import Process
from jvcs_dist.support.errors import InputError


class Simulator:
    """It serves one thread."""

    def __init__(self, process: Process) -> None:
        self.process, self.known = process, new_known(process.model, process.faults)
        self.truth = process  # whose figures the simulated systems have
        self._history = list(process.problem.start.history)
        self._course: tuple[object, Course] | None = None  # the last, and what it was set for
        self._rules: dict[Kind, tuple[np.ndarray, np.ndarray]] = {}

    @cached_property
    def rig(self) -> Rig:
        return new_rig(self.truth.model, self.truth.system)

    def at(self, state: np.ndarray, events: np.ndarray) -> Course:
        """After these events. Campaigns from here draw each result by its chance."""
        log = np.append(self._first_events, events).astype(np.int64)
        if 2 * len(log) > len(self.known.log):
            raise InputError(
                f"the history repeats tests more than the limit of {MOST_REPEATS:,} times"
            )
        return new_course(self.known, self.rig, state.copy(), log, on_systems=False)

    @cached_property
    def _first_events(self) -> np.ndarray:
        return self.process.events(self._history)

    def course(self, happened: Sequence[str] = (), on_systems: bool | None = None) -> Course:
        """For campaigns that go on after these events, for which the process must have room.

        By default their results follow the problem's own model of faults. On systems, these keep
        their faults, and are drawn from what the history says of them.
        """
        key = tuple(happened), self.process.is_lasting if on_systems is None else on_systems
        if self._course is None or self._course[0] != key:
            self._course = key, self._new_course(*key)
        return self._course[1]

    def _new_course(self, happened: Sequence[str], on_systems: bool) -> Course:
        process = self.process
        course = self.at(process.after_history(happened)[1], process.events(happened))
        if not on_systems:
            return course
        if len(course.log):
            lasting, state = self.truth.lasting.after_history(happened)
            assert isinstance(lasting.faults, LastingFaults)
            rig = self.rig if lasting is self.truth else new_rig(lasting.model, lasting.system)
            posterior = bind_posterior(lasting.faults.circuits(lasting.model), rig, state)
            course = course._replace(rig=rig, posterior=posterior)
        return course._replace(on_systems=True)

    def opening(
        self, opening: Opening, hand_over: float, states: np.ndarray | None = None
    ) -> np.ndarray:
        """The chooser of a strategy. See `bind_opening`."""
        if not hand_over:
            return NO_CHOOSER
        cursor = np.array([(-1, len(self._history), 0, 0, hand_over)], CURSOR)
        return bind_opening(self.known, opening, cursor, states)

    def faulty(self, course: Course) -> list[str]:
        """The parameters that really fail, after the last campaign on a system."""
        fails = np.zeros(self.process.model.parameters, bool)
        write_failing(course.rig, fails)
        return list(compress(self.process.nodes, fails))

    def choosers(self, opening: np.ndarray, policy: Policy) -> Choosers:
        """`opening` is a chooser too."""
        if policy.procedure:
            return Choosers(
                opening, rule=bind_procedure(self.known, policy.procedure, self.process.activities)
            )
        if policy.kind not in self._rules:
            weights = np.zeros(policy.weights.shape)
            if policy.kind == "suspicion":
                rule = bind_suspicion(self.known, self.process, weights)
            else:
                rule = bind_progress(self.known, self.process, weights)
            self._rules[policy.kind] = rule, weights.reshape(-1)
        tables = NO_CHOOSER
        if policy.tables:
            tables = bind_tables(self.known, policy.tables, self.process.activities)
        return Choosers(opening, tables, *self._rules[policy.kind])
