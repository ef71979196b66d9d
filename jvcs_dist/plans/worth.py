"""What each verification is worth to a plan, when it is run, and why any is left out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.risk import Risk
from jvcs_dist.plans.simulation.campaigns import Campaigns, seeds_of
from jvcs_dist.plans.simulation.estimates import Estimate, half_width
from jvcs_dist.plans.strategy.graph import NOWHERE
from jvcs_dist.plans.strategy.simplify.frontier import Frontier
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.plans.tally import Tally
from jvcs_dist.problem.graph import reach
from jvcs_dist.problem.relevance import idle_activities

_EXACT_SECONDS, _SIMULATED_SECONDS = 4.0, 2.5  # of counted work, for all the tests together
_SECONDS_PER_NODE = 1e-4  # to set up the simulation of a plan without a test
_FEWEST = 40  # campaigns for a test


class Basis(StrEnum):
    EXACT = "exact"  # against the optimum without the test
    AT_MOST = "at most"  # a strategy without it is known that loses this much
    SIMULATED = "simulated"  # the plan's rule chooses something else in its place
    NEEDED = "needed"  # it is required and cannot be waived, or such a test waits for it
    UNMEASURED = "not measured"
    UNUSED = "unused"


@dataclass(frozen=True)
class Worth:
    test: str
    runs: float  # the chance that it is run
    when: str  # or why it is not
    basis: Basis
    loss: Estimate | None = None  # without it


Losses = dict[str, tuple[Basis, Estimate]]


def worth_of_tests(
    tally: Tally, paths: Unfolding, risks: Sequence[Risk], measure: Callable[[list[str]], Losses]
) -> list[Worth]:
    """The needed ones first, and then the most valuable. `measure` gets those that could be cut,
    the dearest first."""
    tests, runs = tally.process.problem.verifications, tally.runs
    when, why = _occasions(paths), _why_left_out(tally, risks)
    run = [name for name in tests if runs[name] or name in when]
    unwaivable = (
        name for name, test in tests.items() if test.required and test.waiver_cost is None
    )
    needed = reach(unwaivable, {name: test.after for name, test in tests.items()})
    optional = [name for name in run if name not in needed]
    losses = measure(sorted(optional, key=lambda name: -runs[name] * tests[name].cost))
    found = [Worth(name, 0.0, why(name), Basis.UNUSED) for name in tests if name not in run]
    for name in run:
        unknown = Basis.UNMEASURED if name in optional else Basis.NEEDED
        basis, loss = losses.get(name, (unknown, None))
        found.append(Worth(name, runs[name], when.get(name, "on rare paths"), basis, loss))
    places = {Basis.NEEDED: 0, Basis.UNMEASURED: 2, Basis.UNUSED: 3}
    return sorted(found, key=lambda x: (places.get(x.basis, 1), -x.loss.value if x.loss else 0))


def replanned_losses(
    plan: Plan, frontier: Callable[[], Frontier], effort: float, tests: list[str]
) -> Losses:
    """Of a written strategy. A proved one is solved again, and any other is planned again over the
    states of its frontier."""
    process, losses = plan.planned.process, {}
    problem, solver = process.problem, plan.solver
    for name in tests:
        dear = problem.verifications[name].model_copy(
            update={"cost": 2 * problem.total_revenue + 1}
        )
        without = problem.model_copy(update={"verifications": problem.verifications | {name: dear}})
        if solver and (values := solver(without, effort * _EXACT_SECONDS / len(tests))):
            basis, value = Basis.EXACT, max(values.values())
        else:
            basis, solver = Basis.AT_MOST, None
            value = frontier().value_without(process.action_of[name])
        losses[name] = basis, Estimate(max(plan.planned.value - value, 0.0), 0.0)
    return losses


def simulated_losses(plan: Plan, sample: Campaigns, effort: float, tests: list[str]) -> Losses:
    """`sample` is from `Plan.sample`. Only a campaign that ran a test can change without it, and
    those in which it failed change most, so they get most of the work."""
    rows, seeds, losses = sample.rows, seeds_of(0, len(sample.rows)), {}
    each, setting_up = 1e-9 * rows["work"].mean(), _SECONDS_PER_NODE * len(plan.process.nodes)
    left = effort * _SIMULATED_SECONDS
    for place, name in enumerate(tests if len(rows) >= _FEWEST else []):
        count = max(int((left / (len(tests) - place) - setting_up) / each), _FEWEST)
        passed, failed = (
            sample.counts[:, plan.process.event(name, x)] > 0 for x in ("pass", "fail")
        )
        groups = np.flatnonzero(failed), np.flatnonzero(passed & ~failed)
        failing = min(len(groups[0]), max(count // 2, count - len(groups[1])))
        picks = groups[0][:failing], groups[1][: count - failing]
        if left < setting_up + each * (failing + len(picks[1])):
            break
        if not len(groups[0]) + len(groups[1]):
            continue
        again = plan.without(name).simulate(seeds[np.concatenate(picks)]).rows
        left -= setting_up + 1e-9 * again["work"].sum()
        changes = np.split(rows["worth"][np.concatenate(picks)] - again["worth"], [failing])
        losses[name] = Basis.SIMULATED, _pooled(changes, list(map(len, groups)), rows["worth"])
    return losses


def _pooled(changes: list[np.ndarray], sizes: list[int], worth: np.ndarray) -> Estimate:
    """The mean change over all campaigns, from samples of the groups in which there can be one."""
    mean = square = within = 0.0
    for sample, size in zip(changes, sizes, strict=True):
        if size:
            share = size / len(worth)
            mean, square = mean + share * sample.mean(), square + share * sample.mean() ** 2
            # Allow for one change that is as large as campaigns vary, and was not drawn.
            within += share * (sample.var() + worth.var() / len(sample)) * size / len(sample)
    return Estimate(float(mean), half_width(max(within + square - mean**2, 0.0), len(worth)))


def _occasions(paths: Unfolding) -> dict[str, str]:
    """For each verification on these paths, the likeliest occasion for it."""
    graph, reach_of = paths.by_state, paths.steps["reach"][paths.shown]
    rising = np.argsort(reach_of, kind="stable")
    before = np.full(len(graph) + 1, NOWHERE)  # the likeliest step that leads to each
    links = np.column_stack([graph.first[rising], graph.second[rising]])
    before[links.ravel()] = np.repeat(rising, 2)
    likeliest = dict(zip(graph.activity[rising].tolist(), rising.tolist(), strict=True))
    occasions, node, number = dict[str, str](), graph.root, 1
    while node != NOWHERE and graph.activity[node] != NOWHERE:
        occasions.setdefault(graph.names[graph.activity[node]], f"step {number}")
        node = graph.second[node] if graph.first[node] == NOWHERE else graph.first[node]
        number += 1
    for name in paths.process.problem.verifications.keys() - occasions.keys():
        node = likeliest.get(paths.process.action_of[name], NOWHERE)
        while node != NOWHERE and before[node] != NOWHERE and name not in occasions:
            if graph.second[before[node]] == node:
                failed = graph.names[graph.activity[before[node]]]
                occasions[name] = f"after a fail, such as of {failed}"
            node = before[node]
    return occasions


def _why_left_out(tally: Tally, risks: Sequence[Risk]) -> Callable[[str], str]:
    problem, runs = tally.process.problem, tally.runs
    parents = {name: node.parents for name, node in problem.nodes.items()}
    idle, tests = idle_activities(problem), problem.verifications
    usual = sorted((name for name in tests if runs[name] >= 0.5), key=lambda name: tests[name].cost)
    behind = {name: reach([name], parents) - tests.keys() for name in (*usual, *problem.targets)}

    def why(name: str) -> str:
        test, parts = tests[name], reach([name], parents) - tests.keys()
        at_risk = sum(risk.money.value for risk in risks if parts & behind[risk.target])
        if name in idle:
            return f"it {idle[name]}"
        if not tally.ends.delivered.any():
            return "the plan delivers nothing"
        if test.required:
            return "the plan pays for its waiver instead"
        if cover := next((other for other in usual if parts <= behind[other]), None):
            cheaper = "the cheaper " * (tests[cover].cost < test.cost)
            return f"all that it checks is also checked by {cheaper}{cover}"
        if test.cost > at_risk:
            return "it costs more than the risk that remains in the targets that it bears on"
        if problem.limits.given:
            return "the plan finds better uses for what the limits allow"
        return "the plan finds that what it would reveal does not repay its cost"

    return why
