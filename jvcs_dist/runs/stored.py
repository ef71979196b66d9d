"""Opens the problem and the strategy that a command names. It loads no solver and no plots."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path

from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.strategy.application import follow
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.problem.yaml_file import load_problem, load_scenario
from jvcs_dist.process.process import Process, compile_problem
from jvcs_dist.solvers.exact.induction import step_values
from jvcs_dist.storage import folder as files
from jvcs_dist.storage.folder import read_result as result_in
from jvcs_dist.storage.policy_file import load_policy
from jvcs_dist.storage.strategy_file import load_strategy
from jvcs_dist.support.errors import InputError

SHEETS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_SCENARIOS = {"scenario1": 1, "scenario2": 2}


def open_problem(text: str) -> Process:
    path = Path(text)
    if text in _SCENARIOS and not os.path.lexists(path):
        return Process(load_scenario(_SCENARIOS[text]))
    if os.path.isdir(path):  # noqa: PTH112 (it never raises)
        files.settle(path)
        path /= files.PROBLEM
    return compile_problem(load_problem(path), str(path))


def open_strategy(problem: str, strategy: str | None) -> Unfolding:
    process = open_problem(problem)
    if strategy is None and not Path(problem).is_dir():
        raise InputError(f"{problem} is not a run folder, so name a strategy after it")
    return _applied(process, strategy or problem)


def _applied(process: Process, source: str) -> Unfolding:
    loaded = load_strategy(source)
    try:
        return follow(process, loaded)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def open_plan(process: Process, source: str, warn: Callable[[str], None]) -> Plan:
    """A run's recommended plan, a strategy, a policy or a procedure's sheet, on any problem."""
    path = Path(source)
    if path.name == "policy.json":
        stored = load_plan(path.parent)
        plan = Plan(stored.valued, load_policy(path, stored.process.problem), "policy")
    elif os.path.isdir(path):  # noqa: PTH112 (it never raises)
        plan = load_plan(path)
    elif path.suffix.lower() in SHEETS:
        from jvcs_dist.storage.procedure_file import load_procedure  # slow to import

        return Plan.of_procedure(process, load_procedure(path, warn))
    else:
        return Plan(_applied(process, source))
    try:
        return plan.strictly_on(process)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def load_plan(run: str | Path) -> Plan:
    """The plan in a run folder."""
    if not os.path.isdir(run):  # noqa: PTH112 (it never raises)
        raise InputError(f"{run}: no such folder; name the folder of a run")
    result, strategy = result_in(run := Path(run)), open_strategy(str(run), None)
    has_policy = result.get("recommended") == "policy" or (run / files.POLICY).exists()
    policy = load_policy(run / files.POLICY, strategy.process.problem) if has_policy else None
    if repr(result_in(run)) != repr(result):  # a run has replaced the plan meanwhile
        return load_plan(run)
    if policy and not result:
        raise InputError(
            f"{run / files.RESULT} is missing, and only it says whether to follow the run's policy "
            f"or its strategy; restore it, or finish the run with `jvcs run resume={run}`"
        )
    if not result:
        warnings.warn(
            f"{run / files.RESULT} is missing, so this follows the run's strategy, which may not "
            f"be its best plan; finish the run with `jvcs run resume={run}`",
            stacklevel=2,
        )
    solver = step_values if result.get("optimal") else None
    return Plan(strategy, policy, result.get("recommended", "strategy"), solver=solver)
