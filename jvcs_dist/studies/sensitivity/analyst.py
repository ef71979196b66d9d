"""Answers a study's questions. Each takes and gives plain data, and has the same answer on any
machine, since its searches and simulations are sized by counted work."""

import gc
from functools import cached_property
from math import hypot
from typing import Any, NamedTuple

import numpy as np

from jvcs_dist.plans.margin import most_margin, with_margin
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.policy.policy import Policy
from jvcs_dist.plans.simulation.campaigns import seeds_of
from jvcs_dist.plans.simulation.estimates import Estimate, gain_of, value_of
from jvcs_dist.plans.strategy.application import follow
from jvcs_dist.plans.strategy.graph import DEPLOY, NOWHERE, Strategy
from jvcs_dist.problem.edits import apply_edits
from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.process import Process
from jvcs_dist.report import words
from jvcs_dist.runs.cluster.pool import LocalPool
from jvcs_dist.runs.outcome import Controls
from jvcs_dist.runs.sizes import node_nanoseconds, size_run
from jvcs_dist.runs.solve import solve
from jvcs_dist.settings import make_settings
from jvcs_dist.solvers.exact.cost import demand, fits
from jvcs_dist.storage.totals import Totals
from jvcs_dist.studies.sensitivity.inputs import drawn
from jvcs_dist.support.errors import InputError

TOO_CLOSE = "it cannot be told whether this first action is better"
WORTH_SAYING, _TIE = 1e-3, 1e-4  # of the revenue: a gain, and a lead that is proved
CLEAR = 1.5  # times its interval that an estimated gain must be, since a study makes many
_MOST_LISTED = 2**21  # states, for which the exact solver is considered
_EXACT_SECONDS = 2.0  # it is used at least up to these
_LEAST_TREES, _MOST_TREES = 1000, 20_000  # in one search
_SETTING_UP_SECONDS = 0.05
_STEPS_FOR_DRAWS, _LEAST_DRAWS = 2_000_000, 20


class Subject(NamedTuple):
    """All that an answer depends on, beside its question."""

    problem: Problem
    strategy: Strategy
    policy: Policy | None  # only if the plan follows it
    value: float  # to which changes are added
    margin: float
    seed: int
    campaigns: int  # for an estimate
    seconds: float  # to improve the plan as the figures stand


