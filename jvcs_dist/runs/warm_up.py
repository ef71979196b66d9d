"""Gets ready for the report while a run waits for Ray."""

from importlib import import_module
from threading import Event

import numpy as np

from jvcs_dist.process.encoding import DECLINE
from jvcs_dist.process.process import Process
from jvcs_dist.solving.result import replay_of
from jvcs_dist.strategy.evaluate import assess
from jvcs_dist.strategy.simplify.frontier import Frontier
from jvcs_dist.strategy.unfold import extract_listed
from jvcs_dist.support.threads import beside

_SLOW_MODULES = ("jvcs_dist.report.page", "matplotlib.backends.backend_svg", "openpyxl")


def import_meanwhile() -> None:
    beside(lambda: [import_module(name) for name in _SLOW_MODULES])


def rehearse(process: Process, stop: Event) -> None:
    """Compile the report's kernels on a plan of one step, while actors compile the search's."""
    tests = [a for a in process.first_actions() if DECLINE < a < process.model.verifications]
    plan = extract_listed(process, process.model.start[None], np.array(tests[:1] or [DECLINE]))
    for step in (assess, replay_of, lambda plan: Frontier.quick(plan, plan.states)):
        if not stop.is_set():
            step(plan)
