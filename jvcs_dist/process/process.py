"""A problem compiled for the kernels, with the names of its parts."""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from threading import RLock
from typing import Any

import numpy as np

from jvcs_dist.problem.schema import Limits, Problem, Start
from jvcs_dist.process.beliefs import Beliefs, infer
from jvcs_dist.process.compilation import compile_faults, weigh_repairs, with_successes
from jvcs_dist.process.encoding import (
    DECLINE,
    deciding_correction,
    event_of,
    event_ranges,
    retest_mask,
    unpack,
)
from jvcs_dist.process.lasting.builder import build_system
from jvcs_dist.process.lasting.faults import LastingFaults
from jvcs_dist.process.lasting.system import System
from jvcs_dist.process.model import after_event, build_model, from_units, state_of, states_after
from jvcs_dist.process.reasons import why_illegal
from jvcs_dist.process.repairs import disagreements
from jvcs_dist.process.rules import (
    OVER_LIMIT,
    action_value,
    advance,
    barring_limit,
    before_result,
    ending,
    legal_actions,
    needs_setup,
    obstacle,
    units_left,
    write_open_items,
)
from jvcs_dist.support.errors import InputError

# What declining is called among the names of activities.
DEPLOYING, STOPPING, NO_CORRECTION = "(deploy)", "(stop)", "(no correction)"


