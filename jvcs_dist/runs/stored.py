"""Opens the problem and the strategy that a command names. It loads no solver and no plots."""

import os
from pathlib import Path
from typing import Any

from jvcs_dist.plan.plan import Plan
from jvcs_dist.problem.yaml_file import load_problem, load_scenario
from jvcs_dist.process.process import Process, compile_problem
from jvcs_dist.storage import formats
from jvcs_dist.storage.policy_file import load_policy
from jvcs_dist.storage.strategy_file import load_strategy
from jvcs_dist.strategy.application import follow
from jvcs_dist.strategy.unfold import Unfolding
from jvcs_dist.support.errors import InputError

_SCENARIOS = {"scenario1": 1, "scenario2": 2}


def open_problem(text: str) -> Process:
    path = Path(text)
    if text in _SCENARIOS and not os.path.lexists(path):
        return Process(load_scenario(_SCENARIOS[text]))
    path = path / "problem.yaml" if os.path.isdir(path) else path  # noqa: PTH112 (it never raises)
    return compile_problem(load_problem(path), str(path))


def open_strategy(problem: str, strategy: str | None) -> Unfolding:
    process = open_problem(problem)
    if strategy is None and not Path(problem).is_dir():
        raise InputError(f"{problem} is not a run folder, so name a strategy after it")
    source = strategy or problem
    loaded = load_strategy(source)
    try:
        return follow(process, loaded)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def load_plan(run: str | Path) -> Plan:
    """The plan in a run folder."""
    if not os.path.isdir(run):  # noqa: PTH112 (it never raises)
        raise InputError(f"{run}: no such folder; name the folder of a run")
    strategy, path = open_strategy(str(run), None), Path(run, "policy.json")
    recommended = result_in(Path(run)).get("recommended", "strategy")
    if recommended != "policy" and not path.exists():
        return Plan(strategy)
    return Plan(strategy, load_policy(path, strategy.process.problem), recommended)


def result_in(run: Path) -> dict[str, Any]:
    """The content of its result.json, or nothing if it has none."""
    path = run / "result.json"
    return formats.read_json(path, formats.RESULT) if path.is_file() else {}
