"""The Python interface. Import these names from `jvcs_dist`."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from threading import Event
from time import monotonic
from typing import Any, overload

from jvcs_dist.plans import replay as replaying
from jvcs_dist.plans.agents import Agent
from jvcs_dist.plans.comparison import Comparison, compare_with_checklist
from jvcs_dist.plans.drafting import draft_procedure
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.procedure import Procedure
from jvcs_dist.plans.replay import Replay
from jvcs_dist.plans.strategy.application import follow
from jvcs_dist.plans.strategy.evaluate import Evaluation
from jvcs_dist.plans.strategy.graph import Strategy
from jvcs_dist.plans.strategy.simplify.frontier import Goal
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.process import Process
from jvcs_dist.runs.job import Job
from jvcs_dist.runs.outcome import Controls
from jvcs_dist.runs.result import Result
from jvcs_dist.runs.runner import run_job
from jvcs_dist.runs.simplification import search_smaller
from jvcs_dist.runs.solve import pool_for
from jvcs_dist.settings import make_settings
from jvcs_dist.storage.folder import require_free
from jvcs_dist.studies.fitting.fit import STRENGTH, Fit, fit_units
from jvcs_dist.studies.fitting.log import read_logs
from jvcs_dist.studies.sensitivity.findings import record_study
from jvcs_dist.studies.sensitivity.study import Sensitivity
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.files import require_writable

AnyPlan = Strategy | Plan | Procedure


def solve(
    problem: Problem,
    *,
    method: str = "ucbrb2",
    variant: str = "tuned",
    seed: int = 0,
    trees: int | None = None,
    seconds: float | None = None,
    workers: int | None = 0,
    out: str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
    rule: Callable[..., float] | str | None = None,
    prior: Any = None,
) -> Result:
    """Find a strategy.

    With `workers=0` the search runs in this process. Otherwise it runs on Ray, with None for
    one generator on each free CPU: on the caller's session if there is one, which is left as it
    was found. `out` names a run folder to write. `settings` takes any other setting by its name
    on the command line, as in {"budget.patience": 5000}. `rule` is a selection rule of your own,
    and `prior` a scikit-learn tree ensemble for UCBRB2.
    """
    began = monotonic()
    named = {"method": method, "variant": variant, "seed": seed, "cluster.workers": workers}
    named |= {
        "budget.trees": trees,
        "budget.seconds": seconds,
        "search.rule": rule,
        "prior.model": prior,
    }
    problem, rest = apply_edits(_problem(problem), settings or {})
    job = Job(Process(problem), make_settings(named | dict(rest)))
    folder = None if out is None else Path(out)
    if folder:
        require_writable(folder)
        require_free(folder, "choose another folder")
    with pool_for(job.settings) as pool:
        return run_job(job, pool, Controls(warn=warnings.warn), folder, began)[0]


def evaluate(problem: Problem, strategy: AnyPlan) -> Evaluation:
    """A plan's worth on a problem, which may be another with the same activity names. It is exact
    for a strategy, and otherwise estimated."""
    return _plan(Process(_problem(problem)), strategy).evaluation()[0]


def replay(
    problem: Problem, strategy: AnyPlan, *, campaigns: int | None = None, seed: int = 0
) -> Replay:
    """Follow a plan on simulated systems that keep their faults until they are corrected."""
    return replaying.replay(_plan(Process(_problem(problem)), strategy), campaigns, seed)


def compare(
    problem: Problem,
    plans: Mapping[str, AnyPlan | Callable[..., str | None]],
    *,
    campaigns: int | None = None,
    seed: int = 0,
) -> Comparison:
    """Value plans on the same simulated systems. The plain checklist is added last."""
    if not isinstance(plans, Mapping):
        raise InputError(f'expected plans by name, as in {{"ours": plan}}: {plans!r}')
    process = Process(_problem(problem))
    opened: dict[str, Plan | Agent] = {
        name: Agent(process, name, plan) if callable(plan) else _plan(process, plan)
        for name, plan in plans.items()
    }
    return compare_with_checklist(process, opened, campaigns, seed)


def make_env(problem: Problem) -> Any:
    """A Gymnasium environment, in which an episode is one campaign."""
    if find_spec("gymnasium") is None:
        raise ImportError("make_env needs Gymnasium; install jvcs-dist with its extra, gym")
    from jvcs_dist.plans.environment import CampaignEnv

    return CampaignEnv(Process(_problem(problem)))


def fit(
    problem: Problem, *logs: str | Path, strength: float = STRENGTH, only: Sequence[str] = ()
) -> Fit:
    """Learn a problem's figures from run folders, or from tables of units, activities and results.
    Each present figure counts as `strength` observed cases. `only` has patterns of those to fit."""
    if not logs or not all(isinstance(log, str | Path) for log in logs):
        raise InputError("after the problem, give the path of each log: a run folder, or a table")
    units = read_logs([*map(Path, logs)], _problem(problem), warnings.warn)
    return fit_units(
        problem, units, strength, [only] if isinstance(only, str) else only, warnings.warn
    )


def sensitivity(
    problem: Problem, strategy: Strategy | Plan, *, out: str | Path | None = None, **options: Any
) -> Sensitivity:
    """Which of a problem's figures matter to a plan. The options are those of `jvcs sensitivity`,
    with `ranges={input: (low, high)}` and by default `workers=0`. `out` names a folder to write."""
    if not isinstance(strategy, Plan):
        plan = _plan(Process(_problem(problem)), strategy)
    elif _problem(problem).fingerprint() == strategy.process.problem.fingerprint():
        plan = strategy
    else:
        raise InputError("the plan was made for another problem; give that one, or a strategy")
    return record_study(plan, options, None if out is None else Path(out), Event(), lambda *_: None)


@overload
def simplify(
    problem: Problem, strategy: Strategy, *, loss: float | None = None, max_nodes: int | None = None
) -> Strategy: ...
@overload
def simplify(
    problem: Problem,
    strategy: Plan | Procedure,
    *,
    loss: float | None = None,
    max_nodes: int | None = None,
) -> Strategy | Procedure: ...
def simplify(
    problem: Problem, strategy: AnyPlan, *, loss: float | None = None, max_nodes: int | None = None
) -> Strategy | Procedure:
    """The smallest strategy found that gives up at most `loss` of the value (by default 0.01),
    or else the best found that has at most `max_nodes`. A policy becomes a fixed procedure."""
    goal, plan = Goal(loss, max_nodes), _plan(Process(_problem(problem)), strategy)
    return search_smaller(plan, goal)[0].strategy if plan.is_exact else draft_procedure(plan)


def _problem(problem: Problem) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, as from load_problem, found {type(problem).__name__}"
        )
    return problem


def _plan(process: Process, given: AnyPlan) -> Plan:
    if isinstance(given, Plan):
        return given.strictly_on(process)
    if isinstance(given, Procedure):
        return Plan.of_procedure(process, given)
    if not isinstance(given, Strategy):
        raise InputError(
            "expected a Strategy, a Plan or a Procedure, such as result.plan, found "
            + type(given).__name__
        )
    return Plan(follow(process, given))
