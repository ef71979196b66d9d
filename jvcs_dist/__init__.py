"""Plans how to verify an engineered system.

The names in `__all__` are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jvcs_dist.api import compare, evaluate, fit, make_env, replay, sensitivity, simplify, solve
    from jvcs_dist.plans.advice import Advice
    from jvcs_dist.plans.comparison import Comparison
    from jvcs_dist.plans.explanation import Explanation
    from jvcs_dist.plans.plan import Plan
    from jvcs_dist.plans.procedure import Procedure
    from jvcs_dist.plans.replay import Replay
    from jvcs_dist.plans.strategy.evaluate import Evaluation
    from jvcs_dist.plans.strategy.graph import Strategy
    from jvcs_dist.problem.importers.pgmpy_api import problem_from_pgmpy
    from jvcs_dist.problem.schema import Problem
    from jvcs_dist.problem.yaml_file import load_problem, load_scenario, save_problem
    from jvcs_dist.process.export import problem_to_pgmpy
    from jvcs_dist.runs.result import Result
    from jvcs_dist.runs.stored import load_plan
    from jvcs_dist.solvers.search.bandit import RepeatableBandit
    from jvcs_dist.storage.procedure_file import load_procedure, save_procedure
    from jvcs_dist.storage.strategy_file import load_strategy, save_strategy
    from jvcs_dist.studies.fitting.fit import Fit
    from jvcs_dist.studies.sensitivity.study import Sensitivity
    from jvcs_dist.support.errors import InputError, RunError

__all__ = [
    "Advice",
    "Comparison",
    "Evaluation",
    "Explanation",
    "Fit",
    "InputError",
    "Plan",
    "Problem",
    "Procedure",
    "RepeatableBandit",
    "Replay",
    "Result",
    "RunError",
    "Sensitivity",
    "Strategy",
    "compare",
    "evaluate",
    "fit",
    "load_plan",
    "load_problem",
    "load_procedure",
    "load_scenario",
    "load_strategy",
    "make_env",
    "problem_from_pgmpy",
    "problem_to_pgmpy",
    "replay",
    "save_problem",
    "save_procedure",
    "save_strategy",
    "sensitivity",
    "simplify",
    "solve",
]

_MODULES = (
    "support.errors",
    "problem.yaml_file",
    "solvers.search.bandit",
    "storage.strategy_file",
    "problem.importers.pgmpy_api",
    "process.export",
    "plans.plan",
    "runs.stored",
    "storage.procedure_file",
    "api",
)


def __getattr__(name: str) -> Any:
    """Imports on first use, so that a Ray actor loads only what its role needs."""
    if name in __all__:
        for module in _MODULES:
            if found := getattr(import_module(f"jvcs_dist.{module}"), name, None):
                return found
    raise AttributeError(f"module 'jvcs_dist' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