def draws_for(plan: Plan, wanted: int) -> int:
    return min(wanted, max(_LEAST_DRAWS, _STEPS_FOR_DRAWS // len(plan.valued.steps)))


def is_gain(gain: float, interval: float, problem: Problem) -> bool:
    return gain > max(WORTH_SAYING * problem.total_revenue, CLEAR * interval)


def least_seconds(process: Process) -> float:
    """Of counted work, for one new plan."""
    exact = exact_seconds(process.problem, 0.0)
    return _SETTING_UP_SECONDS + (exact or _LEAST_TREES * _tree_seconds(process))


def exact_seconds(problem: Problem, allowed: float) -> float | None:
    """None where the exact solver would take too long."""
    if not fits(problem, None, _MOST_LISTED):
        return None
    seconds = demand(problem, _MOST_LISTED).seconds
    return seconds if seconds <= max(allowed, _EXACT_SECONDS) else None


def _tree_seconds(process: Process) -> float:
    spec = size_run(process, make_settings({"cluster.workers": 0}), LocalPool()).spec
    return 1e-9 * node_nanoseconds(spec) * spec.recipe.tree_nodes


def _first_action(plan: Plan) -> str:
    advice = plan.advise()
    return f"{advice.do} {advice.activity or ''}".rstrip()


class Analyst:
    def __init__(self, subject: Subject) -> None:
        self._subject, self._problem = subject, subject.problem
        valued = follow(Process(subject.problem), subject.strategy)
        self._plan = Plan(valued, subject.policy, "policy")
        self._kept: dict[Plan, np.ndarray] = {}  # the campaigns of plans, during one answer

    def answer(self, method: str, *arguments: Any) -> dict[str, Any]:
        """A setting under which the plan or its start cannot be followed gives only a note."""
        try:
            return getattr(self, method)(*arguments)
        except InputError as error:
            return {"note": str(error)}
        finally:
            self._kept = {plan: rows for plan, rows in self._kept.items() if plan is self._plan}

    def held(self, path: str, setting: Any) -> dict[str, Any]:
        change, interval = self._gain(self._plan.on(self._edited(path, setting)), self._plan)
        shown = interval if interval or not self._plan.is_exact else None
        return {"held_value": self._subject.value + change, "interval": shown}

    def improved(self) -> dict[str, Any]:
        gain = self._gain(self._best, self._plan)
        return {"gain": gain.value, "interval": gain.interval, "first": _first_action(self._best)}

    @cached_property
    def _best(self) -> Plan:
        """The best known as the figures stand. New plans start from it and are set against it,
        so that what a further search finds anyway is not put down to an input."""
        own = self._plan
        found = self._search(own.process, own, self._subject.margin, self._subject.seconds)[0]
        gain, interval = self._gain(found, own)
        return found if gain > interval + 1e-12 * self._problem.total_revenue else own

    def replanned(self, path: str, setting: Any, seconds: float, is_final: bool) -> dict[str, Any]:
        """`gain` is the part of a new plan's lead that is owed to the setting."""
        process = self._edited(path, setting)
        held = rival = self._plan.on(process)
        if self._best is not self._plan and self._gain(best := self._best.on(process), held)[0] > 0:
            rival = best
        margin = min(self._subject.margin, 0.9 * most_margin(process.problem))
        found, totals = self._search(process, rival, margin, seconds)
        gain, interval = self._gain(found, rival)
        if gain <= 0 and not totals.optimal:
            found, gain = rival, 0.0
        elif not totals.optimal:
            anyway = self._gain(found.on(self._plan.process), self._best)
            if anyway.value > 0:
                gain, interval = gain - anyway.value, hypot(interval, anyway.interval)
        first = _first_action(found)
        differs = first not in (_first_action(self._plan), _first_action(self._best))
        is_told = totals.optimal or (is_final and found.is_exact and held.is_exact and not margin)
        changes = differs and is_told and self._begins_better(found, held, rival, totals, seconds)
        return {
            "replanned_value": self._value(found),
            "gain": max(gain, 0.0),
            "gain_interval": interval or None,
            "first_action": first,
            "optimal": totals.optimal,
            "changes": bool(changes),
            "note": TOO_CLOSE if differs and not (changes or totals.optimal) else None,
        }

    def _begins_better(
        self, found: Plan, held: Plan, rival: Plan, totals: Totals, seconds: float
    ) -> bool:
        """A search neglects a first action that it has turned from. So unless its values are
        proved, what follows the present first action gets searches of its own."""
        process, present = found.process, _first_action(self._plan)
        values = {words.action(process, name): own for name, own in totals.root_values.items()}
        share = _TIE if totals.optimal else WORTH_SAYING
        to_beat = found.valued.value - share * self._problem.total_revenue
        if max(rival.valued.value, values.get(present, -np.inf)) >= to_beat:
            return False
        start, name = process.model.start, held.advise().activity
        if totals.optimal or name is None or _first_action(held) != present:
            return True
        results = ("pass", "fail") if name in self._problem.verifications else (None,)
        events = [process.event(name, result) for result in results]
        texts = {process.after(start, own).tobytes(): process.text_of(own) for own in events}

        def value_from(state: np.ndarray) -> float:
            later = Process(process.problem_after([texts[state.tobytes()]]))
            return self._search(later, None, 0.0, seconds)[0].valued.value

        return process.action_value(start, process.action_of[name], value_from) < to_beat

    def draw(self, error: float, number: int, strategy: Strategy | None = None) -> dict[str, Any]:
        """`misses` is the chance of coming to a `deploy` with a target under its threshold."""
        strategy = strategy or self._plan.strategy
        plan = follow(Process(drawn(self._problem, error, [self._subject.seed, number])), strategy)
        reach, deploys = plan.steps["reach"] * plan.is_end, plan.steps["deploys"]
        meant = (plan.tags != NOWHERE) & (strategy.kind[plan.tags] == DEPLOY)
        return {
            "value": plan.value,
            "deploys": float(reach @ deploys),
            "misses": float(reach @ (meant & ~deploys)),
        }

    def margin(self, margin: float, seconds: float, error: float, draws: int) -> dict[str, Any]:
        plan = self._search(self._plan.process, self._plan, margin, seconds)[0]
        return {
            "value": plan.valued.value,
            "draws": [self.draw(error, n, plan.strategy) for n in range(draws_for(plan, draws))],
        }

    def _edited(self, path: str, setting: Any) -> Process:
        return Process(apply_edits(self._problem, {f"edit.{path}": setting})[0])

    def _value(self, plan: Plan) -> float:
        if plan.is_exact:
            return plan.valued.value
        return self._subject.value + self._gain(plan, self._plan).value

    def _gain(self, plan: Plan, other: Plan) -> Estimate:
        """Exact if both plans are. Otherwise they meet the same simulated systems."""
        if plan.is_exact and other.is_exact:
            return Estimate(plan.valued.value - other.valued.value, 0.0)
        seeds = seeds_of(self._subject.seed, self._subject.campaigns)
        for own in {plan, other} - self._kept.keys():
            self._kept[own] = own.simulate(seeds).rows
        return gain_of(self._kept[plan], self._kept[other])

    def _search(
        self, process: Process, start: Plan | None, margin: float, seconds: float
    ) -> tuple[Plan, Totals]:
        is_small = exact_seconds(process.problem, seconds) is not None
        if not is_small:
            gc.collect()  # a search leaves its circuits in cycles, which Python is slow to collect
        planned, controls = with_margin(process, margin), Controls()
        if start:
            start = start.on(planned) if margin else start
            controls = Controls(strategy=start.valued, policy=start.policy)
        least = _LEAST_TREES if self._plan.is_exact else 1  # a policy gets the work of the trees
        trees = np.clip(seconds / _tree_seconds(process), least, _MOST_TREES)
        settings = {
            "method": "exact" if is_small else "ucbrb1",
            "seed": self._subject.seed + 1,  # so that no policy is judged on what it learnt from
            "cluster.workers": 0,
            "search.default_trees": int(trees),
            "search.prove": False,
            "policy.enabled": not self._plan.is_exact,
        }
        outcome = solve(planned, make_settings(settings), LocalPool(), controls)
        outcome, found = outcome.under_own_rules(process, margin), outcome.policy
        if found and value_of(found.valued.rows).value > outcome.best.value:
            return Plan(outcome.best, found.policy, "policy"), outcome.totals
        return Plan(outcome.best), outcome.totals
