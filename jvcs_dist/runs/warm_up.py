"""Gets ready for the report while a run waits for Ray."""

from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module

import numpy as np

from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.simulation.opening import giving_up
from jvcs_dist.plans.strategy.evaluate import assess
from jvcs_dist.plans.strategy.simplify.appraiser import best_fit
from jvcs_dist.plans.strategy.simplify.frontier import Frontier
from jvcs_dist.plans.strategy.unfold import Unfolding, extract_listed
from jvcs_dist.process.encoding import DECLINE
from jvcs_dist.process.process import Process
from jvcs_dist.runs.result import replay_of
from jvcs_dist.support.compiled.kernels import was_compiled
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.threads import beside

_SLOW_MODULES = ("jvcs_dist.report.page", "matplotlib.backends.backend_svg", "openpyxl")


def import_meanwhile() -> None:
    beside(lambda: [import_module(name) for name in _SLOW_MODULES])


def plan_of_one_test(process: Process) -> Unfolding:
    tests = [a for a in process.first_actions() if DECLINE < a < process.model.verifications]
    return extract_listed(process, process.model.start[None], np.array(tests[:1] or [DECLINE]))


def rehearsal(process: Process) -> Iterator[object]:
    """Steps that compile the report's kernels.

    The annealer's come last, so that they never delay a search that is ready to begin.
    """
    if was_compiled(best_fit):
        return
    plan = plan_of_one_test(process)
    yield giving_up(plan)
    yield assess(plan)
    yield replay_of(plan)
    with suppress(InputError):  # as where there is no replay
        yield next(Plan(plan).stories(np.zeros(1, np.int64)))
    yield Frontier(plan, plan.states, price_step=2.0)
    yield Frontier.quick(plan, plan.states)
