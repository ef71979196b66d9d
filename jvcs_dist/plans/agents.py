"""Plans that are written in Python: a user's function, one campaign at a time."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from jvcs_dist.plans.simulation.campaigns import Campaigns, Stepper, seeds_of
from jvcs_dist.plans.simulation.known import STOP
from jvcs_dist.plans.simulation.simulator import Simulator
from jvcs_dist.problem.sections import suggest
from jvcs_dist.process.process import Process
from jvcs_dist.support.errors import InputError


class Situation(NamedTuple):
    """What a function that chooses is told."""

    events: tuple[str, ...]  # such as "t3=fail" and "fix2", in order
    confidence: dict[str, float]  # that each node passes now
    legal: tuple[str, ...]  # the activities that may come next


class Agent:
    """The function gets a Situation, or its three parts. It returns an activity, or None."""

    def __init__(self, process: Process, name: str, function: Callable[..., Any]) -> None:
        self.process, self._name, self._function = process, name, function
        try:
            inspect.signature(function).bind(None)
        except TypeError:
            self._function = lambda situation: function(*situation)

    def batches(self, campaigns: int, seed: int, on_systems: bool) -> Iterator[Campaigns]:
        """As `Plan.batches`."""
        process = self.process
        stepper = Stepper(Simulator(process).course((), on_systems))
        known = stepper.course.known
        nodes = [process.nodes.index(name) for name in process.confidence(process.model.start)]
        names = [process.nodes[node] for node in nodes]
        for own in seeds_of(seed, campaigns).tolist():
            stepper.begin(own)
            events = [process.text_of(event) for event in stepper.course.log.tolist()]
            while not stepper.is_over:
                legal = tuple(process.activities[a] for a in np.flatnonzero(stepper.legal))
                confidence = dict(zip(names, known.confidence[nodes].tolist(), strict=True))
                chosen = self._function(Situation(tuple(events), confidence, legal))
                stepper.take(self._action(chosen, legal, known.state))
                events += map(
                    process.text_of, known.log[len(events) : known.now["length"][0]].tolist()
                )
            yield stepper.out

    def _action(self, chosen: Any, legal: tuple[str, ...], state: np.ndarray) -> int:
        process = self.process
        if chosen is None:
            return STOP
        if not isinstance(chosen, str) or chosen not in process.action_of:
            advice = suggest(str(chosen), process.activities)
            raise InputError(f"{self._name}: it chose {chosen!r}, which is no activity; {advice}")
        if chosen not in legal:
            reason = process.why_illegal(state, process.action_of[chosen])
            raise InputError(
                f"{self._name}: it chose {chosen!r} where that is not allowed: {reason}"
            )
        return process.action_of[chosen]