class Process:
    """The verification process of one problem. Building it compiles the network."""

    def __init__(
        self, problem: Problem, expected: Sequence[str] = (), is_new: bool = False
    ) -> None:
        """`expected` are events that may repeat an activity more often than the rules allow.

        A problem that `is_new` is refused if inference would take gigabytes.
        """
        self.problem = problem
        self.nodes = list(problem.nodes)
        self.activities = list(problem.activities)
        self.action_of = {name: action for action, name in enumerate(self.activities)}
        self.model = build_model(problem, expected)
        self._lock = RLock()  # the jobs of a sweep share a process between threads
        self._wider: Process | None = None
        self.is_lasting = problem.rules.faults == "lasting"
        self.faults, self._has_confidence = compile_faults(problem, self.model)
        if is_new and isinstance(self.faults, LastingFaults):
            self.faults.require_modest()
        self._beliefs: Beliefs | None = None
        self._untested = self.confidence(np.zeros_like(self.model.start))
        weigh_repairs(problem, self.model, self.faults, self._untested)
        if not self.is_lasting:
            self._beliefs = None  # they were bound to repairs without effect
        if problem.start.history:
            self._check_start()

    def __getstate__(self) -> dict[str, Any]:
        """It can be sent to other processes, without its scratch space."""
        return vars(self) | {"_lock": None, "_beliefs": None, "_wider": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=RLock())

    def new_beliefs(self) -> Beliefs:
        return self.faults.beliefs(self.model)

    @cached_property
    def system(self) -> System:
        """The system with lasting faults, on which any plan is replayed."""
        if isinstance(self.faults, LastingFaults):
            return self.faults.system
        return with_successes(
            self.problem, build_system(self.problem, self.model)[0], self._untested
        )

    @cached_property
    def lasting(self) -> "Process":
        """The same problem where faults last, which says what a history means for a real system."""
        rules = self.problem.rules.model_copy(update={"faults": "lasting"})
        return (
            self if self.is_lasting else Process(self.problem.model_copy(update={"rules": rules}))
        )

    def events(self, happened: Sequence[str]) -> np.ndarray:
        """Those that texts such as 'mu19=fail' and 'phi5' name."""
        if not isinstance(happened, list | tuple) or not all(isinstance(e, str) for e in happened):
            raise InputError(f'expected a list of events, as in ["t3=fail", "fix2"]: {happened!r}')
        return np.array([self.event(*self.problem.parse_event(e)) for e in happened], np.int64)

    def text_of(self, event: int) -> str:
        tests = self.model.verifications
        if event >= 2 * tests:
            return self.activities[event - tests]
        return f"{self.activities[event >> 1]}={'fail' if event & 1 else 'pass'}"

    def state(self, start: Start) -> np.ndarray:
        return state_of(self.problem, self.model, start)

    def event(self, activity: str | None, result: str | None = None) -> int:
        """The event of a result or of a correction; with None, of declining a correction."""
        action = len(self.activities) if activity is None else self.action_of[activity]
        return event_of(self.model.verifications, action) + (result == "fail")

    def after(self, state: np.ndarray, event: int) -> np.ndarray:
        following = np.empty_like(state)
        advance(self.model, state, event, following)
        return following

    def after_happening(self, state: np.ndarray, text: str) -> np.ndarray:
        """The state after an event such as 'mu19=fail', or an error that says why there is none."""
        state = after_event(self.problem, self.model, self.action_of, state, text)
        if not self.is_possible(state):
            raise InputError(f"{text}: the network gives this result no chance after those before")
        return state

    def after_history(self, happened: Sequence[str]) -> tuple["Process", np.ndarray]:
        """The state after anything that can really happen, and a process that has room for it.

        That is this one, unless an activity was repeated more often than the rules allow.
        """
        process, events = self, self.events(happened)
        states = states_after(self.model, self.model.start, events)
        if states is None:
            process = self._with_room(tuple(happened))
            states = states_after(process.model, process.model.start, events)
        if states is None or not process._can_occur(states):
            return process, reduce(process.after_happening, happened, process.model.start)
        return process, states[-1]

    def _with_room(self, happened: tuple[str, ...]) -> "Process":
        with self._lock:
            wanted = build_model(self.problem, happened).terms
            if self._wider is None or not np.array_equal(self._wider.model.terms, wanted):
                self._wider = Process(self.problem, happened)
            return self._wider

    def _can_occur(self, states: np.ndarray) -> bool:
        """A long history is checked as a whole, and step by step only to name what is wrong."""
        # Where faults are forgotten, an event may erase a result that could not have occurred.
        checked = states[-1:] if self.is_lasting else states
        confidences = self.confidences(checked)[:, self._has_confidence]
        return bool((confidences != 0).any(axis=1).all())

    def confidences(self, states: np.ndarray) -> np.ndarray:
        """Every node's confidence, in the order of `nodes`: (states, words) to (states, nodes).

        It is NaN for a node that has no passing state, or that was left out.
        """
        out = np.empty((len(states), len(self.nodes)))
        with self._lock:
            self._beliefs = self._beliefs or self.new_beliefs()
            infer(self._beliefs, np.ascontiguousarray(states), out)
        out[:, ~self._has_confidence] = np.nan
        return out

    def confidence(self, state: np.ndarray) -> dict[str, float]:
        """Of the nodes that have one."""
        found = zip(
            self.nodes, self.confidences(state[None])[0].tolist(), self._has_confidence, strict=True
        )
        return {name: confidence for name, confidence, has_one in found if has_one}

    def chance(self, state: np.ndarray, verification: int) -> float:
        """That it passes if it is run next, also where that is a rerun."""
        before_result(self.model, state, verification, before := np.empty_like(state))
        return float(self.confidences(before[None])[0, self.model.parameters + verification])

    def ending(self, state: np.ndarray) -> tuple[float, bool, bool]:
        """What ending in a state earns, whether the process must, and whether that deploys."""
        return ending(self.model, state, self.confidences(state[None])[0, self.model.targets])

    def open_items(self, states: np.ndarray) -> np.ndarray:
        """Which verifications are open items: (states, words) to (states, V) bool."""
        words = np.zeros_like(states, order="C")
        if len(self.model.required):
            write_open_items(self.model, np.ascontiguousarray(states), words)
        return unpack(words)[:, event_ranges(self.model)[0][::2]]

    def awaiting_retest(self, states: np.ndarray) -> np.ndarray:
        """The open items that have failed and not passed since: as `open_items`."""
        mask = unpack(retest_mask(self.model))
        return (
            unpack(states)[:, mask]
            if mask.any()
            else np.zeros((len(states), self.model.verifications), bool)
        )

    def results(self, states: np.ndarray) -> np.ndarray:
        """1 for a valid pass, -1 for a valid fail, 0 for none: (states, words) to (states, V)."""
        bits = unpack(states)[:, event_ranges(self.model)[0]].astype(np.int8)
        return bits[:, ::2] - bits[:, 1::2]

    def setup_paid(self, state: np.ndarray, action: int) -> str | None:
        """The set-up that an action would pay for here."""
        if action == DECLINE or not needs_setup(self.model, state, action):
            return None
        return self.problem.verifications[self.activities[action]].setup

    def left(self, state: np.ndarray) -> dict[str, float]:
        """Of 'spending' and of 'duration', for each that has a limit. It is never below 0."""
        return {
            kind: from_units(max(units_left(self.model, state, position), 0), limit)
            for position, (kind, limit) in enumerate(self.problem.limits.given.items())
        }

    def why_illegal(self, state: np.ndarray, action: int) -> str | None:
        """A clause such as 'it has a valid result', or None if the activity can come next."""
        return why_illegal(self, state, action)

    def barred_by_limits(self, state: np.ndarray) -> dict[str, str]:
        """Each activity that could come next but for a limit, with that limit."""
        kinds = list(self.problem.limits.given)
        return {
            name: kinds[barring_limit(self.model, state, action)]
            for action, name in enumerate(self.activities)
            if kinds and obstacle(self.model, state, action) == OVER_LIMIT
        }

    def problem_after(self, happened: Sequence[str]) -> Problem:
        """The problem that starts after these events, with what they leave of its limits."""
        if not happened:
            return self.problem
        process, state = self.after_history(happened)
        start = Start(events=[*self.problem.start.history, *happened])
        return self.problem.model_copy(
            update={"start": start, "limits": Limits(**process.left(state))}
        )

    def disagreements(self) -> list[str]:
        """A warning for each repair whose success and likelihood ratio say different things."""
        return disagreements(self.problem, self._untested)

    def first_actions(self) -> dict[int, str]:
        """The legal actions at the start, with their names."""
        model, start = self.model, self.model.start
        _, ends, deploys = self.ending(start)
        end = {DECLINE: DEPLOYING if deploys else STOPPING}
        if ends:
            return end
        actions = np.empty(2 + len(self.activities), np.int64)
        legal = {
            a: self.activities[a]
            for a in actions[1 : legal_actions(model, start, actions)].tolist()
        }
        if not deciding_correction(model, start):
            return end | legal
        offered = {
            a: n
            for a, n in legal.items()
            if not self.is_past_limit(self.after(start, self.event(n)))
        }
        return {DECLINE: NO_CORRECTION} | offered

    def action_value(
        self, state: np.ndarray, action: int, value_of: Callable[[np.ndarray], float]
    ) -> float:
        """The value of an action, given that of any state."""
        model, (revenue, ends, _) = self.model, self.ending(state)
        if ends or (action == DECLINE and not deciding_correction(model, state)):
            return revenue
        name = None if action == DECLINE else self.activities[action]
        event, chance, second = self.event(name), 1.0, 0.0
        if name in self.problem.verifications:
            chance, second = self.chance(state, action), value_of(self.after(state, event + 1))
        return action_value(
            model, state, action, chance, value_of(self.after(state, event)), second
        )

    def is_past_limit(self, state: np.ndarray) -> bool:
        return self.is_lasting and bool(
            np.isnan(self.confidences(state[None])[0, self.model.targets[0]])
        )

    def is_possible(self, state: np.ndarray) -> bool:
        """Whether its valid results can occur together: each has a chance, given the others."""
        results, fewer = self.results(state[None])[0], state.copy()
        for verification in np.flatnonzero(results):
            event = self.event(
                self.activities[verification], "fail" if results[verification] < 0 else None
            )
            fewer[event >> 6] ^= np.int64(1) << np.int64(event & 63)
            chance = self.confidences(fewer[None])[0, self.model.parameters + verification]
            if chance == (results[verification] < 0):
                return False
        return True

    def _check_start(self) -> None:
        start, state = self.problem.start, np.zeros_like(self.model.start)
        states = states_after(self.model, state, self.events(start.events))
        if start.events and states is not None and self._can_occur(states):
            return
        try:
            reduce(self.after_happening, start.events, state)
        except InputError as error:
            raise InputError(f"start.events: {error}") from None
        if not self.is_possible(self.model.start):
            raise InputError(
                f"start.results: the network gives {', '.join(start.results)} no chance "
                "of these results together; check them against its tables"
            )


def compile_problem(problem: Problem, source: str, is_new: bool = False) -> Process:
    try:
        return Process(problem, is_new=is_new)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
