"""Compiles the search and the simplifier on a second core, while a first run does the rest.

numba compiles one kernel at a time in a process, so this takes a process of its own. It leaves
the kernels on disk, where the run finds them. They serve every problem.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numpy as np

from jvcs_dist.cli.guard import guarded
from jvcs_dist.plans.strategy.simplify.frontier import Frontier
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.process.beliefs import Beliefs
from jvcs_dist.process.model import build_model
from jvcs_dist.process.process import Process
from jvcs_dist.runs.cluster.worker import Worker
from jvcs_dist.runs.warm_up import plan_of_one_test
from jvcs_dist.settings import make_settings
from jvcs_dist.solvers.search.generator import RunSpec
from jvcs_dist.solvers.search.loop import search
from jvcs_dist.solvers.search.recipe import MAX_TREE_NODES, make_recipe
from jvcs_dist.solvers.table.table import Shape
from jvcs_dist.support.compiled.kernels import was_compiled
from jvcs_dist.support.machine import usable_cpus


@contextmanager
def head_start(method: object) -> Iterator[None]:
    if method == "exact" or usable_cpus() < 2 or was_compiled(search):
        yield
        return
    # If it fails, the run compiles them itself and reports the cause.
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as helper:
        try:
            yield
        finally:
            helper.kill()


def _compile_search() -> None:
    """A generator compiles its kernels as it is built. It grows no tree, and so infers nothing."""
    model, settings = build_model(generate_problem(2, 2)), make_settings({})
    unbound = Beliefs(np.zeros(0, np.int64), np.zeros(0, np.int64))
    faults: Any = SimpleNamespace(watched=0, beliefs=lambda model: unbound)
    shape = Shape(4 * MAX_TREE_NODES, len(model.start), with_sums=False)
    Worker(RunSpec(model, faults, 0.0, settings, make_recipe(settings, model, 1), shape, 1), 0)


def _compile_simplifier() -> None:
    """The report needs it last of all."""
    plan = plan_of_one_test(Process(generate_problem(2, 2)))
    Frontier.quick(plan, plan.states)


if __name__ == "__main__":
    guarded(_compile_search)
    guarded(_compile_simplifier)
