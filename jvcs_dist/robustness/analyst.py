"""The pieces of work of a study. Each takes and gives plain data, and runs in one process."""

from typing import Any

from jvcs_dist.cluster.pool import LocalPool
from jvcs_dist.exact.cost import demand, fits
from jvcs_dist.plan.margin import most_margin, with_margin
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.process import Process
from jvcs_dist.report import words
from jvcs_dist.robustness.inputs import drawn, limit_on
from jvcs_dist.settings import make_settings
from jvcs_dist.solving.outcome import Controls, Outcome
from jvcs_dist.solving.solve import solve
from jvcs_dist.strategy.application import follow
from jvcs_dist.strategy.evaluate import assess
from jvcs_dist.strategy.graph import DEPLOY, NOWHERE, Strategy
from jvcs_dist.support.errors import InputError

_MOST_LISTED = 2**21  # states, for which the exact solver is considered
_EXACT_SECONDS = 2.0  # it is used at least up to these
_PATIENCE = 5000  # trees
_TIE = 1e-4  # of the revenue, between two first actions
_STEPS_FOR_DRAWS, _LEAST_DRAWS = 2_000_000, 20


def draws_for(strategy_steps: int, wanted: int) -> int:
    return min(wanted, max(_LEAST_DRAWS, _STEPS_FOR_DRAWS // strategy_steps))


class Worker:
    def __init__(self, problem: Problem, strategy: Strategy) -> None:
        self._problem, self._strategy = problem, strategy

    def _edited(self, path: str, setting: Any) -> Process:
        return Process(apply_edits(self._problem, {f"edit.{path}": setting})[0])

    def work(self, kind: str, *arguments: Any) -> dict[str, Any]:
        """A setting under which the plan or its start cannot be followed gives only a note."""
        try:
            return getattr(self, kind)(*arguments)
        except InputError as error:
            return {"note": str(error)}


class Analyst(Worker):
    def __init__(self, problem: Problem, strategy: Strategy) -> None:
        super().__init__(problem, strategy)
        plan = follow(Process(problem), strategy)
        self._value, self._first = plan.value, plan.by_state.describe(plan.by_state.root)
        # Unless a limit cuts it off, the plan does the same at any cost, and is linear in each.
        self._per_unit: dict[str, tuple[float, float]] = {}
        spent = {own.name: own for own in assess(plan).activities}
        for name, activity in problem.activities.items():
            section = "verifications" if name in problem.verifications else "corrections"
            for key in ("cost", "failure_cost"):
                if given := getattr(activity, key, 0):
                    times = getattr(spent.get(name), key, 0) / given
                    self._per_unit[f"{section}.{name}.{key}"] = given, times

    def held(self, path: str, setting: Any) -> dict[str, Any]:
        if path in self._per_unit and not limit_on(self._problem, path):
            given, times = self._per_unit[path]
            return {"held_value": self._value - (setting - given) * times}
        return {"held_value": follow(self._edited(path, setting), self._strategy).value}

    def replanned(
        self, path: str, setting: Any, margin: float, seconds: float, seed: int
    ) -> dict[str, Any]:
        process = self._edited(path, setting)
        outcome = _plan(process, min(margin, 0.9 * most_margin(process.problem)), seconds, seed)
        best, held = outcome.best, self.held(path, setting)["held_value"]
        if best.value < held and not outcome.totals.optimal:  # the plan in hand is the best known
            return {
                "replanned_value": held,
                "first_action": self._first,
                "optimal": False,
                "changes": False,
            }
        first = best.by_state.describe(best.by_state.root)
        values = {
            words.action(process, name): value for name, value in outcome.totals.root_values.items()
        }
        lead = best.value - max(held, values.get(self._first, held))
        return {
            "replanned_value": best.value,
            "first_action": first,
            "optimal": outcome.totals.optimal,
            "changes": first != self._first and lead > _TIE * self._problem.total_revenue,
        }

    def draw(
        self, error: float, seed: int, number: int, strategy: Strategy | None = None
    ) -> dict[str, Any]:
        """`misses` is the chance of coming to a `deploy` with a target under its threshold."""
        strategy = strategy or self._strategy
        plan = follow(Process(drawn(self._problem, error, [seed, number])), strategy)
        reach, deploys = plan.steps["reach"] * plan.is_end, plan.steps["deploys"]
        meant = (plan.tags != NOWHERE) & (strategy.kind[plan.tags] == DEPLOY)
        return {
            "value": plan.value,
            "deploys": float(reach @ deploys),
            "misses": float(reach @ (meant & ~deploys)),
        }

    def margin(
        self, margin: float, seconds: float, error: float, seed: int, draws: int
    ) -> dict[str, Any]:
        plan = _plan(Process(self._problem), margin, seconds, seed).best
        numbers = range(draws_for(len(plan.steps), draws))
        return {
            "value": plan.value,
            "draws": [self.draw(error, seed, n, plan.strategy) for n in numbers],
        }


def _plan(process: Process, margin: float, seconds: float, seed: int) -> Outcome:
    problem = process.problem
    is_small = fits(problem, None, _MOST_LISTED) and demand(problem, _MOST_LISTED).seconds <= max(
        seconds, _EXACT_SECONDS
    )
    settings: dict[str, Any] = {
        "method": "exact" if is_small else "ucbrb1",
        "seed": seed,
        "cluster.workers": 0,
    }
    settings |= {
        "budget.seconds": seconds,
        "budget.patience": _PATIENCE,
        "search.prove": False,
        "policy.enabled": False,
    }
    outcome = solve(with_margin(process, margin), make_settings(settings), LocalPool(), Controls())
    return outcome.under_own_rules(process, margin)
