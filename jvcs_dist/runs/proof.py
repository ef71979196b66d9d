"""Backward induction as a whole run, and as the end of a search on a small problem."""

import threading
from time import monotonic

from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.process import Process
from jvcs_dist.runs.ledger import Ledger
from jvcs_dist.runs.outcome import Controls, Outcome
from jvcs_dist.settings import Settings
from jvcs_dist.solvers.exact.cost import demand, fits, require_fit
from jvcs_dist.solvers.exact.induction import Optimum
from jvcs_dist.storage.totals import Totals

_LEAST_TREES = 5_000
_SECONDS_PER_TREE = 1.25e-4
_MOST_SECONDS = 15
_MOST_LISTED = 2**21  # states: few enough to count at the start of every search


class _StoppedError(Exception):
    pass


def _solve(process: Process, stop: threading.Event) -> Optimum | None:
    def check() -> None:
        if stop.is_set():
            raise _StoppedError

    try:
        return Optimum(process, check)
    except _StoppedError:
        return None


def _compile_kernels(problem: Problem) -> None:
    """Those that its rules take, on the least problem that has them."""
    least = {
        "parameters": {"part": {"p_pass": 0.5}},
        "verifications": {"test": {"p_pass": 0.5, "cost": 1}},
        "targets": {"part": {"revenue": 1, "threshold": 1}},
    }
    Optimum(Process(Problem.model_validate(least | {"rules": problem.rules}))).unfold()


def solve_exactly(process: Process, settings: Settings, controls: Controls) -> Outcome:
    require_fit(process.problem, settings.memory.limit_gb)
    _compile_kernels(process.problem)
    began = monotonic()
    if (optimum := _solve(process, controls.stop)) is None:
        raise KeyboardInterrupt  # half an induction gives no strategy
    best = optimum.unfold()
    totals = Totals(seconds=monotonic() - began, optimal=True)
    ledger = Ledger(process.first_actions(), best.value, totals, None)
    ledger.note_root_values(optimum.first_values())
    ledger.close(best.value)
    states = demand(process.problem).states
    return Outcome(best, "solved", totals, ledger.history(), 0, 0, states, best.states)


class Proof:
    """A search hands over to backward induction once it has spent as much as that would cost.

    So it never takes more than twice as long as the better of the two.
    """

    def __init__(self, process: Process, settings: Settings, has_forest: bool) -> None:
        self._process = process
        self._needs_forest = has_forest and settings.budget.seconds is None
        self._possible = (
            settings.search.prove
            and settings.is_ucbrb
            and fits(process.problem, settings.memory.limit_gb, _MOST_LISTED)
        )
        self._seconds = demand(process.problem, _MOST_LISTED).seconds if self._possible else 0.0
        self._possible &= self._seconds <= _MOST_SECONDS

    @property
    def is_possible(self) -> bool:
        return self._possible

    def prepare(self) -> None:
        if self._possible:
            _compile_kernels(self._process.problem)

    def is_due(self, totals: Totals, seconds_left: float | None) -> bool:
        if not self._possible or totals.trees < max(
            _LEAST_TREES, int(self._seconds / _SECONDS_PER_TREE)
        ):
            return False
        # UCBRB2 is given its forest first, unless the trees are too small to make up a period.
        if self._needs_forest and not totals.priors_fitted and totals.trees < 20 * _LEAST_TREES:
            return False
        return seconds_left is None or seconds_left > self._seconds

    def attempt(self, stop: threading.Event) -> Optimum | None:
        return _solve(self._process, stop)
